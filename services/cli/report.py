"""`sai report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sai_common.base.errors import SaiError
from sai_services.cli.options import FILE, PATH, json_option, locate, namespace_option, redis_option

if TYPE_CHECKING:
    from sai_common.strength.comparison import RunRecord
    from sai_services.report.records import Source


def _replayed(game: dict[str, Any], size: int) -> dict[str, Any]:
    from sai_common.go.board import Board
    from sai_common.go.steps import format_game_result
    from sai_common.go.vertices import format_vertex

    board = Board(size)
    positions = [board.as_letters()]
    for move in game["moves"]:
        board.play(move)
        positions.append(board.as_letters())
    return game | {
        "moves": [format_vertex(move, size) for move in game["moves"]],
        "positions": positions,
        "result": format_game_result(game["black_area_lead"], game["komi"], game["resigner"]),
    }


def _write_run_page(
    record: "RunRecord", games: list[dict[str, Any]], data: dict[str, Any], path: Path
) -> None:
    from sai_common.run.curves import work_at
    from sai_common.strength.comparison import changed_settings
    from sai_services.report.comparison import setting_text, write_page

    data |= {
        "status": record.status,
        "changed": [
            [name, *map(setting_text, values)] for name, values in changed_settings(record.run).items()
        ],
        "history": [{**entry, "minutes": entry["seconds"] / 60} for entry in record.entries],
        "evaluations": [
            {**item, **work_at(record.entries, item["generation"]), "games_played": item["games"]}
            for item in record.evaluations
        ],
        "games": [_replayed(game, record.run.config.board) for game in games],
    }
    write_page(path, f"Run {record.run.id}", "page", data)


def _judged(files: tuple[Path, ...], sources: list["Source"], namespace: str) -> list[dict[str, Any]]:
    from sai_services.cli.terminal import warn
    from sai_services.remote.reading import read_best_net
    from sai_services.report.positions import judge_positions, read_positions

    games, nets = read_positions(files), {}
    for source in sources:
        try:
            nets[source.name] = read_best_net(source.place, namespace)
        except SaiError as error:
            warn(str(error))
    return judge_positions(games, nets)


@click.command("report")
@click.argument("runs", metavar="[RUN]...", nargs=-1)
@click.option(
    "--x",
    "axis",
    type=click.Choice(["nodes", "games", "steps", "minutes"]),
    help="What the curves are drawn against.  [default: nodes, or minutes for one run]",
)
@click.option(
    "--positions",
    "position_files",
    type=PATH,
    multiple=True,
    metavar="SGF",
    help="A file or a folder. Draws each run's sigmoid on each record's last position.",
)
@click.option(
    "--html", "html_file", type=FILE, help="The page to write.  [default: report.html, or none with --json]"
)
@redis_option
@namespace_option
@json_option
def command(
    runs: tuple[str, ...],
    axis: str | None,
    position_files: tuple[Path, ...],
    html_file: Path | None,
    redis_url: str | None,
    namespace: str,
    as_json: bool,
) -> None:
    """Write a run's curves as one page, or compare several runs.

    Each RUN is a run directory, the URL of a run's Redis, or an experiment's folder.
    """
    from sai_common.base.writable import check_writable
    from sai_common.pages import PAGE
    from sai_services.report.comparison import report_comparison
    from sai_services.report.records import find_runs, read_run, read_runs

    names, is_named = [locate(run) for run in runs or [redis_url]], html_file is not None
    html_file = html_file or (None if as_json else Path("report.html"))
    check_writable(html_file, PAGE, position_files, is_named=is_named)
    sources = find_runs(names)
    positions = _judged(position_files, sources, namespace) if position_files else []
    if [source.place for source in sources] != [names[0]] or len(names) > 1:
        report_comparison(read_runs(sources, namespace), axis or "nodes", positions, html_file, as_json)
        return
    record, found = read_run(sources[0], namespace)
    if as_json:
        report_comparison([record], axis or "nodes", positions, None, as_json)
    if html_file:
        games = found.documents["trainer/samples"].get("games", [])
        _write_run_page(record, games, {"x": axis, "positions": positions}, html_file)
        click.echo(f"Wrote {html_file}", err=as_json)
