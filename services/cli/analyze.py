"""`sai analyze`."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from sai_common.config import BackendName
from sai_common.go.rule_sets import RuleSet
from sai_services.cli.options import (
    FILE,
    VISITS,
    KomiType,
    backend_option,
    json_option,
    net_option,
    rules_option,
    threads_option,
)


@click.command("analyze")
@click.argument("file", type=FILE)
@net_option
@click.option("--visits", type=VISITS, default=800, help="Visits for each position.")
@click.option("--komi", type=KomiType(), help="Overrides the file's komi.")
@rules_option
@click.option("--game", "number", type=click.IntRange(1), help="Which game of a collection.  [default: 1]")
@json_option
@click.option("--html", "html_file", type=FILE, help="Write the review as one self-contained page.")
@click.option("--sgf", "sgf_file", type=FILE, help="Write the game with the review in its comments.")
@threads_option
@backend_option
def command(
    file: Path,
    net: str | None,
    visits: int,
    komi: float | None,
    rules: RuleSet | None,
    number: int | None,
    as_json: bool,
    html_file: Path | None,
    sgf_file: Path | None,
    threads: int,
    backend: BackendName,
) -> None:
    """Review the game in an SGF file of up to 4 MB."""
    from rich.console import Console

    from sai_common.engine.loaded_net import Nets
    from sai_common.engine.review import formats
    from sai_common.engine.review.review import review_game
    from sai_common.files import write_atomically
    from sai_common.go.sgf import read_sgf
    from sai_services.cli import terminal

    terminal.check_outputs(html_file, sgf_file, inputs=(file,))
    game = read_sgf(file, number, rules)
    loaded = Nets(net, threads, backend, terminal.note).on_board(game.size)
    with terminal.progress("Reviewing", len(game.move_nodes) + 2) as advance:
        review = review_game(loaded, game, komi, visits, advance)
    if as_json:
        click.echo(json.dumps(asdict(review)))
    else:
        Console().print(formats.as_table(review))
    for warning in review.warnings:
        terminal.warn(warning)
    if html_file:
        write_atomically(html_file, formats.as_page(review).encode())
    if sgf_file:
        write_atomically(sgf_file, formats.as_sgf(review, game))
