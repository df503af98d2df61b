"""A comparison of runs for its readers: tables in the terminal, JSON, and a page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sai_common.run.curves import AXES
from sai_common.strength.comparison import Comparison, RunRecord
from sai_services.report.pages import setting_text, write_page

LEGEND = (
    "PE is the panel score of a run's third-best net, and TTP the nodes behind its first net that reaches "
    "95% of that. An arm's are means, with 95% intervals over its seeds."
)


def _number(value: float | None, form: str, margin: float | None = None) -> str:
    return "-" if value is None else f"{value:{form}}" + ("" if margin is None else f" ± {margin:.2f}")


def _tables(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    arms, runs, settings = summary["arms"], summary["runs"], summary["settings"]
    arm_rows = [
        [
            arm["name"],
            str(len(arm["seeds"])),
            arm["panel"] or "-",
            _number(arm["panel_evaluation"], ".2f", arm["margin"]),
            _number(arm["time_to_plateau"], ","),
            _number(arm["difference"], "+.2f", arm["difference_margin"]),
        ]
        for arm in arms
    ]
    run_rows = [
        [
            run["name"],
            *(f"{run[name]:,}" for name in ("nodes", "games", "steps")),
            _number(run["fair_komi"], ".1f"),
            run["panel"] or "-",
            str(len(run["curve"])),
            _number(run["panel_evaluation"], ".2f"),
            _number(run["time_to_plateau"], ","),
        ]
        for run in runs
    ]
    setting_rows = [[name, *map(setting_text, values.values())] for name, values in settings.items()]
    tables = {
        "Arms": (["arm", "seeds", "panel", "PE", "TTP", "PE over the first"], arm_rows),
        "Settings that differ": (["setting", *(arm["name"] for arm in arms)], setting_rows),
        "Runs": (["run", "nodes", "games", "steps", "fair komi", "panel", "nets", "PE", "TTP"], run_rows),
    }
    return [
        {"title": title, "headings": head, "rows": rows} for title, (head, rows) in tables.items() if rows
    ]


def _findings(comparison: Comparison, summary: Mapping[str, Any]) -> list[str]:
    lines = [f"{arm['name']} {arm['verdict']}." for arm in summary["arms"] if arm["verdict"]]
    lines += [f"{name} failed: {reason}" for name, reason in summary["failures"].items()]
    if partial := [record.name for record in comparison.records if record.is_partial]:
        lines.append(f"Not finished, and left out of any arm that has a finished run: {', '.join(partial)}.")
    panels = {comparison.panels[record.name] for counted in comparison.arms.values() for record in counted}
    if len(panels) > 1 or None in panels:
        lines.append(
            "To compare strength, score every run on one panel: sai panel score RUN --every K --panel PANEL."
        )
    return lines


def _charts(comparison: Comparison) -> list[dict[str, Any]]:
    """Scores on different panels do not compare, so each panel has a chart of its own."""
    rows = [row for own in comparison.rows.values() for row in own]
    maxima = {row["panel"]: row["panel_maximum"] for row in rows if row["panel"]}
    charts: list[dict[str, Any]] = [
        {"title": "Panel score", "column": "panel_score", "panel": panel, "top": top}
        for panel, top in maxima.items()
    ]
    charts.append({"title": "Fair komi", "column": "fair_komi"})
    for column in dict.fromkeys(name for row in rows for name in row if name.startswith("loss_")):
        charts.append({"title": f"Loss: {column.removeprefix('loss_')}", "column": column})
    return [
        chart
        | {
            "bands": {
                axis: list(comparison.bands(axis, chart["column"], chart.get("panel")).values())
                for axis in AXES
            }
        }
        for chart in charts
    ]


class ComparisonReport:
    """The terminal and the page show the same tables and findings."""

    def __init__(
        self,
        records: Sequence[RunRecord],
        axis: str,
        positions: list[dict[str, Any]],
        failures: Mapping[str, str],
    ) -> None:
        self._comparison = Comparison(records)
        self.summary = self._comparison.summary(axis) | {"positions": positions, "failures": failures}
        self.tables, self.findings = _tables(self.summary), _findings(self._comparison, self.summary)

    def write_page(self, path: Path) -> None:
        records = self._comparison.records
        data = {name: self.summary[name] for name in ("x", "positions")}
        data |= {"tables": self.tables, "findings": self.findings, "legend": LEGEND}
        data |= {"charts": _charts(self._comparison), "arms": list(self._comparison.arms)}
        data["arm_of_run"] = [[record.name, record.arm] for record in records]
        write_page(path, f"{len(records)} runs compared", "comparison_page", data)
