"""The page of one run: its curves, its settings and a few of its games."""

from pathlib import Path
from typing import Any

from sai_common.go.board import Board
from sai_common.go.steps import format_game_result
from sai_common.go.vertices import format_vertex
from sai_common.run.curves import work_at
from sai_common.run.snapshot import Snapshot
from sai_common.strength.comparison import changed_settings
from sai_services.report.pages import setting_text, write_page


def _replayed(game: dict[str, Any], size: int) -> dict[str, Any]:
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


def write_run_page(path: Path, found: Snapshot, axis: str | None, positions: list[dict[str, Any]]) -> None:
    status = found.status()
    data = {
        "x": axis,
        "positions": positions,
        "status": status.model_dump() | {"state": status.state},
        "changed": [
            [name, *map(setting_text, values)] for name, values in changed_settings(found.run).items()
        ],
        "history": [{**entry, "minutes": entry["seconds"] / 60} for entry in found.history],
        "evaluations": [
            {**item.model_dump(), **work_at(found.history, item.generation), "games_played": item.games}
            for item in found.evaluator.evaluations
        ],
        "games": [_replayed(game, status.board) for game in found.sample_games],
    }
    write_page(path, f"Run {found.run.id}", "run_page", data)
