"""Every setting, with its type, range and meaning, a file for each group of sections.

Defaults are the default preset on 7x7. `loading.py` builds a Config from what the user gives.
"""

from typing import Self

from pydantic import Field, model_validator

from sai_common.config.evaluation import EvaluationConfig, GatingConfig
from sai_common.config.net import NetConfig
from sai_common.config.processes import (
    BusConfig,
    InferenceConfig,
    RetentionConfig,
    ServiceConfig,
    WorkerConfig,
)
from sai_common.config.search import SearchConfig
from sai_common.config.selfplay import BranchConfig, SelfPlayConfig, move_cap
from sai_common.config.training import BudgetConfig, TrainingConfig
from sai_common.config.values import MAX_BOARD, MIN_BOARD, Section


class Config(Section):
    """All the settings of a run."""

    board: int = Field(default=7, ge=MIN_BOARD, le=MAX_BOARD)
    """Side of the board."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """Seeds the first net and the draws of jobs. Timing still makes two runs differ."""
    budget: BudgetConfig = BudgetConfig()
    net: NetConfig = NetConfig()
    search: SearchConfig = SearchConfig()
    selfplay: SelfPlayConfig = SelfPlayConfig()
    branching: BranchConfig = BranchConfig()
    training: TrainingConfig = TrainingConfig()
    gating: GatingConfig = GatingConfig()
    evaluation: EvaluationConfig = EvaluationConfig()
    inference: InferenceConfig = InferenceConfig()
    worker: WorkerConfig = WorkerConfig()
    service: ServiceConfig = ServiceConfig()
    bus: BusConfig = BusConfig()
    retention: RetentionConfig = RetentionConfig()

    @property
    def points(self) -> int:
        return self.board * self.board

    @property
    def move_cap(self) -> int:
        return move_cap(self.board, self.selfplay.move_cap_per_point)

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if not self.net.knows_komi and self.selfplay.komi is None:
            raise ValueError("net.head = single knows one komi only: set selfplay.komi")
        if not self.net.knows_komi and self.branching.rule != "off":
            raise ValueError("net.head = single cannot even a branch's komi: set branching.rule = off")
        if self.gating.min_games > self.gating.max_games:
            raise ValueError("gating.min_games is above gating.max_games")
        if self.training.min_positions > min(self.training.window_start, self.training.window_max):
            raise ValueError("training.min_positions is above training.window_start or training.window_max")
        if self.search.visits < 2:
            raise ValueError("search.visits must be at least 2 to give the policy a target")
        return self
