"""The inference server: leaves in, policy, alpha and beta out."""

import asyncio
import contextlib
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from redis.exceptions import NoPermissionError, RedisError

from sai_common.base.arrays import Array
from sai_common.base.cores import core_numbers, pin_thread, usable_cores
from sai_common.bus.inbox import Delivery
from sai_common.bus.messages import LEAVES, BadMessageError, LeafReply, LeafRequest, reply_stream
from sai_common.bus.meter import Meter
from sai_common.bus.service import Context, Service, Step, every
from sai_common.games.job import BEST
from sai_common.net.backends import Backend, cuda_name, uses_cuda
from sai_common.run.presence import InferenceReport
from sai_services.inference.batcher import Batcher, Part
from sai_services.inference.nets import LoadedNets

_REPLY_LIFETIME_S = 60
_MAX_OPEN_REQUESTS = 512
_MOST_CUDA_THREADS = 2  # cuDNN keeps a plan for each shape and thread

_Tag = tuple[Backend, asyncio.Future[Array]]


class InferenceServer(Service):
    """Answers the workers' leaves in batches."""

    name = "inference"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings = self.config.inference
        self._threads = settings.threads or usable_cores()
        if uses_cuda(settings.backend):
            self._threads = min(self._threads, _MOST_CUDA_THREADS)
        own_cores = core_numbers() if self._threads == usable_cores() else iter(())
        self._executor = ThreadPoolExecutor(self._threads, initializer=pin_thread, initargs=(own_cores,))
        self._batcher: Batcher[_Tag] = Batcher(settings.max_batch, settings.max_wait_ms / 1000)
        self._leaves = self.inbox(LEAVES, self.leaf_bus)
        self._nets = LoadedNets(self)
        self._open_requests: set[asyncio.Task[None]] = set()
        self._running_batches = 0
        self._timer: asyncio.TimerHandle | None = None
        self._progress = asyncio.Event()
        self._evaluations, self._request_leaves, self._queued_requests = 0, settings.max_batch, 0
        self._batch_sizes = self.metrics.histogram("batch_size", "Positions in a batch", 1, 8192)
        self._batch_seconds = self.metrics.histogram("batch_seconds", "Time that a batch takes", 2**-12, 8)
        self._busy_s, self._bus_cpu_s = 0.0, 0.0
        self._net_load, self._loop_load = Meter(lambda: self._busy_s / self._threads), Meter(time.thread_time)
        self._bus_meter: Meter | None = None
        self._bus_load = 0.0
        self.metrics.observe("inference_load", "Share of its time that was busy of late", self._busy_share)
        self.metrics.observe("evaluations_total", "Positions put through a net", lambda: self._evaluations)
        self.metrics.observe("waiting_leaf_requests", "Unanswered requests", lambda: self._queued_requests)

    async def start(self) -> None:
        if uses_cuda(self.config.inference.backend):
            self.log.info("inference runs on CUDA", device=cuda_name(), threads=self._threads)
        else:
            self.log.info("inference runs on the CPU", threads=self._threads)

    def steps(self) -> list[Step]:
        return [self._receive, every(0.5, self._nets.follow_best), every(5, self._survey)]

    def report(self) -> InferenceReport:
        return InferenceReport(
            backend=self._nets.best[1].name if self._nets.best else None,
            evaluations=self._evaluations,
            load=self._busy_share(),
            bus_load=self._bus_load,
        )

    def _busy_share(self) -> float:
        """Of its threads or of its event loop, whichever is nearer its limit."""
        return max(self._net_load.per_second(), self._loop_load.per_second())

    async def _survey(self) -> None:
        self._queued_requests = await self.leaf_bus.redis.xlen(self.leaf_bus.key(LEAVES.name))
        await self._leaves.forget_gone_consumers()
        with contextlib.suppress(NoPermissionError):  # an ACL may forbid INFO
            used = await self.leaf_bus.redis.info("cpu")
            self._bus_cpu_s = sum(
                used.get(f"used_cpu_{kind}_main_thread", used[f"used_cpu_{kind}"]) for kind in ("sys", "user")
            )
            self._bus_meter = self._bus_meter or Meter(lambda: self._bus_cpu_s)
            self._bus_load = self._bus_meter.per_second()

    async def _receive(self) -> None:
        """Takes little more than the next batch, and so leaves the rest to other replicas."""
        self._progress.clear()
        for request in [task for task in self._open_requests if task.done()]:
            self._open_requests.remove(request)
            request.result()
        room = self.config.inference.max_batch - self._batcher.waiting_leaves
        if self._nets.best is None:
            self.waiting_for = "the first net"
            await asyncio.sleep(0.1)
        elif room <= 0 or len(self._open_requests) >= _MAX_OPEN_REQUESTS:
            await self._progress.wait()
        else:
            deliveries = await self._leaves.read(-(-room // self._request_leaves), durable=False)
            self.waiting_for = "" if deliveries else "leaves from workers"
            for delivery in deliveries:
                self._open_requests.add(task := asyncio.create_task(self._answer(delivery)))
                task.add_done_callback(lambda _: self._progress.set())
            await asyncio.sleep(0)  # lets them reach the batcher before its room is measured again

    async def _answer(self, delivery: Delivery[LeafRequest]) -> None:
        entry, request = delivery
        width = self.config.points + 1
        with contextlib.suppress(RedisError):  # the worker asks again
            if len(request.nets) != len(request.planes) or any(
                not p or len(p) % (2 * width) for p in request.planes
            ):
                await self._leaves.reject(entry, BadMessageError("board", "the leaves do not fit the board"))
                return
            announcement, outputs = self._nets.best and self._nets.best[0], []
            backends = [await self._backend(name) for name in request.nets]
            if all(backends):
                planes = [np.frombuffer(data, "<u2").reshape(-1, width) for data in request.planes]
                self._request_leaves = sum(map(len, planes))
                futures = [self._submit(b, part) for b, part in zip(backends, planes, strict=True) if b]
                outputs = [(await future).tobytes() for future in futures]
            replies, pipeline = reply_stream(request.worker), self.leaf_bus.redis.pipeline(transaction=False)
            self.leaf_bus.send(
                replies, LeafReply(id=request.id, outputs=outputs, best=announcement), pipeline
            )
            pipeline.expire(self.leaf_bus.key(replies.name), _REPLY_LIFETIME_S)
            await pipeline.xdel(self.leaf_bus.key(LEAVES.name), entry).execute()

    async def _backend(self, name: str) -> Backend | None:
        return self._nets.best[1] if name == BEST and self._nets.best else await self._nets.get(name)

    def _submit(self, backend: Backend, planes: Array) -> asyncio.Future[Array]:
        future: asyncio.Future[Array] = asyncio.get_running_loop().create_future()
        self._batcher.add(Part(str(id(backend)), planes, time.monotonic(), (backend, future)))
        self._dispatch()
        return future

    def _dispatch(self) -> None:
        """One batch more than there are threads is handed over, so that no thread waits for this loop."""
        loop = asyncio.get_running_loop()
        while self._running_batches <= self._threads and (batch := self._batcher.take(time.monotonic())):
            self._running_batches += 1
            done = loop.run_in_executor(self._executor, self._evaluate, batch)
            done.add_done_callback(partial(self._distribute, batch))
            self._progress.set()
        if self._timer:
            self._timer.cancel()
        if self._running_batches <= self._threads and (due_s := self._batcher.next_due_s()) is not None:
            self._timer = loop.call_later(due_s - time.monotonic(), self._dispatch)

    def _evaluate(self, batch: list[Part[_Tag]]) -> Array:
        planes = np.concatenate([part.planes for part in batch])
        self._batch_sizes.observe(len(planes))
        start_s, outputs = time.monotonic(), batch[0].tag[0].evaluate(planes)
        self._batch_seconds.observe(seconds := time.monotonic() - start_s)
        self._busy_s += seconds
        return outputs

    def _distribute(self, batch: list[Part[_Tag]], done: asyncio.Future[Array]) -> None:
        self._running_batches -= 1
        start = 0
        for part in batch:
            future, end = part.tag[1], start + len(part.planes)
            if error := done.exception():
                future.set_exception(error)
            else:
                future.set_result(done.result()[start:end])
            start = end
        self._evaluations += start
        self._dispatch()

    async def stop(self) -> None:
        if self._open_requests:
            await asyncio.wait(self._open_requests, timeout=2)
