"""A comparison of runs for its readers: tables in the terminal, JSON, and a page."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sai_common.run.curves import AXES
from sai_common.strength.comparison import Comparison
from sai_common.strength.record import RunRecord
from sai_services.report import tables
from sai_services.report.charts import Chart, position_chart
from sai_services.report.comparison_charts import comparison_charts
from sai_services.report.pages import write_page

LEGEND = (
    "PE is the panel score of a run's third-best net, and TTP the nodes behind its first net that reaches "
    "95% of that; a run has them once it has levelled off. An arm's are means, with 95% intervals over its "
    "seeds. The intervals of the differences hold all together."
)


def _findings(comparison: Comparison, summary: Mapping[str, Any], makers: tables.Table) -> list[str]:
    lines = [f"{arm['name']} {arm['verdict']}." for arm in summary["arms"] if arm["verdict"]]
    if comparison.measure == "last_score" and len(comparison.arms) > 1:
        lines.append("Not every run is seen to level off, so arms are compared by their last nets' scores.")
    lines += [f"{name} failed: {reason}" for name, reason in summary["failures"].items()]
    if partial := [record.name for record in comparison.records if record.is_partial]:
        lines.append(f"Not finished, and left out of any arm that has a finished run: {', '.join(partial)}.")
    if changed := [record.name for record in comparison.records if record.changes]:
        lines.append(f"Settings changed on the way in: {', '.join(changed)}.")
    columns = list(zip(makers.headings, *makers.rows, strict=True))[1:]
    if differing := [heading for heading, *cells in columns if len(set(cells)) > 1]:
        lines.append(f"The runs differ in what made them: {', '.join(differing)}.")
    panels = {comparison.panels[record.name] for counted in comparison.arms.values() for record in counted}
    if len(panels) > 1 or None in panels:
        lines.append(
            "To compare strength, score every run on one panel: sai panel score RUN --every K --panel PANEL."
        )
    return lines


class ComparisonReport:
    """The terminal, the page and the figures show the same tables."""

    def __init__(
        self,
        records: Sequence[RunRecord],
        axis: str,
        positions: list[dict[str, Any]],
        failures: Mapping[str, str],
    ) -> None:
        self._comparison, self._axis, self._positions = Comparison(records), axis, positions
        self.summary = summary = self._comparison.summary(axis) | {
            "positions": positions,
            "failures": failures,
        }
        makers = tables.maker_table(records)
        every = tables.arm_table(summary), tables.settings_table(summary), tables.change_table(records)
        self.tables = [table for table in (*every, tables.run_table(summary), makers) if table.rows]
        self.findings = _findings(self._comparison, summary, makers)
        colours = {arm: place for place, arm in enumerate(self._comparison.arms)}
        arms = {record.name: (record.arm, colours[record.arm]) for record in records}
        self._sigmoids = [position_chart(position, arms) for position in positions]

    @property
    def charts(self) -> list[Chart]:
        return comparison_charts(self._comparison, self._axis) + self._sigmoids

    def write_page(self, path: Path) -> None:
        data = {"x": self._axis, "findings": self.findings, "legend": LEGEND}
        charts = {axis: comparison_charts(self._comparison, axis) for axis in AXES}
        write_page(
            path,
            f"{len(self._comparison.records)} runs compared",
            "comparison_page",
            data | {"charts": {axis: list(map(asdict, own)) for axis, own in charts.items()}},
            self.tables,
            zip(self._positions, self._sigmoids, strict=True),
        )
