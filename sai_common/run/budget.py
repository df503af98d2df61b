"""How much of its budget a run has spent, and how its services agree that it has finished.

The trainer names the run's last nets in an `Ending`. The evaluator scores them and repeats the ending's id.
The scheduler then calls the run finished. Each says so under the run's settings, so a change undoes it all.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from sai_common.config.processes import PROCESS_SECTIONS
from sai_common.config.training import BudgetConfig


def spent_share(totals: Mapping[str, Any], budget: BudgetConfig) -> float | None:
    """Of the limit that is nearest. None without a budget. `totals` is the trainer's status."""
    return max((totals.get(name, 0) / limit for name, limit in budget.limits.items()), default=None)


def is_spent(totals: Mapping[str, Any], budget: BudgetConfig) -> bool:
    return (spent_share(totals, budget) or 0) >= 1


def settings_id(config: Mapping[str, Any]) -> str:
    """Of a dumped Config. It is the same in every process of a run."""
    shared = {name: value for name, value in config.items() if name not in PROCESS_SECTIONS}
    return hashlib.sha256(json.dumps(shared, sort_keys=True).encode()).hexdigest()[:12]


class CurveNet(BaseModel):
    """A net of a run's strength curve."""

    net: str
    generation: int
    nodes: int


class Ending(BaseModel):
    """The trainer's word that it has published its last net."""

    settings: str
    generation: int
    curve: list[CurveNet]
    """Oldest first. The trainer keeps them in Redis until the run has finished."""

    @property
    def id(self) -> str:
        return f"{self.settings}-{self.generation}"


def ending_of(trainer_status: Mapping[str, Any], settings: str) -> Ending | None:
    ending = trainer_status.get("ending")
    return Ending.model_validate(ending) if ending and ending["settings"] == settings else None


def is_finished(run: Mapping[str, Any], scheduler_status: Mapping[str, Any]) -> bool:
    """From the two documents."""
    return bool(run) and scheduler_status.get("finished_under") == settings_id(run["config"])
