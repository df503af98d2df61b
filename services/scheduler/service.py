"""The scheduler: it publishes the run, and issues jobs as fast as they are consumed."""

import asyncio
import statistics
import time
from collections import deque
from typing import get_args

import numpy as np

from sai_common.bus.folders import are_files_wanted
from sai_common.bus.messages import BRANCHES, DURABLE_STREAMS, GAMES, JOBS, MATCH_REQUESTS
from sai_common.bus.service import Context, Service, Step, every
from sai_common.run import schedule
from sai_common.run.paths import RUN_DOCUMENT
from sai_common.run.presence import Orders, Presence, Stage, TrainerReport, WorkerReport, reports_of
from sai_common.run.start_positions import open_start_positions
from sai_common.run.status import EvaluatorStatus, SchedulerStatus, TrainerStatus
from sai_services.scheduler import fleet
from sai_services.scheduler.budget import games_left
from sai_services.scheduler.jobs import jobs_wanted, new_game
from sai_services.scheduler.ownership import Owner
from sai_services.scheduler.promotion import Promoter

_MAX_JOBS_AT_ONCE = 2000
_SURVEYS_OF_A_VERDICT = 15


class Scheduler(Service):
    """Owns the run's settings, and issues its jobs."""

    name = "scheduler"
    stateful = True
    run_source = Owner

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.documents.save(RUN_DOCUMENT, self.run.model_dump())  # before the folder is tied to this id
        self._promoter = Promoter(self)
        self._branches, self._match_requests = self.inbox(BRANCHES), self.inbox(MATCH_REQUESTS)
        self._worker_slots: list[int] = []
        self._usable_slots = 0
        self._visits: float = self.config.search.visits
        self._read_pause = context.is_paused
        self._is_paused, self._are_files_wanted = self._read_pause(), False
        self._orders = Orders(visits=self.config.search.visits, paused=self._is_paused)
        self._failure: str | None = None
        self._surveyed_s = time.monotonic()
        self._stages: deque[Stage] = deque(maxlen=_SURVEYS_OF_A_VERDICT)
        self._branch_credit = 0.0
        self._rest_s = 0.1
        self._stream_lengths: dict[str, int] = {}
        self._services: dict[str, int] = {}
        self._spent_share: float | None = None
        if self.documents.load_status(SchedulerStatus).finished_under == self.settings_id:
            self._promoter.finished_under = self.settings_id
        self._issued = self.metrics.counter("jobs_issued", "Jobs issued", ["kind"])
        best = self._promoter.status
        self.metrics.observe("generation", "Generation of the best net", lambda: best().generation)
        self.metrics.observe("fair_komi", "Alpha of the empty board, in points", lambda: best().fair_komi)
        self.metrics.observe("beta", "Beta of the empty board", lambda: best().beta)
        self.metrics.observe("stream_length", "Unfinished messages", lambda: self._stream_lengths, "stream")
        self.metrics.observe("visits", "Visits a move in self-play", lambda: self._orders.visits)
        self.metrics.observe("limit", "1 for the stage that limits the run", self._limits, "stage")
        self.metrics.observe("live_services", "Processes with a heartbeat", lambda: self._services, "role")
        self.metrics.observe("budget_spent", "Share of the budget that is spent", lambda: self._spent_share)
        self.metrics.observe("finished", "1 once the run has finished and rests", lambda: self._is_finished)
        self.metrics.observe("failed", "1 once training has given up", lambda: self._failure is not None)
        self.metrics.observe("paused", "1 while the run is paused", lambda: self._is_paused)
        self.metrics.observe("needed", "0 for a role that may be scaled to nothing", self._needs, "role")

    @property
    def _is_finished(self) -> bool:
        return self._promoter.finished_under is not None

    @property
    def _is_at_rest(self) -> bool:
        return self._is_finished or self._is_paused or self._failure is not None

    def _needs(self) -> dict[str, float]:
        is_at_work = not self._is_at_rest
        return {
            "worker": is_at_work,
            "inference": is_at_work,
            "trainer": is_at_work or self._are_files_wanted,
        }

    def _limits(self) -> dict[str, float]:
        return {stage: stage == self._orders.limit for stage in get_args(Stage)}

    async def start(self) -> None:
        self._promoter.restore()
        self._rng = np.random.default_rng([self.config.seed, self._promoter.newest_generation + 1])
        self._starts = await asyncio.to_thread(open_start_positions, self.paths.root, self.config)
        if self._starts:
            self.log.info("start positions", records=len(self._starts.lines), unusable=self._starts.unusable)

    def steps(self) -> list[Step]:
        return [
            self._issue_jobs,
            self._forward_matches,
            self._promoter.receive_nets,
            every(0.5, self._promoter.run_gate),
            every(1, self._survey),
        ]

    async def _survey(self) -> None:
        trainer = await self.bus.status(TrainerStatus)
        self._failure, self._is_paused = trainer.failure_under(self.settings_id), self._read_pause()
        await self._follow_budget(trainer)
        await self._promoter.share_best()
        state = {"finished": self._is_finished, "failure": self._failure, "paused": self._is_paused}
        self.events.set_status(self._promoter.status().model_dump() | state)
        self._are_files_wanted = await are_files_wanted(self.bus)
        live = await self.bus.presence()
        self._worker_slots = [worker.slots for worker in reports_of(live, WorkerReport)]
        self._plan(live, trainer)
        await self.bus.set_orders(self._orders)
        roles = ("scheduler", "inference", "worker", "branch_selector", "trainer", "evaluator")
        self._services = {role: sum(process.service == role for process in live) for role in roles}
        pipeline = self.bus.redis.pipeline(transaction=False)
        for stream in DURABLE_STREAMS:
            pipeline.xlen(self.bus.key(stream.name))
        self._stream_lengths = dict(
            zip((s.name for s in DURABLE_STREAMS), await pipeline.execute(), strict=True)
        )

    async def _follow_budget(self, trainer: TrainerStatus) -> None:
        self._spent_share = trainer.spent.share_of(self.config.budget)
        ending = trainer.ending_under(self.settings_id)
        if self._is_finished or not ending or not self._promoter.has_judged(ending.generation):
            return
        evaluator = await self.bus.status(EvaluatorStatus)
        if evaluator.ending == ending.id or not self.config.evaluation.compute_share:
            self._promoter.finished_under = self.settings_id
            totals = trainer.spent._asdict() | {"generation": trainer.generation}
            self.log.info("finished", **totals)
            self.events.emit("finished", **totals)

    def _plan(self, live: list[Presence], trainer: TrainerStatus) -> None:
        seconds, self._surveyed_s = min(time.monotonic() - self._surveyed_s, 5), time.monotonic()
        scheduled = schedule.visits(trainer.positions, self.config)
        flow = fleet.Flow(
            sum(worker.playouts_per_second for worker in reports_of(live, WorkerReport)),
            sum(report.positions_per_second for report in reports_of(live, TrainerReport)),
            trainer.lag,
        )
        self._visits = fleet.next_visits(self._visits, scheduled, flow, seconds, self.config)
        self._stages.append(fleet.limiting_stage(live, trainer.lag))
        is_idle = self._is_at_rest or trainer.spent.reaches(self.config.budget)
        self._orders = Orders(
            visits=fleet.announced_visits(self._visits, self._orders.visits, scheduled, self.config),
            games_per_worker=fleet.fair_share(self._usable_slots, self._worker_slots),
            limit=None if is_idle else statistics.mode(self._stages),
            paused=self._is_paused,
        )

    def report(self) -> Orders:
        return self._orders

    async def _room_for_jobs(self) -> int:
        if self._promoter.best is None:
            self.waiting_for = "the trainer's first net"
            return 0
        trainer = await self.bus.status(TrainerStatus)
        if self._is_at_rest or trainer.spent.reaches(self.config.budget):
            self.waiting_for = ""
            return 0
        waiting_games: int = await self.bus.redis.xlen(self.bus.key(GAMES.name))
        if waiting_games >= self.config.bus.max_waiting_games:
            self.waiting_for = "the trainer and the branch selector to read the finished games"
            return 0
        self._usable_slots = fleet.usable_slots(
            self._worker_slots, trainer.games, trainer.positions, self.config
        )
        self.waiting_for = (
            "the trainer to catch up" if trainer.lag >= 2 else "" if self._worker_slots else "a worker"
        )
        outstanding: int = await self.bus.redis.xlen(self.bus.key(JOBS.name))
        paid_for = games_left(trainer, self.config) - waiting_games
        return int(
            min(min(jobs_wanted(self._usable_slots, trainer.lag), paid_for) - outstanding, _MAX_JOBS_AT_ONCE)
        )

    async def _issue_jobs(self) -> None:
        room = await self._room_for_jobs()
        if room > 0:
            await self._issue(room)
        # Look again soon only while the spare jobs go quickly.
        is_hungry = room > 0.1 * self._usable_slots
        self._rest_s = max(self._rest_s / 2, 0.02) if is_hungry else min(self._rest_s * 1.3, 1.0)
        await asyncio.sleep(self._rest_s)

    async def _issue(self, count: int) -> None:
        self._branch_credit = min(self._branch_credit, 8) + count * self.config.branching.max_share
        allowed = min(int(self._branch_credit), count)
        branches = await self._branches.read(allowed, block=False) if allowed else []
        self._branch_credit -= len(branches)
        pipeline = self.bus.redis.pipeline()
        jobs = [branch.message for branch in branches]
        for _ in range(count - len(branches)):
            jobs.append(
                new_game(self._promoter.fair_komi, self._promoter.beta, self.config, self._rng, self._starts)
            )
        for job in jobs:
            self.bus.send(JOBS, job, pipeline)
        await self._branches.finish([branch.entry for branch in branches], pipeline)
        self._issued.labels("branch").inc(len(branches))
        self._issued.labels("selfplay").inc(count - len(branches))

    async def _forward_matches(self) -> None:
        """Their owners ask for few games at a time, so these jobs are bounded too."""
        for entry, request in await self._match_requests.read(1):
            pipeline = self.bus.redis.pipeline()
            for job in request.jobs:
                self.bus.send(JOBS, job, pipeline)
            await self._match_requests.finish([entry], pipeline)
            self._issued.labels("match").inc(len(request.jobs))
