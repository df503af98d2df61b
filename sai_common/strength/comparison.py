"""Runs side by side, as in the paper's Table 1: each run's PE and TTP, and each arm's against the first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sai_common.config.loading import flattened, new_config
from sai_common.run.curves import Entries, Row, curve_rows
from sai_common.run.identity import Run
from sai_common.run.snapshot import RunStatus
from sai_common.run.status import RatedEvaluation
from sai_common.strength.statistics import Estimate, difference, mean_over_seeds

_PE_RANK = 3
_PLATEAU_SHARE = 0.95
_BAND_POINTS = 80


@dataclass(frozen=True)
class RunRecord:
    """What a comparison knows of one run."""

    name: str
    arm: str
    run: Run
    status: RunStatus
    entries: Entries
    evaluations: Sequence[RatedEvaluation]

    @property
    def is_partial(self) -> bool:
        """Short of its budget, so that it would drag its arm down."""
        return bool(self.run.config.budget.limits) and not self.status.finished


def learning_settings(run: Run) -> dict[str, Any]:
    """All that can change what a run learns, apart from its seed."""
    config = run.config.model_dump(mode="json", exclude={"seed", "service", "bus", "retention"})
    return {"preset": run.preset, "from": run.origin} | flattened(config)


def changed_settings(run: Run) -> dict[str, tuple[Any, Any]]:
    """Each with the run's value, and its preset's on that board."""
    usual = Run(id="", preset=run.preset, config=new_config(run.preset, {"board": run.config.board}))
    own, others = learning_settings(run) | {"seed": run.config.seed}, learning_settings(usual) | {"seed": 0}
    return {name: (value, others[name]) for name, value in own.items() if value != others[name]}


def panel_evaluation(rows: Sequence[Row]) -> Estimate | None:
    """The paper's PE: the score of the third-best net. Of fewer nets, the worst."""
    scores = [Estimate(row["panel_score"], row["panel_margin"]) for row in rows if row["panel"]]
    return sorted(scores, reverse=True)[:_PE_RANK][-1] if scores else None


def time_to_plateau(rows: Sequence[Row]) -> int | None:
    """The paper's TTP, which it does not define. Here: the nodes behind the first net that nears the PE."""
    if (level := panel_evaluation(rows)) is None:
        return None
    return int(
        next(
            row["nodes"]
            for row in rows
            if row["panel"] and row["panel_score"] >= _PLATEAU_SHARE * level.value
        )
    )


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
        self.arms: dict[str, list[RunRecord]] = {}
        """Each arm's runs that count: the partial ones only while it has no other."""
        for arm in dict.fromkeys(record.arm for record in records):
            own = [record for record in records if record.arm == arm]
            self.arms[arm] = [record for record in own if not record.is_partial] or own

    def differing_settings(self) -> dict[str, dict[str, Any]]:
        """By name, then by arm."""
        settings = {arm: learning_settings(records[0].run) for arm, records in self.arms.items()}
        first = next(iter(settings.values()))
        return {
            name: {arm: own[name] for arm, own in settings.items()}
            for name in first
            if any(own[name] != first[name] for own in settings.values())
        }

    def _describe_run(self, record: RunRecord, axis: str) -> dict[str, Any]:
        rows = self.rows[record.name]
        level = panel_evaluation(rows)
        return {
            "name": record.name,
            "arm": record.arm,
            "seed": record.run.config.seed,
            **record.status.model_dump(include={"finished", "nodes", "games", "steps", "fair_komi"}),
            "minutes": rows[-1]["minutes"] if rows else 0,
            "panel": self.panels[record.name],
            "panel_evaluation": level and level.value,
            "time_to_plateau": time_to_plateau(rows),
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

    def _levels(self, arm: str) -> tuple[str | None, list[Estimate]]:
        """Its panel, and each seed's PE. Nothing unless they share one."""
        panels = {self.panels[record.name] for record in self._scored(arm)}
        levels = [
            level for record in self._scored(arm) if (level := panel_evaluation(self.rows[record.name]))
        ]
        return (panels.pop(), levels) if len(panels) == 1 else (None, [])

    def _against_first(self, arm: str) -> tuple[Estimate | None, str | None]:
        first = next(iter(self.arms))
        (panel, levels), (first_panel, first_levels) = self._levels(arm), self._levels(first)
        if not levels:
            return None, "has runs on different panels" if self._scored(arm) else "has no scores"
        if arm == first:
            return None, None
        if panel != first_panel:
            reason = "they are on different panels" if self._scored(first) else "that has no scores"
            return None, f"cannot be compared with {first}: {reason}"
        if unfinished := [name for name in (arm, first) if self.arms[name][0].is_partial]:
            return None, f"cannot be compared with {first} yet: no run of {unfinished[0]} has finished"
        gap = difference(levels, first_levels)
        return gap, _verdict(gap, first)

    def _describe_arm(self, arm: str) -> dict[str, Any]:
        (panel, levels), (gap, verdict) = self._levels(arm), self._against_first(arm)
        mean = mean_over_seeds(levels) if levels else None
        plateaus = [time_to_plateau(self.rows[record.name]) or 0 for record in self._scored(arm)]
        return {
            "name": arm,
            "seeds": [record.run.config.seed for record in self._scored(arm) or self.arms[arm]],
            "panel": panel,
            "panel_evaluation": mean and mean.value,
            "margin": mean and mean.margin,
            "time_to_plateau": round(float(np.mean(plateaus))) if levels else None,
            "difference": gap and gap.value,
            "difference_margin": gap and gap.margin,
            "verdict": verdict,
        }

    def summary(self, axis: str) -> dict[str, Any]:
        return {
            "x": axis,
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
