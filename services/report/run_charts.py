"""The charts of one run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sai_common.run.curves import Row, curve_rows
from sai_common.strength.record import RunRecord
from sai_services.report.charts import (
    Axis,
    Chart,
    Event,
    Series,
    change_text,
    loss_terms,
    score_range,
    sigmoid_points,
    with_points,
)

_SIGMOIDS_SHOWN = 5
_SPANS_OF_A_RATE = 20  # one generation is too short for a steady rate


class _RunCharts:
    def __init__(self, record: RunRecord, axis: str) -> None:
        self._record, self._rows = record, curve_rows(record.entries, [], None)
        self._axis = Axis.over(axis, self._rows)

    def _chart(self, title: str, series: Sequence[Series], note: str = "") -> Chart:
        axis = self._axis
        events = [Event(one[axis.name] / axis.unit, change_text(one)) for one in self._record.changes]
        return Chart(title, axis.label, series, note, events=events)

    def _lines(self, title: str, names: dict[str, str | None], note: str = "") -> Chart:
        """`names` is by column."""
        series = [
            Series(self._axis.points(self._rows, column), name, place, column.startswith("held_out"))
            for place, (column, name) in enumerate(names.items())
        ]
        return replace(self._chart(title, series, note), is_share=next(iter(names)).endswith("_share"))

    def _measured(self, rows: Sequence[Row], value: str, margin: str) -> list[Series]:
        return [Series(self._axis.points(rows, value), measured=self._axis.points(rows, value, margin))]

    def _strength(self, panel: str) -> Iterator[Chart]:
        """Scores from different panels do not compare, so each has charts of its own."""
        record = self._record
        rows = [row for row in curve_rows(record.entries, record.evaluations, panel) if row["panel"]]
        note = f"panel {panel}, {rows[-1]['panel_games']} games a net, 95% intervals"
        scores, maximum = self._measured(rows, "panel_score", "panel_margin"), rows[0]["panel_maximum"]
        chart = self._chart("Panel score", scores, f"out of {maximum:.2f}, on {note}")
        yield replace(chart, y_range=score_range(scores, maximum), panel=panel)
        if panel == record.status.panel:
            yield self._chart("Elo", self._measured(rows, "elo", "elo_margin"), note)

    def _sigmoids(self) -> Chart:
        known = [row for row in self._rows if row["fair_komi"] is not None]
        places = dict.fromkeys(round((len(known) - 1) / 3**power) for power in range(_SIGMOIDS_SHOWN))
        centre, reach = known[-1]["fair_komi"] if known else 0, 3 * self._record.status.board
        series = [
            Series(
                sigmoid_points(row["fair_komi"], row["beta"], centre - reach, centre + reach),
                f"generation {row['generation']}",
                colour,
            )
            for colour, row in enumerate(known[place] for place in places if known)
        ]
        return Chart("The empty board's sigmoid", "komi", series, "Black's win rate", is_share=True)

    def _rate(self, title: str, column: str) -> Chart:
        later = self._rows[math.ceil(len(self._rows) / _SPANS_OF_A_RATE) :]
        rows = [
            row | {"rate": (row[column] - then[column]) / max(60 * (row["minutes"] - then["minutes"]), 0.1)}
            for then, row in zip(self._rows, later, strict=False)
        ]
        return self._chart(title, [Series(self._axis.points(rows, "rate"))])

    def all(self) -> Iterator[Chart]:
        for panel in dict.fromkeys(item.panel for item in self._record.evaluations):
            yield from self._strength(panel)
        yield self._lines("Fair komi", {"fair_komi": None}, "alpha of the empty board")
        yield self._sigmoids()
        yield self._lines("Beta", {"beta": None}, "of the empty board")
        yield self._lines("Komi of games", {"komi_mean": "mean", "komi_spread": "standard deviation"})
        yield self._lines("Game length", {"game_length": None}, "moves")
        yield self._lines("Wins by colour", {"black_win_share": "Black", "white_win_share": "White"})
        yield self._lines("Branch share", {"branch_share": None})
        for term in loss_terms(self._rows):
            yield self._lines(
                f"Loss: {term}", {f"loss_{term}": "training", f"held_out_loss_{term}": "held out"}
            )
        yield self._rate("Games a second", "games")
        yield self._rate("Playouts a second", "nodes")


def run_charts(record: RunRecord, axis: str) -> list[Chart]:
    return with_points(_RunCharts(record, axis).all())
