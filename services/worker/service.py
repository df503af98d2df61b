"""The MCTS worker: jobs in, games and match results out."""

import asyncio
import time
from functools import partial

import numpy as np

from sai_common.base.errors import SaiError
from sai_common.bus.messages import GAMES, JOBS, RESULTS, BadMessageError, MatchResult
from sai_common.bus.meter import CoreMeter, Meter
from sai_common.bus.service import Context, Service, Step, every
from sai_common.games.forecast import forecasts_of
from sai_common.games.game import Game
from sai_common.games.job import Job
from sai_common.go.state import BLACK, WHITE
from sai_common.net.plane_words import plane_words
from sai_common.run.presence import Orders, WorkerReport
from sai_common.search.playout import seed_kernels
from sai_common.search.state import new_cache
from sai_common.selfplay.table import Table, Work, compile_kernels
from sai_services.worker import memory
from sai_services.worker.leaves import LeafClient, NetGoneError
from sai_services.worker.routes import Routes

_EXCHANGE_S = 0.1  # jobs and games move in lots: a round trip costs the same for one as for many
_MATCH_NET_PATIENCE_S = 30
_LEAVING_PATIENCE_S = 1
_SPARE_SLOTS = 32  # so that a busy worker can still seat match games at one table


class Worker(Service):
    """Plays the scheduler's jobs at its tables."""

    name = "worker"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings = self.config.worker
        self._cache = new_cache(self.config.points, settings.cache_mb)
        count = min(settings.batches, settings.games)
        sizes = [(settings.games + index) // count for index in range(count)]
        self._tables = [Table(self.config, size + min(size, _SPARE_SLOTS), self._cache) for size in sizes]
        self._has_games = {table: asyncio.Event() for table in self._tables}
        self._jobs = self.inbox(
            JOBS, in_hand=lambda: {entry for own in self._entries.values() for entry in own}
        )
        self._client = LeafClient(
            self, Routes(self.bus, context.leaf_urls, self.instance, context.leaf_password)
        )
        self._entries: dict[str, list[bytes]] = {}
        """For each job in hand, its stream entries: more than one if it was delivered twice."""
        self._finished: list[tuple[Job, Game]] = []
        self._has_finished = asyncio.Event()
        self._is_unpaused = asyncio.Event()
        self._games_played = 0
        self._net_lag: int | None = None
        self._budget_bytes, self._visits = memory.tree_budget_bytes(self.config), self.config.search.visits
        self._slots = self._most_games = memory.games_that_fit(self._visits, self._budget_bytes, self.config)
        self._speed, self._cores = Meter(lambda: self._work().playouts), CoreMeter()
        self._is_leaving = False
        observe = self.metrics.observe
        observe(
            "worker_load", "Share of a core that it used of late, or waited for", self._cores.cores_wanted
        )
        observe("playouts_total", "Playouts, without reused visits", lambda: self._work().playouts)
        observe("cache_hits_total", "Leaves answered by the cache", lambda: self._work().cache_hits)
        observe("games_played_total", "Games finished, matches included", lambda: self._games_played)
        observe("games_in_play", "Games in hand", self._games_in_play)
        observe("net_lag_generations", "How far the net in use is behind the best", lambda: self._net_lag)

    def _work(self) -> Work:
        return Work(*map(sum, zip(*(table.work() for table in self._tables), strict=True)))

    def _games_in_play(self) -> int:
        return sum(table.playing for table in self._tables)

    def report(self) -> WorkerReport:
        return WorkerReport(
            slots=self._slots,
            clock_s=time.monotonic(),
            games=self._games_played,
            games_in_play=self._games_in_play(),
            **self._work()._asdict(),
            playouts_per_second=self._speed.per_second(),
            load=self._cores.cores_wanted(),
            starved_share=self._cores.starved_share(),
        )

    async def start(self) -> None:
        await asyncio.to_thread(compile_kernels)
        await asyncio.to_thread(plane_words, np.zeros((0, self.config.points + 1)), self.config.net.planes)
        seed_kernels(hash(self.instance) % 2**32)

    def steps(self) -> list[Step]:
        return [
            *(partial(self._play, table) for table in self._tables),
            every(1, self._client.routes.refresh),
            self._take_jobs,
            self._report,
            every(1, self._follow_orders),
        ]

    async def _take_jobs(self) -> None:
        await self._is_unpaused.wait()
        # Unreported games keep their room, so nothing piles up while Redis refuses them.
        room = self._most_games - len(self._entries)
        for entry, job in await self._jobs.read(room) if room > 0 and not self._is_leaving else []:
            if job.id in self._entries:
                self._entries[job.id].append(entry)
                continue
            table = self._table_for(job)
            try:
                table.start(job)
            except SaiError as error:
                await self._jobs.reject(entry, BadMessageError("illegal", str(error)))
                continue
            self._entries[job.id] = [entry]
            self._has_games[table].set()
        self.waiting_for = (
            "an inference server" if self._client.is_stalled else "" if self._entries else "jobs"
        )
        await asyncio.sleep(1 if self._client.is_stalled else _EXCHANGE_S)

    def _table_for(self, job: Job) -> Table:
        """Match games stay together, because each net in a message costs the server a call of its own."""
        with_room = [table for table in self._tables if table.free_slots]
        return max(with_room, key=lambda table: (bool(job.pairing and table.has_matches), table.free_slots))

    async def _play(self, table: Table) -> None:
        if not table.playing:
            self._has_games[table].clear()
            await self._has_games[table].wait()
        await self._is_unpaused.wait()
        parts = [(net, plane_words(packed, table.planes_of_nets[net])) for net, packed in table.gather()]
        if finished := table.take_finished():
            self._finished += finished
            self._has_finished.set()
        if not parts:
            await asyncio.sleep(_EXCHANGE_S if self._is_leaving else 0)
            return
        for _ in range(_MATCH_NET_PATIENCE_S):
            try:
                outputs = await self._client.evaluate(parts)
                break
            except NetGoneError:
                await asyncio.sleep(1)  # its owner may be about to send it again
        else:
            await self._abandon_matches(table)
            return
        if self._client.best:
            self._cache.salt[0] = int(self._client.best.net, 16)
        table.absorb(outputs)

    async def _abandon_matches(self, table: Table) -> None:
        entries = [entry for job in table.abandon_matches() for entry in self._entries.pop(job.id)]
        for entry in entries:
            await self._jobs.reject(entry, BadMessageError("net", "a net of the match is not in Redis"))

    async def _report(self) -> None:
        await self._has_finished.wait()
        await self._send_finished()
        await asyncio.sleep(_EXCHANGE_S)

    async def _send_finished(self) -> None:
        finished, pipeline = self._finished[:], self.bus.redis.pipeline()
        for job, game in finished:
            if job.pairing:
                margin = (game.black_area_lead or 0) - game.komi
                pairing = job.pairing
                result = MatchResult(
                    match=pairing.match,
                    index=pairing.index,
                    black_margin=margin,
                    playouts=game.playouts,
                    black_forecasts=forecasts_of(game, BLACK),
                    white_forecasts=forecasts_of(game, WHITE),
                )
                self.bus.send(RESULTS, result, pipeline)
                continue
            game.worker = self.instance
            if best := self._client.best:
                game.net, game.generation = best.net, best.generation
            self.bus.send(GAMES, game, pipeline)
        await self._jobs.finish([entry for job, _ in finished for entry in self._entries[job.id]], pipeline)
        for job, _ in finished:
            del self._entries[job.id]
        del self._finished[: len(finished)]
        self._games_played += len(finished)
        if not self._finished:
            self._has_finished.clear()

    async def _follow_orders(self) -> None:
        if (best := await self.bus.best()) and self._client.best:
            self._net_lag = best.generation - self._client.best.generation if self._entries else 0
        orders = await self.bus.orders() or Orders(visits=self._visits)
        if orders.paused:
            self._is_unpaused.clear()
        else:
            self._is_unpaused.set()
        self._slots = memory.games_that_fit(orders.visits, self._budget_bytes, self.config)
        self._most_games = min(self._slots, orders.games_per_worker or self._slots)
        self._visits = memory.visits_that_fit(
            orders.visits, len(self._entries), self._budget_bytes, self.config
        )
        for table in self._tables:
            table.set_visits(self._visits)
            table.release_nodes()

    async def wind_down(self) -> None:
        """Finish the moves under way, for as long as the answers keep coming."""
        self._is_leaving, playouts, progress_s = True, -1, time.monotonic()
        while any(table.is_searching for table in self._tables) and self._is_unpaused.is_set():
            for table in self._tables:
                table.adjourn()
            if playouts != (playouts := self._work().playouts):
                progress_s = time.monotonic()
            elif time.monotonic() > progress_s + _LEAVING_PATIENCE_S:
                return
            await asyncio.sleep(0.05)

    async def stop(self) -> None:
        await self._send_finished()
        unfinished = [job for table in self._tables for job in table.unfinished()]
        count = await self._jobs.hand_back(
            {entry: job for job in unfinished for entry in self._entries[job.id]}
        )
        self.log.info("jobs handed back", jobs=count, playouts=self._work().playouts)

    async def release(self) -> None:
        await self._client.routes.close()
