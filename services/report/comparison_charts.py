"""The charts of several runs: a line for each arm."""

from collections.abc import Iterator
from dataclasses import replace

from sai_common.strength.comparison import Comparison
from sai_services.report.charts import (
    Axis,
    Chart,
    Event,
    Series,
    change_text,
    loss_terms,
    score_range,
    with_points,
)


class _ComparisonCharts:
    def __init__(self, comparison: Comparison, axis: str) -> None:
        self._comparison = comparison
        self._rows = [row for own in comparison.rows.values() for row in own]
        self._axis = Axis.over(axis, self._rows)
        self._events = [
            Event(change[axis] / self._axis.unit, f"{record.name}: {change_text(change)}", colour)
            for colour, records in enumerate(comparison.arms.values())
            for record in records
            for change in record.changes
        ]

    def _lines(self, column: str, panel: str | None = None) -> list[Series]:
        return [
            Series([(x / self._axis.unit, mean, spread) for x, mean, spread in band], arm, colour)
            for colour, (arm, band) in enumerate(
                self._comparison.bands(self._axis.name, column, panel).items()
            )
        ]

    def _chart(self, title: str, series: list[Series], note: str = "") -> Chart:
        return Chart(title, self._axis.label, series, note, events=self._events)

    def _strength(self, panel: str, maximum: float) -> Chart:
        comparison, series = self._comparison, []
        for line, records in zip(self._lines("panel_score", panel), comparison.arms.values(), strict=True):
            rows = [row for one in records for row in comparison.rows[one.name] if row["panel"] == panel]
            series.append(replace(line, measured=self._axis.points(rows, "panel_score", "panel_margin")))
        chart = self._chart("Panel score", series, f"out of {maximum:.2f}, on panel {panel}")
        return replace(chart, y_range=score_range(series, maximum), panel=panel)

    def all(self) -> Iterator[Chart]:
        """Scores on different panels do not compare, so each panel has a chart of its own."""
        for panel, maximum in {
            row["panel"]: row["panel_maximum"] for row in self._rows if row["panel"]
        }.items():
            yield self._strength(panel, maximum)
        yield self._chart("Fair komi", self._lines("fair_komi"))
        for term in loss_terms(self._rows):
            held_out = [
                replace(line, name=None, dashed=True) for line in self._lines(f"held_out_loss_{term}")
            ]
            note = "dashed: held out" * any(line.points for line in held_out)
            yield self._chart(f"Loss: {term}", self._lines(f"loss_{term}") + held_out, note)


def comparison_charts(comparison: Comparison, axis: str) -> list[Chart]:
    return with_points(_ComparisonCharts(comparison, axis).all())
