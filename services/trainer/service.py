"""The trainer: it feeds the training loop from Redis, and announces the loop's nets."""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from redis.exceptions import RedisError

from sai_common.base.cores import usable_cores
from sai_common.base.errors import SaiError
from sai_common.bus import game_files
from sai_common.bus.messages import GAMES, NETS, BadMessageError, NetAnnouncement
from sai_common.bus.service import Context, Service, Step, every
from sai_common.net.file import Net, read_net
from sai_common.run import curves
from sai_common.run.paths import HISTORY
from sai_common.run.presence import TrainerReport
from sai_common.run.status import CurveNet, Ending, EvaluatorStatus, Failure, SchedulerStatus, TrainerStatus
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.loop import TrainingLoop
from sai_services.trainer.monitor import observe_trainer
from sai_services.trainer.shards import prepare_thread

_GAMES_AT_ONCE = 256
_CORE_SHARE = 0.4  # what training costs beside self-play at the first visits

Result = TypeVar("Result")


class Trainer(Service):
    """Stores the games, trains on them, and publishes nets."""

    name = "trainer"
    stateful = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        threads = self.config.service.trainer_threads or max(1, round(_CORE_SHARE * usable_cores()))
        self._thread = ThreadPoolExecutor(1, initializer=prepare_thread, initargs=(threads,))
        self._games = self.inbox(GAMES)
        self._new_games, self._new_net = asyncio.Event(), asyncio.Event()
        self._status = self.documents.load_status(TrainerStatus)  # a new Redis shows it during the slow start
        self._ending: Ending | None = None
        self._failure: Failure | None = None
        self._curve_nets: list[Net] = []
        observe_trainer(self.metrics, lambda: self._status)

    def _in_thread(self, function: Callable[..., Result], *arguments: Any) -> asyncio.Future[Result]:
        return asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    async def start(self) -> None:
        checkpoints, best = Checkpoints(self.paths, self.report_damage), None
        if self.run.origin and checkpoints.is_empty:
            checkpoints.save_net(await self._scheduler_s_net())
            self._new_net.set()  # for the evaluator
        with contextlib.suppress(RedisError):
            best = (await self.bus.status(SchedulerStatus)).generation
        self._loop = await self._in_thread(
            TrainingLoop, self.run, self.paths, self.documents, self.alert, best
        )
        self.metrics.observe(
            "batch_wait_seconds_total", "Time that steps waited for batches", lambda: self._loop.batch_wait_s
        )
        self._save_status()

    async def _scheduler_s_net(self) -> Net:
        """A run from a trained net starts with the scheduler, whose volume the trainer cannot see."""
        while True:
            with contextlib.suppress(RedisError):
                best = await self.bus.best()
                net = await self.bus.fetch_net(best.net) if best else None
                if net and net.notes.get("run") == self.run.id:
                    return net
            await asyncio.sleep(0.2)

    def steps(self) -> list[Step]:
        return [self._store_games, self._train, self._announce, every(5, self._remind)]

    def report(self) -> TrainerReport | None:
        speed = self._loop.positions_per_second()
        return None if speed is None else TrainerReport(positions_per_second=round(speed, 1))

    def _save_status(self) -> None:
        self._status = self._loop.status()
        self._status.ending, self._status.failure = self._ending, self._failure
        self.documents.save_status(self._status)
        self.events.set_status(self._status.model_dump())

    async def _store_games(self) -> None:
        if self._loop.is_spent:
            await asyncio.sleep(1)
            return
        deliveries = await self._games.read(_GAMES_AT_ONCE)
        count, refusals = await asyncio.to_thread(self._loop.take, [game for _, game in deliveries])
        self._new_games.set()
        self._save_status()
        for index, error in refusals.items():
            await self._games.reject(deliveries[index].entry, BadMessageError(error.kind, str(error)))
        # Games past the budget stay in Redis, in case it is raised.
        await self._games.finish([delivery.entry for delivery in deliveries[:count]])
        if len(deliveries) < _GAMES_AT_ONCE:
            await asyncio.sleep(0.5)  # each lot costs two syncs of the disk

    async def _train(self) -> None:
        self._new_games.clear()
        net, has_worked = self._loop.newest_net, await self._in_thread(self._loop.advance)
        if self._loop.newest_net is not net:
            self._new_net.set()
        if self._loop.newest_net is not net or self._loop.is_spent != self._status.spent.reaches(
            self.config.budget
        ):
            self._save_status()
        if has_worked:
            self.waiting_for = ""
        elif cause := self._loop.failure:
            # It stays up, since a process that kept restarting would hide the cause.
            self._failure = Failure(settings=self.settings_id, cause=cause)
            self.alert("training has failed", reason=cause)
            await self._rest()
        elif self._loop.has_ended:
            await self._end()
            await self._rest()
        else:
            missing = self.config.training.min_positions - self._status.positions
            self.waiting_for = (
                f"{missing} more positions before its first step" if missing > 0 else "new games"
            )
            await self._new_games.wait()

    async def _rest(self) -> None:
        """Only new settings, or a restart, wake it again."""
        self.waiting_for = ""
        self._save_status()
        await asyncio.Event().wait()

    async def _end(self) -> None:
        """Name the nets to score."""
        entries = self.documents.load(HISTORY).get("entries", [])
        if self.config.evaluation.compute_share:
            self._curve_nets = await asyncio.to_thread(self._read_curve, entries)
        await self._offer_curve()
        curve = [
            CurveNet(
                net=net.hash,
                generation=net.generation,
                nodes=curves.work_at(entries, net.generation)["nodes"],
            )
            for net in self._curve_nets
        ]
        self._ending = Ending(
            settings=self.settings_id, generation=self._loop.newest_net.generation, curve=curve
        )

    def _read_curve(self, entries: curves.Entries) -> list[Net]:
        files, nets = self.paths.kept_nets(), []
        for generation in curves.curve_generations(files, entries, self.config.evaluation.curve_nets):
            try:
                nets.append(read_net(files[generation]))
            except SaiError as error:
                self.report_damage(str(error))
        return nets

    async def _offer_curve(self) -> None:
        for net in self._curve_nets:
            await self.bus.offer_net(net)

    async def _announce(self) -> None:
        await self._new_net.wait()
        net = self._loop.newest_net
        await self.bus.offer_net(net)
        await self.bus.send(NETS, NetAnnouncement(net=net.hash, generation=net.generation))
        if net is self._loop.newest_net:
            self._new_net.clear()

    async def _remind(self) -> None:
        """Hear from the others, and announce the newest net again if Redis or the scheduler has lost it."""
        scheduler, net = await self.bus.status(SchedulerStatus), self._loop.newest_net
        self._loop.best_generation = scheduler.generation
        if self.config.net.knows_komi:
            self._loop.sharpness = (await self.bus.status(EvaluatorStatus)).sharpness or self._loop.sharpness
        if scheduler.finished_under != self.settings_id:
            await self._offer_curve()
        if await self.bus.offer_net(net) or scheduler.newest_generation < net.generation:
            self._new_net.set()

    async def stop(self) -> None:
        self._loop.interrupt()
        await self._in_thread(self._loop.close)
        self._save_status()
        await self.share_documents()
        await game_files.leave_last_file(self.bus, self.paths.games)
