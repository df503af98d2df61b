"""The inference server: finished planes in, policy, alpha and beta out."""

import asyncio
import contextlib
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial

from redis.exceptions import NoPermissionError, RedisError

from sai_common.base.urls import describe_url, with_password
from sai_common.bus.connection import Bus
from sai_common.bus.messages import LEAVES, BadMessageError
from sai_common.bus.meter import CoreMeter, Meter
from sai_common.bus.service import Context, Service, Step, every
from sai_common.net.backends import batches_at_once, cuda_name, uses_cuda
from sai_common.run.presence import InferenceReport
from sai_services.inference.desk import Desk
from sai_services.inference.link import Link
from sai_services.inference.nets import LoadedNets
from sai_services.inference.own_redis import OwnRedis

_LAST_ANSWERS_S = 2
_IDLE_S = 1


class InferenceServer(Service):
    """Answers the workers' leaves in batches.

    It serves the Redis that it is given. Else it starts one, and also serves the run's, for workers that
    cannot reach that.
    """

    name = "inference"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings, self._own_redis = self.config.inference, None
        if context.leaf_urls:
            self._url_for_workers = describe_url(context.leaf_urls[0])
            self._buses = [
                Bus(with_password(context.leaf_urls[0], context.leaf_password), self.bus.namespace)
            ]
        else:
            self._own_redis = OwnRedis(self.config.service.host, self.bus)
            self._url_for_workers, self._buses = (
                self._own_redis.url_for_workers,
                [self._own_redis.bus, self.bus],
            )
        self._device, self._turns = (
            cuda_name() if uses_cuda(settings.backend) else "cpu",
            batches_at_once(settings),
        )
        self._threads_a_bus = self._turns + 1  # one gathers while the others are at the net
        self._executor, self._serving = (
            ThreadPoolExecutor(self._threads_a_bus * len(self._buses)),
            set[Future[None]](),
        )
        self._nets = LoadedNets(self)
        self._desk = Desk(self, self._nets, self._turns)
        self._queued_requests, self._bus_cpu_s, self._bus_load = 0, 0.0, 0.0
        self._bus_meter: Meter | None = None
        self._cores = CoreMeter()
        self.metrics.observe("inference_load", "Share of its time that was busy of late", self._desk.load)
        self.metrics.observe(
            "evaluations_total", "Positions put through a net", lambda: self._desk.evaluations
        )
        self.metrics.observe(
            "waiting_leaf_requests", "Unanswered, in its Redis", lambda: self._queued_requests
        )

    async def start(self) -> None:
        if self._own_redis:
            await self._own_redis.start()
        details = {"threads": self._turns, "leaves": describe_url(self._url_for_workers)}
        if self._device == "cpu":
            self.log.info("inference runs on the CPU", **details)
        else:
            self.log.info("inference runs on CUDA", device=self._device, **details)

    def steps(self) -> list[Step]:
        steps = [every(0.5, self._follow_best), every(5, self._survey)]
        for bus in self._buses:
            steps += [partial(self._serve, bus, threading.Lock())] * self._threads_a_bus
        return [*steps, self._own_redis.watch] if self._own_redis else steps

    def report(self) -> InferenceReport:
        return InferenceReport(
            backend=self._nets.best[1].name if self._nets.best else None,
            device=self._device,
            evaluations=self._desk.evaluations,
            load=self._desk.load(),
            bus_load=self._bus_load,
            starved_share=self._cores.starved_share(),
        )

    async def recover_other_links(self, error: RedisError) -> None:
        await self._buses[0].recover_from(error)

    async def check_other_links(self) -> None:
        await self._buses[0].redis.ping()

    async def _follow_best(self) -> None:
        await self._nets.follow_best()
        is_idle = time.monotonic() - self._desk.last_request_s > _IDLE_S
        self.waiting_for = "the first net" if not self._nets.best else "leaves from workers" * is_idle
        if self._nets.best:
            await self.bus.announce_leaf_bus(self.instance, self._url_for_workers)

    async def _survey(self) -> None:
        leaf_bus = self._buses[0]
        self._queued_requests = await leaf_bus.redis.xlen(leaf_bus.key(LEAVES.name))
        for bus in self._buses:
            await self.inbox(LEAVES, bus).forget_gone_consumers()
        with contextlib.suppress(NoPermissionError):  # an ACL may forbid INFO
            used = await leaf_bus.redis.info("cpu")
            self._bus_cpu_s = sum(
                used.get(f"used_cpu_{kind}_main_thread", used[f"used_cpu_{kind}"]) for kind in ("sys", "user")
            )
            self._bus_meter = self._bus_meter or Meter(lambda: self._bus_cpu_s)
            self._bus_load = self._bus_meter.per_second()

    async def _serve(self, bus: Bus, gathering: threading.Lock) -> None:
        if self._nets.best is None:
            await asyncio.sleep(0.1)
            return

        def reject(entry: bytes, error: BadMessageError) -> None:
            asyncio.run_coroutine_threadsafe(
                self.inbox(LEAVES, bus).reject(entry, error), self._event_loop
            ).result()

        self._serving.add(
            work := self._executor.submit(self._desk.serve, Link(bus, self.instance, reject), gathering)
        )
        work.add_done_callback(self._serving.discard)
        await asyncio.wrap_future(work)

    async def stop(self) -> None:
        self._desk.is_closing = True
        await asyncio.to_thread(wait, self._serving.copy(), _LAST_ANSWERS_S)

    async def release(self) -> None:
        self._desk.is_closing = True
        self._executor.shutdown(wait=False)
        await self._buses[0].close()
        if self._own_redis:
            await self._own_redis.close()
