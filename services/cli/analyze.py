"""`sai analyze`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from sai_common.base.errors import SaiError
from sai_common.config.processes import BackendName
from sai_common.go.rule_sets import RuleSet
from sai_services.cli.options import (
    FILE,
    FOLDER,
    PATH,
    VISITS,
    KomiType,
    backend_option,
    json_option,
    net_option,
    rules_option,
    threads_option,
)


def _show_many(index: dict[str, Any], counts: dict[str, int], folder: Path, as_json: bool) -> None:
    from sai_common.review.shelf import INDEX

    if as_json:
        click.echo(json.dumps(index | counts))
    else:
        summary = "{reviewed} reviewed, {skipped} skipped as done before, {failed} failed".format(**counts)
        click.echo(f"{summary}. The index is {click.format_filename(folder / INDEX)}")
    if counts["failed"]:
        raise SaiError(f"{counts['failed']} of {sum(counts.values())} records could not be reviewed")


@click.command("analyze")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@net_option
@click.option("--visits", type=VISITS, default=800, help="Visits for each position.")
@click.option("--komi", type=KomiType(), help="Overrides the file's komi.")
@rules_option
@click.option("--game", "number", type=click.IntRange(1), help="Which game of a collection.  [default: 1]")
@click.option("--move", "turn", type=click.IntRange(0), help="Analyse only the position after so many moves.")
@click.option("--region", metavar="A1:F4", help="Keep both sides inside this part, and count only there.")
@json_option
@click.option("--html", "html_file", type=FILE, help="Write the review as one self-contained page.")
@click.option("--sgf", "sgf_file", type=FILE, help="Write the game with the review in its comments.")
@click.option(
    "--out", "folder", type=FOLDER, help="Write a page for every game, and an index, in this folder."
)
@threads_option
@backend_option
def command(
    paths: tuple[Path, ...],
    net: str | None,
    visits: int,
    komi: float | None,
    rules: RuleSet | None,
    number: int | None,
    turn: int | None,
    region: str | None,
    as_json: bool,
    html_file: Path | None,
    sgf_file: Path | None,
    folder: Path | None,
    threads: int,
    backend: BackendName,
) -> None:
    """Review the game in an SGF, GIB, NGF or UGF file; or, with --out, many files and folders."""
    from rich.console import Console

    from sai_common.base.files import write_atomically
    from sai_common.base.writable import check_writable
    from sai_common.engine.loaded_net import Nets
    from sai_common.go.records.sealing import record_kind, sealed
    from sai_common.go.records.sgf import read_sgf
    from sai_common.pages import PAGE
    from sai_common.review import formats, notes
    from sai_common.review.many import Reviewer, review_many
    from sai_common.run.locate import net_file
    from sai_services.cli import terminal

    if folder and (html_file or sgf_file):
        raise click.UsageError("--html and --sgf are for one game, and do not go with --out.")
    if not folder and (len(paths) > 1 or paths[0].is_dir()):
        raise click.UsageError("several files, or a folder, need --out with a folder for their pages.")
    annotated, inputs = record_kind("the annotated game"), [*paths, net_file(net)]
    check_writable(html_file, PAGE, [*inputs, sgf_file])
    check_writable(sgf_file, annotated, inputs)
    reviewer = Reviewer(Nets(net, threads, backend, terminal.note), visits, komi, rules, turn, region)
    if folder:
        return _show_many(*review_many(reviewer, paths, number, folder, terminal), folder, as_json)
    game = read_sgf(paths[0], number, rules)
    review = reviewer.review(game, terminal)
    if as_json:
        click.echo(json.dumps(asdict(review)))
    else:
        Console().print(formats.as_table(review))
    for warning in review.warnings:
        terminal.warn(warning)
    if html_file:
        write_atomically(html_file, formats.as_page(review).encode())
    if sgf_file:
        write_atomically(sgf_file, sealed(notes.as_sgf(review, game), annotated))
    return None
