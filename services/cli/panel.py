"""`sai panel`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sai_common.base.errors import SaiError
from sai_services.cli import options

if TYPE_CHECKING:
    from sai_common.net.file import Net
    from sai_common.strength.match import Match
    from sai_common.strength.panel import Panel

_LEAST_OPENINGS = 100


def _play(matches: Sequence["Match"], nets: Sequence["Net"], threads: int) -> None:
    from sai_common.net.backends import load_backend
    from sai_common.strength.arena import play_matches
    from sai_services.cli.terminal import progress

    with progress("Playing", sum(match.games for match in matches)) as advance:
        play_matches(matches, {net.hash: load_backend(net) for net in nets}, threads, on_game=advance)


def _open_panel(folder: Path | None, board: int | None, usual_board: int = 7) -> "Panel":
    from sai_common.strength.panel import open_panel, shipped_panel

    size = board or usual_board
    if (folder := folder or shipped_panel(size)) is None:
        raise SaiError(
            f"no panel is shipped for {size}x{size}; make one with `sai panel build`, and give --panel"
        )
    panel = open_panel(folder)
    if board not in (None, panel.board):
        raise SaiError(f"the panel {folder} plays {panel.board}x{panel.board}, but --board is {board}")
    return panel


def _panel_of_run(net: str | None, board: int | None) -> "Panel | None":
    from sai_common.run.locate import is_shipped_name
    from sai_common.strength.stored import panel_of_run

    if is_shipped_name(net) or not (run := Path(str(net)).expanduser()).is_dir():
        return None
    panel = panel_of_run(run)
    return panel if panel and board in (None, panel.board) else None


def _show_curve(curve: dict[str, Any], as_json: bool) -> None:
    from sai_services.cli.tables import print_table

    if as_json:
        click.echo(json.dumps(curve))
        return
    forms = ("{generation}", "{nodes:,}", "{score:.2f} ± {margin:.2f} of {maximum:.2f}", "{games}")
    rows = ([form.format(**item) for form in forms] for item in curve["evaluations"])
    print_table(["generation", "nodes", f"score on panel {curve['panel']}", "games"], rows)


def _show(panel: "Panel", as_json: bool) -> None:
    from sai_common.strength.round_robin import cross_table
    from sai_services.cli.tables import print_cross_table

    table = cross_table([net.hash for net in panel.members], panel.results) if panel.results else {}
    members: list[dict[str, Any]] = [
        {"net": net.hash, "weight": weight, "generation": net.generation}
        | net.architecture.model_dump(include={"blocks", "channels", "head"})
        for net, weight in zip(panel.members, panel.weights, strict=True)
    ]
    rules = {"visits": panel.rules.search.visits, "white_only": panel.rules.white_only}
    if as_json:
        click.echo(
            json.dumps({"panel": panel.id, "board": panel.board, **rules, "members": members, **table})
        )
        return
    click.echo(
        f"Panel {panel.id}: {panel.board}x{panel.board}, {rules['visits']} visits, from weak to strong"
    )
    for member in members:
        click.echo(
            "  {net}  weight {weight:.3f}  {blocks}x{channels} {head}, generation {generation}".format(
                **member
            )
        )
    if table:
        print_cross_table(table)


@click.group("panel")
def command() -> None:
    """Measure nets against a fixed panel."""


@command.command()
@click.argument("nets", nargs=-1, required=True)
@click.option("--out", "folder", type=options.FOLDER, required=True, help="The new panel's folder.")
@click.option("--games", type=options.PairCount(), default=40, help="Games between each two nets.")
@click.option(
    "--visits", type=options.VISITS, default=16, help="Visits a move, now and in every later score."
)
@click.option("--komi", type=options.KomiType(), help="[default: evened for each opening by the last net]")
@options.openings_options
@options.board_option
@click.option("--white-only", is_flag=True, help="Score nets on their games as White alone.")
@options.seed_option
@options.threads_option
@options.json_option
def build(
    nets: tuple[str, ...],
    folder: Path,
    games: int,
    visits: int,
    komi: float | None,
    openings_file: Path | None,
    opening_moves: int,
    board: int | None,
    white_only: bool,
    seed: int,
    threads: int,
    as_json: bool,
) -> None:
    """Play a round robin among NETS, and save them as a panel with their weights."""
    from sai_common.base.writable import Kind, check_writable
    from sai_common.run.locate import common_board, is_shipped_name, open_net
    from sai_common.search.agents import match_search
    from sai_common.strength.openings import choose_openings
    from sai_common.strength.panel import Panel, PanelRules
    from sai_services.cli.terminal import check_sizes

    size = board or common_board([open_net(name) for name in nets if not is_shipped_name(name)])
    given = [open_net(name, size) for name in nets]
    check_sizes(given, size)
    members = list({net.hash: net.on_board(size) for net in given}.values())
    if len(members) < 2:
        raise SaiError("a panel needs at least two different nets")
    check_writable(folder, Kind("a panel", is_folder=True))
    folder.mkdir(parents=True, exist_ok=True)
    judges = [net for net in members if net.architecture.knows_komi][-1:]
    count = max(games, _LEAST_OPENINGS)
    openings = choose_openings(openings_file, size, judges, count, opening_moves, seed, komi)
    rules = PanelRules(search=match_search(visits), openings=openings, white_only=white_only)
    matches = rules.round_robin(members, games)
    _play(matches, members, threads)
    panel = Panel.from_round_robin(rules, members, matches)
    panel.save(folder)
    _show(panel, as_json)


@command.command()
@click.argument("net", required=False)
@click.option(
    "--panel",
    "folder",
    type=options.FOLDER,
    help="A folder, or a shipped panel's id.  [default: the run's panel, or the shipped one]",
)
@options.board_option
@click.option("--games", type=options.PairCount(), default=40, help="Games against each member.")
@click.option(
    "--every",
    type=click.IntRange(1),
    metavar="K",
    help="Score every Kth generation of a stopped run and its last, and keep the scores in the run.",
)
@options.threads_option
@options.json_option
def score(
    net: str | None,
    folder: Path | None,
    board: int | None,
    games: int,
    every: int | None,
    threads: int,
    as_json: bool,
) -> None:
    """Score NET, a net file or a run directory, by default the shipped net."""
    from sai_common.run.locate import open_net
    from sai_common.strength.match import Score
    from sai_services.cli import terminal

    if every:
        from sai_services.local.scoring import fill_in_curve

        run, named = Path(net or "shipped").expanduser(), _open_panel(folder, board) if folder else None
        panel_id, scores = fill_in_curve(run, named, board, every, games, threads, terminal)
        _show_curve({"panel": panel_id, "evaluations": [item.model_dump() for item in scores]}, as_json)
        return
    panel = None if folder else _panel_of_run(net, board)
    panel = panel or _open_panel(folder, board, open_net(net).architecture.board)
    given = open_net(net, panel.board)
    terminal.check_sizes([given], panel.board)
    candidate = given.on_board(panel.board)
    matches = panel.matches(candidate, games)
    _play(matches, [candidate, *panel.members], threads)
    result, win_rates = panel.score(matches), [Score.of(match.margins_in_order()).share for match in matches]
    if as_json:
        click.echo(json.dumps({"panel": panel.id, **result._asdict(), "win_rates": win_rates}))
        return
    click.echo(
        f"{result.score:.2f} ± {result.margin:.2f} of {result.maximum:.2f} "
        f"on panel {panel.id} ({result.games} games)"
    )
    click.echo(f"Against its members, from weak to strong: {' '.join(f'{rate:.0%}' for rate in win_rates)}")


@command.command()
@click.argument("folder", type=options.FOLDER, required=False)
@click.option("--board", type=click.IntRange(2, 19), help="Of the shipped panel.  [default: 7]")
@options.json_option
def show(folder: Path | None, board: int | None, as_json: bool) -> None:
    """List a panel's members. FOLDER may be a shipped panel's id, and is by default the shipped panel."""
    _show(_open_panel(folder, board), as_json)
