"""The report of one run: its curves, its settings and a few of its games."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from sai_common.strength.comparison import Comparison
from sai_common.strength.record import RunRecord
from sai_services.report.charts import position_chart
from sai_services.report.pages import write_page
from sai_services.report.run_charts import run_charts
from sai_services.report.tables import change_table, maker_table, run_table, unusual_settings_table


def _replayed(game: dict[str, Any], size: int) -> dict[str, Any]:
    from sai_common.go.board import Board  # only the page pays for loading Numba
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


class RunReport:
    """The page and the figures show the same tables and charts."""

    def __init__(
        self, record: RunRecord, games: list[dict[str, Any]], axis: str, positions: list[dict[str, Any]]
    ) -> None:
        self._record, self._games, self._positions = record, games, positions
        self._curves = run_charts(record, axis)
        self._sigmoids = [position_chart(position, {record.name: (None, 0)}) for position in positions]
        self.charts = self._curves + self._sigmoids
        every = unusual_settings_table(record), change_table([record]), maker_table([record])
        totals = run_table(Comparison([record]).summary(axis))
        self.tables = [table for table in (totals, *every) if table.rows]

    def write_page(self, path: Path) -> None:
        status = self._record.status
        data = {
            "status": status.model_dump() | {"state": status.state},
            "charts": list(map(asdict, self._curves)),
            "games": [_replayed(game, status.board) for game in self._games],
        }
        positions = zip(self._positions, self._sigmoids, strict=True)
        write_page(path, f"Run {status.run}", "run_page", data, self.tables, positions)
