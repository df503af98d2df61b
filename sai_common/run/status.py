"""What the three stateful services say of a run, in their folders and in Redis.

A run ends in three steps. The trainer names its last nets in an `Ending`, the evaluator scores them and
repeats the ending's id, and the scheduler then calls the run finished. An ending, a finish and a failure each
hold the id of the settings under which they came about, so changing a setting undoes them.

The defaults describe a service that has done nothing yet.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from sai_common.base.files import read_document
from sai_common.net.file import Net
from sai_common.net.sharpness import Sharpness
from sai_common.run.budget import Spent
from sai_common.run.paths import EVALUATOR_STATUS, SCHEDULER_STATUS, TRAINER_STATUS, RunPaths
from sai_common.run.store import Totals
from sai_common.run.stored_models import parse_model


class Status(BaseModel):
    """An unknown key is refused, so that a renamed one cannot pass for its default."""

    model_config = ConfigDict(extra="forbid")
    document: ClassVar[str]

    @classmethod
    def parse(cls, document: Mapping[str, Any] | None, source: object) -> Self:
        return parse_model(document or {}, cls, source)

    @classmethod
    def read(cls, paths: RunPaths) -> Self:
        return cls.parse(read_document(path := paths.document(cls.document)), path)


Kind = TypeVar("Kind", bound=Status)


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


class Failure(BaseModel):
    """The trainer's word that it has given up."""

    settings: str
    cause: str


class TrainingTotals(Totals):
    """The games that a run has stored, and what has been learned from them."""

    steps: int = 0
    samples: int = 0
    non_finite_steps: int = 0
    losses: dict[str, float] | None = None
    held_out_losses: dict[str, float] | None = None
    komi_mean: float | None = None
    komi_spread: float | None = None
    net_size: str | None = None
    """Blocks x channels. None until the trainer has started."""
    window_positions: int = 0
    lag: float = 0.0

    @property
    def spent(self) -> Spent:
        return Spent(nodes=self.nodes, games=self.games, steps=self.steps)


class TrainerStatus(TrainingTotals, Status):
    """The totals, and how training has ended, if it has."""

    document: ClassVar[str] = TRAINER_STATUS
    generation: int = 0
    ending: Ending | None = None
    failure: Failure | None = None

    def ending_under(self, settings: str) -> Ending | None:
        return self.ending if self.ending and self.ending.settings == settings else None

    def failure_under(self, settings: str) -> str | None:
        return self.failure.cause if self.failure and self.failure.settings == settings else None


class SchedulerStatus(Status):
    """The best net, and whether the run has finished."""

    document: ClassVar[str] = SCHEDULER_STATUS
    net: str | None = None
    generation: int | None = None
    newest_generation: int = -1
    fair_komi: float | None = None
    beta: float | None = None
    finished_under: str | None = None
    """The id of the settings."""

    @classmethod
    def of_best(cls, net: Net, fair_komi: float, beta: float) -> Self:
        knows_komi = net.architecture.knows_komi
        return cls(
            net=net.hash,
            generation=net.generation,
            newest_generation=net.generation,
            fair_komi=round(fair_komi, 3) if knows_komi else None,
            beta=round(beta, 4) if knows_komi else None,
        )


class Evaluation(CurveNet):
    """One net's score on a panel."""

    panel: str
    score: float
    margin: float
    maximum: float
    games: int


class RatedEvaluation(Evaluation):
    """With its Elo, which each later game may change."""

    elo: float | None = None
    elo_margin: float | None = None
    gain: float | None = None
    """For the last net alone: its Elo over the generation `gain_since`."""
    gain_margin: float | None = None
    gain_since: int | None = None


class EvaluatorStatus(Status):
    """The run's panel, and its nets' scores."""

    document: ClassVar[str] = EVALUATOR_STATUS
    panel: str | None = None
    panel_is_own: bool | None = None
    """None until the evaluator has started."""
    ending: str | None = None
    """The id of the last ending whose nets are all scored."""
    evaluations: list[RatedEvaluation] = []
    sharpness: Sharpness | None = None
    """Fitted to the recent nets' match games, once there are enough."""

    def calibrated(self, best: Net) -> Net:
        """A run's last net is stored before the matches of its ending, so it may lack their fit."""
        is_lacking = best.architecture.knows_komi and Sharpness.of(best).is_rough
        return self.sharpness.noted_on(best) if is_lacking and self.sharpness else best

    @property
    def on_own_panel(self) -> list[RatedEvaluation]:
        return [item for item in self.evaluations if item.panel == self.panel]
