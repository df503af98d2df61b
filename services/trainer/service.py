"""The trainer: games in, nets out."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from redis.exceptions import RedisError

from sai_common.base.arrays import Array
from sai_common.base.cores import usable_cores
from sai_common.base.errors import SaiError
from sai_common.bus import game_files
from sai_common.bus.messages import GAMES, NETS, BadMessageError, NetAnnouncement
from sai_common.bus.service import Context, Service, Step, every
from sai_common.games.game import Game
from sai_common.net.backends import empty_board_sigmoid
from sai_common.net.file import Net, read_net
from sai_common.run import curves, schedule
from sai_common.run.budget import CurveNet, Ending, is_spent
from sai_common.run.tensorboard import EventFile
from sai_services.trainer import pace
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.history import History
from sai_services.trainer.library import Library
from sai_services.trainer.monitor import observe_trainer
from sai_services.trainer.retention import spare_generations
from sai_services.trainer.samples import load_kernels
from sai_services.trainer.shards import keep_freed_memory, prepare_thread

_GAMES_AT_ONCE = 256
_CALIBRATION_POSITIONS = 192
_HELD_OUT_POSITIONS = 512
_MAX_FAILURES_IN_A_ROW = 50
_CHECKPOINT_EVERY_S = 120
_CORE_SHARE = 0.4  # what training costs beside self-play at the first visits
_STEPS_TIMED = 50

Result = TypeVar("Result")


class Trainer(Service):
    """Stores the games, trains on them, and publishes nets."""

    name = "trainer"
    stateful = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = self.config.training
        threads = self.config.service.trainer_threads or max(1, round(_CORE_SHARE * usable_cores()))
        # One thread owns the learner. The event loop owns the library, and draws batches while a step runs.
        self._thread = ThreadPoolExecutor(1, initializer=prepare_thread, initargs=(threads,))
        self._games = self.inbox(GAMES)
        self._new_games, self._new_net = asyncio.Event(), asyncio.Event()
        self._status = self.load_disposable_document("status")  # a new Redis shows it during the slow start
        self._is_spent = False
        self._ending: Ending | None = None
        self._curve_nets: list[Net] = []
        self._best_generation: int | None = None
        self._failures_in_a_row = 0
        self._step_seconds: deque[float] = deque(maxlen=_STEPS_TIMED)
        self._next_checkpoint_s = time.monotonic() + _CHECKPOINT_EVERY_S
        self._data_wait = self.metrics.counter(
            "batch_wait_seconds", "Time that a due step waited for its batch"
        )
        observe_trainer(self.metrics, lambda: self._status)

    def _in_thread(self, function: Callable[..., Result], *arguments: Any) -> asyncio.Future[Result]:
        return asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    def _report_damage(self, reason: str) -> None:
        self._loop.call_soon_threadsafe(lambda: self.alert("damaged file", reason=reason))

    async def start(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._history = History(self.load_disposable_document("history"))
        self.load_disposable_document("samples")
        self._event_file = EventFile(self.folder, self.config)
        self._checkpoints = Checkpoints(self.folder, self._report_damage)
        if self.run.origin and self._checkpoints.is_empty:
            self._checkpoints.save_net(await self._scheduler_s_net())
            self._new_net.set()  # for the evaluator
        with contextlib.suppress(RedisError):
            self._best_generation = (await self.bus.document("scheduler/status") or {}).get("generation")
        await self._in_thread(self._restore)
        self._save_status()

    async def _scheduler_s_net(self) -> Net:
        """A run from a trained net starts with the scheduler, whose volume the trainer cannot see."""
        while True:
            with contextlib.suppress(RedisError):
                best = await self.bus.best()
                if (
                    best
                    and (net := await self.bus.fetch_net(best.net))
                    and net.notes.get("run") == self.run.id
                ):
                    return net
            await asyncio.sleep(0.2)

    def _restore(self) -> None:
        load_kernels(self.config)
        self._library = Library(self.folder / "games", self.config)
        self._library.restore(self._report_damage)
        self._delete_old_files()  # before anything is written, as the volume may be full
        self._learner, net = self._checkpoints.load(self.config, self._samples_allowed())
        self._net = net or self._write_net(self._calibration())
        keep_freed_memory()
        self.log.info(
            "restored",
            games=self._library.store.totals.games,
            device=self._learner.device_name,
            bf16=self._learner.uses_bf16,
        )

    def _delete_old_files(self) -> None:
        files = curves.kept_net_files(self.folder) if self.config.retention.nets else {}
        for generation in spare_generations(list(files), self._best_generation, self.config):
            files[generation].unlink()
        if count := self._library.delete_old_games():
            self.log.info("old games deleted", files=count)

    def steps(self) -> list[Step]:
        return [self._store_games, self._train, self._announce, every(5, self._remind)]

    def presence(self) -> dict[str, Any]:
        """The positions that it could take in a second, if it never waited."""
        if len(self._step_seconds) < _STEPS_TIMED // 10:
            return {}
        samples_per_second = self._settings.batch_size * len(self._step_seconds) / sum(self._step_seconds)
        return {"positions_per_second": round(samples_per_second / self._settings.uses_per_position, 1)}

    def _timed_step(self, batch: Array) -> dict[str, float] | None:
        start_s, losses = time.monotonic(), self._learner.step(batch)
        self._loop.call_soon_threadsafe(self._step_seconds.append, time.monotonic() - start_s)
        return losses

    def _samples_allowed(self) -> int:
        has_samples = len(self._library.training) > 0
        positions = self._library.store.totals.positions
        return pace.samples_allowed(positions, self._settings, self._is_spent) * has_samples

    def _spends_budget(self, more_games: int = 0, more_nodes: int = 0) -> bool:
        totals, steps = self._library.store.totals, self._learner.progress.steps
        spent = {"games": totals.games + more_games, "nodes": totals.nodes + more_nodes, "steps": steps}
        return is_spent(spent, self.config.budget)

    def _save_status(self) -> None:
        progress, latest = self._learner.progress, self._history.latest
        self._is_spent = self._spends_budget()
        self._status = {
            **self._library.store.totals.model_dump(),
            **progress.model_dump(include={"generation", "steps", "samples", "non_finite_steps"}),
            **{name: latest.get(name) for name in ("losses", "held_out_losses", "komi_mean", "komi_spread")},
            "net_size": f"{progress.architecture.blocks}x{progress.architecture.channels}",
            "window_positions": self._library.window_positions,
            "lag": round(pace.lag(self._samples_allowed() - progress.samples, self.config), 2),
        }
        if self._ending:
            self._status |= {"lag": 0.0, "ending": self._ending.model_dump()}
        self.save_document("status", self._status)
        self.events.set_status(self._status)

    async def _store_games(self) -> None:
        if self._is_spent:
            await asyncio.sleep(1)
            return
        deliveries, nodes = await self._games.read(_GAMES_AT_ONCE), 0
        fresh: dict[str, tuple[Game, Array]] = {}
        for index, (entry, game) in enumerate(deliveries):
            if self._spends_budget(len(fresh), nodes):
                deliveries = deliveries[:index]  # the others stay in Redis, in case the budget is raised
                break
            try:
                if game.id not in self._library and game.id not in fresh:
                    fresh[game.id] = game, self._library.samples_of(game)
                    nodes += game.playouts
            except BadMessageError as error:
                await self._games.reject(entry, error)
        if fresh:
            await asyncio.to_thread(self._library.store.append, [game for game, _ in fresh.values()])
            for game, samples in fresh.values():
                self._library.remember(game, samples)
            self._new_games.set()
        self._save_status()
        await self._games.finish([delivery.entry for delivery in deliveries])
        if len(deliveries) < _GAMES_AT_ONCE:
            await asyncio.sleep(0.5)  # each lot costs two syncs of the disk

    async def _train(self) -> None:
        progress, batch_size = self._learner.progress, self._settings.batch_size
        self._grow_if_due()
        length = pace.generation_length(progress.steps_at_generation, self._settings)
        steps_to_net = progress.steps_at_generation + length - progress.steps
        steps_allowed = (self._samples_allowed() - progress.samples) // batch_size
        if self.config.budget.steps:
            steps_allowed = min(steps_allowed, self.config.budget.steps - progress.steps)
        if steps_to_net <= 0:
            await self._publish()
        elif steps_allowed <= 0 and self._is_spent:
            await self._end()
        elif steps_allowed <= 0:
            missing = self._settings.min_positions - self._library.store.totals.positions
            self.waiting_for = (
                f"{missing} more positions before its first step" if missing > 0 else "new games"
            )
            self._new_games.clear()
            await self._new_games.wait()
        else:
            self.waiting_for = ""
            await self._run_steps(min(steps_to_net, steps_allowed, 100))
            if self._spends_budget():
                self._save_status()
            if time.monotonic() > self._next_checkpoint_s:
                await self._in_thread(self._checkpoint)

    async def _end(self) -> None:
        """Publish the last steps, and name the nets to score. Only new settings wake the trainer again."""
        if self._learner.progress.steps > self._learner.progress.steps_at_generation:
            await self._publish()
        if not self._is_spent:  # the net was not finite, and its steps are to be taken again
            return
        if self.config.evaluation.compute_share:
            self._curve_nets = await asyncio.to_thread(self._read_curve)
        await self._offer_curve()
        entries = self._history.entries
        curve = [
            CurveNet(
                net=net.hash,
                generation=net.generation,
                nodes=curves.work_at(entries, net.generation)["nodes"],
            )
            for net in self._curve_nets
        ]
        self._ending = Ending(settings=self.settings_id, generation=self._net.generation, curve=curve)
        self.waiting_for = ""
        self._save_status()
        await asyncio.Event().wait()

    def _read_curve(self) -> list[Net]:
        files, nets = curves.kept_net_files(self.folder), []
        for generation in curves.curve_generations(
            files, self._history.entries, self.config.evaluation.curve_nets
        ):
            try:
                nets.append(read_net(files[generation]))
            except SaiError as error:
                self._report_damage(str(error))
        return nets

    async def _offer_curve(self) -> None:
        for net in self._curve_nets:
            await self.bus.offer_net(net)

    def _grow_if_due(self) -> None:
        blocks, channels = schedule.net_size(self._library.store.totals.positions, self.config)
        if self._learner.grow(blocks, channels):
            self.log.info("the net grew", **self._learner.progress.architecture.as_settings())

    async def _run_steps(self, count: int) -> None:
        """The next step is always queued, with its batch, before the current one ends."""
        queued: deque[asyncio.Future[dict[str, float] | None]] = deque()
        try:
            for _ in range(count):
                start_s, is_idle = time.monotonic(), not queued
                queued.append(
                    self._in_thread(self._timed_step, self._library.draw(self._settings.batch_size))
                )
                if is_idle:
                    self._data_wait.inc(time.monotonic() - start_s)
                else:
                    self._note_step(await queued.popleft())
            self._note_step(await queued.popleft())
        finally:
            for future in queued:
                future.cancel()

    def _note_step(self, losses: dict[str, float] | None) -> None:
        if losses is not None:
            self._failures_in_a_row = 0
            self._history.note_step(losses)
            return
        self._failures_in_a_row += 1
        self.alert("non-finite loss", step=self._learner.progress.steps)
        if self._failures_in_a_row >= _MAX_FAILURES_IN_A_ROW:
            raise SaiError("the loss is not finite, step after step; lower training.learning_rate and resume")

    def _calibration(self) -> Array | None:
        has_samples = len(self._library.training) > 0
        return np.array(self._library.draw(_CALIBRATION_POSITIONS)["planes"]) if has_samples else None

    def _checkpoint(self) -> None:
        self._next_checkpoint_s = time.monotonic() + _CHECKPOINT_EVERY_S
        if not self._failures_in_a_row:  # else the last good one is worth more
            self._checkpoints.save(self._learner)

    def _write_net(self, calibration: Array | None) -> Net:
        """The checkpoint goes first, so no generation is ever published twice."""
        positions = schedule.experience(self._library.store.totals.positions, self.config)
        net = self._learner.net(self.run.id, calibration, positions)
        self._checkpoint()
        self._checkpoints.save_net(net)
        return net

    def _next_net(
        self, calibration: Array | None, held_out: Array | None
    ) -> tuple[Net, dict[str, float]] | None:
        progress = self._learner.progress
        progress.generation, progress.steps_at_generation = progress.generation + 1, progress.steps
        try:
            if not self._failures_in_a_row:
                return self._write_net(calibration), {} if held_out is None else self._learner.measure(
                    held_out
                )
        except SaiError:
            progress.non_finite_steps += 1
        self._learner, _ = self._checkpoints.load(self.config)
        self._learner.progress.non_finite_steps = progress.non_finite_steps
        self._learner.progress.samples = progress.samples  # or a lasting fault would spin without new games
        return None

    async def _publish(self) -> None:
        held_out = self._library.draw_held_out(_HELD_OUT_POSITIONS) if len(self._library.held_out) else None
        published = await self._in_thread(self._next_net, self._calibration(), held_out)
        if published is None:
            self.alert("non-finite net: not published; back at the last checkpoint")
            return
        self._net, held_out_losses = published
        self._new_net.set()
        alpha, beta = empty_board_sigmoid(self._net) if self.config.net.knows_komi else (None, None)
        details = self._learner.progress.model_dump(include={"generation", "steps"})
        self._history.add(self._library.store.totals, held_out_losses, fair_komi=alpha, beta=beta, **details)
        self.save_document("history", self._history.document())
        self._event_file.add(self._learner.progress.steps, self._history.scalars())
        self.save_document("samples", {"games": self._library.sample_games()})
        self._save_status()
        await asyncio.to_thread(self._delete_old_files)

    async def _announce(self) -> None:
        await self._new_net.wait()
        net = self._net
        await self.bus.offer_net(net)
        await self.bus.send(NETS, NetAnnouncement(net=net.hash, generation=net.generation))
        if net is self._net:
            self._new_net.clear()

    async def _remind(self) -> None:
        """Announce the newest net again if Redis or the scheduler has lost it."""
        scheduler = await self.bus.document("scheduler/status") or {}
        self._best_generation = scheduler.get("generation")
        if scheduler.get("finished_under") != self.settings_id:
            await self._offer_curve()
        if (
            await self.bus.offer_net(self._net)
            or scheduler.get("newest_generation", -1) < self._net.generation
        ):
            self._new_net.set()

    async def stop(self) -> None:
        await self._in_thread(self._checkpoint)
        self._save_status()
        self._event_file.close()
        await self.share_documents()
        await game_files.leave_last_file(self.bus, self.folder / "games")
