"""A run as it stands at one moment, and the summary of it that users see."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field

from sai_common.run import paths
from sai_common.run.identity import Run, parse_run
from sai_common.run.phases import Phase, phases_in
from sai_common.run.presence import Orders, Presence, Stage, reports_of
from sai_common.run.status import EvaluatorStatus, SchedulerStatus, TrainerStatus, TrainingTotals

STATUS_DOCUMENTS = (paths.RUN_DOCUMENT, paths.SCHEDULER_STATUS, paths.TRAINER_STATUS, paths.EVALUATOR_STATUS)
ALL_DOCUMENTS = (*STATUS_DOCUMENTS, paths.HISTORY, paths.SAMPLE_GAMES)


class RunStatus(TrainingTotals):
    """What `sai status --json` prints."""

    komi_sum: float = Field(default=0, exclude=True)
    komi_square_sum: float = Field(default=0, exclude=True)
    run: str
    board: int
    preset: str
    live: bool
    finished: bool
    failure: str | None
    """Why training has given up, if it has."""
    paused: bool
    budget: dict[str, int]
    budget_spent: float | None
    generation: int
    net: str | None
    fair_komi: float | None
    beta: float | None
    visits: int | None
    limit: Stage | None
    scores_itself: bool
    panel: str | None
    panel_is_own: bool | None
    panel_score: float | None = None
    panel_margin: float | None = None
    panel_maximum: float | None = None
    panel_games: int | None = None
    panel_generation: int | None = None
    elo: float | None = None
    elo_margin: float | None = None
    gain: float | None = None
    gain_margin: float | None = None
    gain_since: int | None = None
    dead_letters: int | None
    services: list[Presence]

    @property
    def state(self) -> str:
        states = {
            "failed": self.failure,
            "finished": self.finished,
            "paused": self.paused,
            "running": self.live,
        }
        return next((name for name, holds in states.items() if holds), "stopped")


@dataclass
class Snapshot:
    """A run's documents and processes."""

    run: Run
    scheduler: SchedulerStatus
    trainer: TrainerStatus
    evaluator: EvaluatorStatus
    history: list[dict[str, Any]]
    phases: list[Phase]
    sample_games: list[dict[str, Any]]
    live: bool = False
    services: list[Presence] = field(default_factory=list)
    dead_letters: int | None = None

    @classmethod
    def of(cls, documents: Mapping[str, dict[str, Any]], place: object) -> "Snapshot":
        """`documents` are by name. Any but the run's own may be missing."""
        run = parse_run(documents[paths.RUN_DOCUMENT], f"the run in {place}")
        return cls(
            run,
            SchedulerStatus.parse(
                documents.get(paths.SCHEDULER_STATUS), f"the scheduler's status in {place}"
            ),
            TrainerStatus.parse(documents.get(paths.TRAINER_STATUS), f"the trainer's status in {place}"),
            EvaluatorStatus.parse(
                documents.get(paths.EVALUATOR_STATUS), f"the evaluator's status in {place}"
            ),
            documents.get(paths.HISTORY, {}).get("entries", []),
            phases_in(documents.get(paths.HISTORY, {})),
            documents.get(paths.SAMPLE_GAMES, {}).get("games", []),
        )

    def _latest_score(self) -> dict[str, Any]:
        for latest in self.evaluator.on_own_panel[-1:]:
            on_panel = latest.model_dump(include={"score", "margin", "maximum", "games", "generation"})
            ratings = latest.model_dump(include={"elo", "elo_margin", "gain", "gain_margin", "gain_since"})
            return {f"panel_{name}": value for name, value in on_panel.items()} | ratings
        return {}

    def status(self) -> RunStatus:
        config, orders = self.run.config, next(iter(reports_of(self.services, Orders)), None)
        return RunStatus(
            **self.trainer.model_dump(include=set(TrainingTotals.model_fields)),
            **self._latest_score(),
            run=self.run.id,
            board=config.board,
            preset=self.run.preset,
            live=self.live,
            finished=self.scheduler.finished_under == self.run.settings_id,
            failure=self.trainer.failure_under(self.run.settings_id),
            paused=bool(orders and orders.paused),
            budget=config.budget.limits,
            budget_spent=self.trainer.spent.share_of(config.budget),
            generation=self.scheduler.generation or 0,
            net=self.scheduler.net,
            fair_komi=self.scheduler.fair_komi,
            beta=self.scheduler.beta,
            visits=orders.visits if orders else None,
            limit=orders.limit if orders else None,
            scores_itself=bool(config.evaluation.compute_share),
            panel=self.evaluator.panel,
            panel_is_own=self.evaluator.panel_is_own,
            dead_letters=self.dead_letters,
            services=self.services,
        )
