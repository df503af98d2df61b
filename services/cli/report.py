"""`sai report`."""

from importlib import resources
from pathlib import Path
from typing import Any

import click

from sai_services.cli.options import FILE, namespace_option, redis_option


def _replayed(game: dict[str, Any], size: int) -> dict[str, Any]:
    from sai_common.go.board import Board
    from sai_common.go.record import format_game_result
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


@click.command("report")
@click.argument("run", required=False)
@click.option("--html", "html_file", type=FILE, default="report.html", help="The page to write.")
@redis_option
@namespace_option
def command(run: str | None, html_file: Path, redis_url: str | None, namespace: str) -> None:
    """Write a run's curves as one page. RUN is its directory, or the URL of its Redis."""
    from sai_common.files import write_atomically
    from sai_common.pages import build_page
    from sai_services.local import snapshot

    found = snapshot.read_snapshot(snapshot.locate(run, redis_url), namespace, snapshot.ALL_DOCUMENTS)
    found.services = []  # host names and ports do not belong in a page that is passed on
    status, documents = found.status(), found.documents
    data = {
        "status": status,
        "history": documents["trainer/history"].get("entries", []),
        "evaluations": documents["evaluator/status"].get("evaluations", []),
        "games": [_replayed(game, status["board"]) for game in documents["trainer/samples"].get("games", [])],
    }
    page = build_page(f"Run {status['run']}", [resources.files("sai_services.cli") / "page"], data)
    write_atomically(html_file, page.encode())
    click.echo(f"Wrote {html_file}")
