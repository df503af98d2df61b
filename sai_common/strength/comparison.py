"""Runs side by side, as in the paper's Table 1: each run's scores, and each arm's against the first."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sai_common.run.curves import Row, curve_rows
from sai_common.strength.plateau import standing
from sai_common.strength.record import RunRecord
from sai_common.strength.statistics import Estimate, difference, mean_over_seeds

_BAND_POINTS = 80


def band(curves: Sequence[Sequence[Row]], axis: str, column: str) -> list[tuple[float, float, float]]:
    """x, the seeds' mean and their standard deviation, over the span that all of them cover."""
    found = ([(row[axis], row[column]) for row in rows if row.get(column) is not None] for rows in curves)
    lines = [np.array(points, float).T for points in found if points]
    if not lines:
        return []
    start, end = max(xs[0] for xs, _ in lines), min(xs[-1] for xs, _ in lines)
    grid = np.unique(np.concatenate([xs for xs, _ in lines]).clip(min(start, end), end))
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, _BAND_POINTS).round().astype(int))]
    values = np.array([np.interp(grid, xs, ys) for xs, ys in lines])
    spread = values.std(axis=0, ddof=1) if len(lines) > 1 else np.zeros(len(grid))
    return list(
        zip(grid.tolist(), values.mean(axis=0).round(4).tolist(), spread.round(4).tolist(), strict=True)
    )


def _verdict(gap: Estimate, first: str) -> str:
    if gap.margin is None:
        return f"cannot be told from {first}: an interval needs two seeds of each"
    if abs(gap.value) <= gap.margin:
        return f"cannot be told from {first}"
    return f"is {'stronger' if gap.value > 0 else 'weaker'} than {first}"


class Comparison:
    """Runs in their arms. Each is judged on the panel that it shares with most others."""

    def __init__(self, records: Sequence[RunRecord]) -> None:
        self.records = records
        panels = {record.name: sorted({item.panel for item in record.evaluations}) for record in records}
        users = Counter(panel for own in panels.values() for panel in own)
        homes = Counter(record.status.panel for record in records)
        self.panels: dict[str, str | None] = {
            name: max(own, key=lambda panel: (users[panel], homes[panel]), default=None)
            for name, own in panels.items()
        }
        self.rows = {
            record.name: curve_rows(record.entries, record.evaluations, self.panels[record.name])
            for record in records
        }
        self.standings = {name: standing(rows) for name, rows in self.rows.items()}
        self.arms: dict[str, list[RunRecord]] = {}
        """Each arm's runs that count: the partial ones only while it has no other."""
        for arm in dict.fromkeys(record.arm for record in records):
            own = [record for record in records if record.arm == arm]
            self.arms[arm] = [record for record in own if not record.is_partial] or own
        scored = [self.standings[record.name] for arm in self.arms for record in self._scored(arm)]
        self.measure = "panel_evaluation" if all(one.panel_evaluation for one in scored) else "last_score"
        """What arms are compared by."""

    def differing_settings(self) -> dict[str, dict[str, Any]]:
        """By name, then by arm."""
        settings = {arm: records[0].arm_settings for arm, records in self.arms.items()}
        first = next(iter(settings.values()))
        return {
            name: {arm: own[name] for arm, own in settings.items()}
            for name in first
            if any(own[name] != first[name] for own in settings.values())
        }

    def _describe_run(self, record: RunRecord, axis: str) -> dict[str, Any]:
        rows, (last, level, plateau_nodes) = self.rows[record.name], self.standings[record.name]
        return {
            "name": record.name,
            "arm": record.arm,
            "seed": record.run.config.seed,
            **record.status.model_dump(include={"finished", "nodes", "games", "steps", "fair_komi"}),
            "minutes": rows[-1]["minutes"] if rows else 0,
            "panel": self.panels[record.name],
            "last_score": last and last.value,
            "last_margin": last and last.margin,
            "panel_evaluation": level and level.value,
            "time_to_plateau": plateau_nodes,
            "parent": record.run.parent and record.run.parent.model_dump(),
            "changes": record.changes,
            "made_by": [maker and maker.model_dump() for maker in record.makers],
            "curve": [
                {
                    "x": row[axis],
                    "generation": row["generation"],
                    "score": row["panel_score"],
                    "margin": row["panel_margin"],
                }
                for row in rows
                if row["panel"]
            ],
        }

    def _scored(self, arm: str) -> list[RunRecord]:
        return [record for record in self.arms[arm] if self.panels[record.name]]

    def _panel_of(self, arm: str) -> str | None:
        """None unless its runs share one."""
        panels = {self.panels[record.name] for record in self._scored(arm)}
        return panels.pop() if len(panels) == 1 else None

    def _of_seeds(self, arm: str, figure: str) -> list[Any]:
        """A field of `Standing`. Nothing unless every seed has it: those that do are no fair sample."""
        values = [getattr(self.standings[record.name], figure) for record in self._scored(arm)]
        return values if self._panel_of(arm) and None not in values else []

    def _obstacle(self, arm: str) -> str | None:
        """Why it cannot be held against the first arm."""
        first = next(iter(self.arms))
        if not self._panel_of(arm):
            return "has runs on different panels" if self._scored(arm) else "has no scores"
        if self._panel_of(arm) != self._panel_of(first):
            reason = "they are on different panels" if self._scored(first) else "that has no scores"
            return f"cannot be compared with {first}: {reason}"
        if arm != first and (unfinished := [name for name in (arm, first) if self.arms[name][0].is_partial]):
            return f"cannot be compared with {first} yet: no run of {unfinished[0]} has finished"
        return None

    def _against_first(self, arm: str) -> tuple[Estimate | None, str | None]:
        first, *others = self.arms
        if (obstacle := self._obstacle(arm)) or arm == first:
            return None, obstacle
        intervals = sum(not self._obstacle(other) and len(self._scored(other)) > 1 for other in others)
        gap = difference(self._of_seeds(arm, self.measure), self._of_seeds(first, self.measure), intervals)
        return gap, _verdict(gap, first)

    def _describe_arm(self, arm: str) -> dict[str, Any]:
        last, level = (
            mean_over_seeds(seeds) if (seeds := self._of_seeds(arm, figure)) else None
            for figure in ("last_score", "panel_evaluation")
        )
        plateaus, (gap, verdict) = self._of_seeds(arm, "time_to_plateau"), self._against_first(arm)
        return {
            "name": arm,
            "seeds": [record.run.config.seed for record in self._scored(arm) or self.arms[arm]],
            "panel": self._panel_of(arm),
            "last_score": last and last.value,
            "last_margin": last and last.margin,
            "panel_evaluation": level and level.value,
            "margin": level and level.margin,
            "time_to_plateau": round(float(np.mean(plateaus))) if plateaus else None,
            "difference": gap and gap.value,
            "difference_margin": gap and gap.margin,
            "verdict": verdict,
        }

    def summary(self, axis: str) -> dict[str, Any]:
        return {
            "x": axis,
            "compared_by": self.measure,
            "settings": self.differing_settings(),
            "runs": [self._describe_run(record, axis) for record in self.records],
            "arms": [self._describe_arm(arm) for arm in self.arms],
        }

    def bands(
        self, axis: str, column: str, panel: str | None = None
    ) -> dict[str, list[tuple[float, float, float]]]:
        """By arm. With `panel`, only of the runs that are judged on it."""
        return {
            arm: band(
                [self.rows[one.name] for one in records if panel in (None, self.panels[one.name])],
                axis,
                column,
            )
            for arm, records in self.arms.items()
        }
