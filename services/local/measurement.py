"""Measuring a local run's self-play, and the bare back end beside it."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import psutil

from sai_common.base.cores import usable_cores
from sai_common.base.errors import SaiError
from sai_common.config.loading import board_of, merge
from sai_common.net.backends import batches_at_once, load_backend
from sai_common.net.backends.backend import Backend
from sai_common.net.backends.checks import sample_positions
from sai_common.net.file import Net
from sai_common.net.inputs import finished_words
from sai_common.run.locate import open_net
from sai_common.run.presence import STARTING, InferenceReport, WorkerReport, reports_of
from sai_services.local.local_run import LocalRun, Plan, local_run

_COUNTS = ("playouts", "evaluations", "cache_hits", "games")
_STAGES = ("worker", "inference", "redis")
_WARM_UP_S = 5
_SMALLEST_BARE_BATCH, _TRIAL_S = 16, 0.4
_BARE_SHARE = 0.2  # of the measured time, before it and again after it
_ALL_BUT_NO_TRAINING = 1e-12


def bare_evals_per_second(backend: Backend, net: Net, threads: int, batch: int, seconds: float) -> float:
    parts = [
        finished_words(
            np.resize(sample_positions(net), (batch, net.architecture.points + 1)), net.architecture
        )
    ]

    def run(_: int) -> float:
        backend.answer(parts)
        start_s, count = time.monotonic(), 0
        while (elapsed_s := time.monotonic() - start_s) < seconds or not count:
            backend.answer(parts)
            count += batch
        return count / elapsed_s

    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(run, range(threads)))


def _batches_up_to(largest: int) -> list[int]:
    return [
        *itertools.takewhile(
            lambda batch: batch < largest, (_SMALLEST_BARE_BATCH * 4**n for n in itertools.count())
        ),
        largest,
    ]


def _processes(local: LocalRun) -> dict[str, psutil.Process]:
    return {child.name: psutil.Process(child.pid) for child in local.services + local.servers if child.pid}


@contextlib.contextmanager
def _paused(local: LocalRun) -> Iterator[None]:
    busy = [process for name, process in _processes(local).items() if name.startswith(("worker", "trainer"))]
    try:
        for process in busy:
            process.suspend()
        time.sleep(0.3)  # the batches in flight drain
        yield
    finally:
        for process in busy:
            process.resume()


@dataclass(frozen=True)
class _Reading:
    clock_s: float
    workers: dict[str, WorkerReport]
    cpu_s: dict[str, float]


async def _read(local: LocalRun) -> _Reading:
    local.check()
    workers = {
        process.instance: process.report
        for process in await local.bus.presence()
        if isinstance(process.report, WorkerReport) and process.report.playouts
    }
    cpu_s = {name: sum(process.cpu_times()[:2]) for name, process in _processes(local).items()}
    return _Reading(time.monotonic(), workers, cpu_s)


async def _wait_until_warm(local: LocalRun) -> None:
    while True:
        is_starting = any(item.waiting_for == STARTING for item in await local.bus.presence())
        if len((await _read(local)).workers) >= local.plan.workers and not is_starting:
            return await asyncio.sleep(_WARM_UP_S)
        await asyncio.sleep(0.5)


def _rates(before: _Reading, after: _Reading) -> dict[str, float]:
    """Each worker's counts come with the time of their own reading."""
    if before.workers.keys() != after.workers.keys():
        raise SaiError("a worker restarted during the measurement")
    pairs = [(before.workers[name], later) for name, later in after.workers.items()]
    return {
        count: sum(
            (getattr(new, count) - getattr(old, count)) / max(new.clock_s - old.clock_s, 1e-9)
            for old, new in pairs
        )
        for count in _COUNTS
    }


def _prepared(plan: Plan, is_training: bool) -> Plan:
    """The settings are those of a run's start, whatever the net."""
    training: dict[str, float] = {"head_start_positions": 0}
    if not is_training:
        training["uses_per_position"] = _ALL_BUT_NO_TRAINING
    settings = {"evaluation": {"compute_share": 0}, "selfplay": {"slow_start_games": 0}, "training": training}
    overrides = merge(plan.overrides, settings)
    if plan.origin:
        net = open_net(plan.origin, board_of(overrides))
        shape = net.architecture.as_settings()
        overrides = merge(overrides, {"net": shape | {"growth": []}})
    return replace(plan, overrides=overrides)


class _BareBackend:
    """At the batch size that suits it best. That is found apart, as the best of noisy trials is too high."""

    def __init__(self, local: LocalRun, seconds: float) -> None:
        self._local, self._seconds, settings = local, seconds, local.run.config.inference
        net = open_net(local.plan.directory)
        backend = load_backend(net, settings.backend)
        self.name = backend.name
        self._speed = partial(bare_evals_per_second, backend, net, batches_at_once(settings))
        with _paused(local):
            self.batch = max(
                _batches_up_to(settings.max_batch), key=lambda batch: self._speed(batch, _TRIAL_S)
            )

    def evals_per_second(self) -> float:
        """Several GPUs are taken to be like the first."""
        with _paused(self._local):
            return self._speed(self.batch, self._seconds) * len(self._local.leaf_urls)


async def measure_self_play(plan: Plan, seconds: float, is_training: bool) -> dict[str, Any]:
    async with local_run(_prepared(plan, is_training)) as local:
        config = local.run.config
        await _wait_until_warm(local)
        backend = _BareBackend(local, min(max(_BARE_SHARE * seconds, 1.5), 5))
        bare_before = backend.evals_per_second()
        await asyncio.sleep(2)
        before = await _read(local)
        await asyncio.sleep(seconds)
        after = await _read(local)
        memory_mb = {name: process.memory_info().rss / 2**20 for name, process in _processes(local).items()}
        orders, servers = await local.bus.orders(), reports_of(await local.bus.presence(), InferenceReport)
        bare_after = backend.evals_per_second()
    rates, bare, elapsed_s = (
        _rates(before, after),
        (bare_before + bare_after) / 2,
        after.clock_s - before.clock_s,
    )
    if not rates["evaluations"]:
        raise SaiError("no position was evaluated in that time; raise --seconds")
    cores = {name: (cpu_s - before.cpu_s[name]) / elapsed_s for name, cpu_s in after.cpu_s.items()}
    stage_cores = {
        stage: sum(share for name, share in cores.items() if name.startswith(stage)) for stage in _STAGES
    }
    loads = {
        "workers": stage_cores["worker"] / plan.workers,
        "inference": max([rates["evaluations"] / bare, *(server.load for server in servers)]),
        "bus": max((share for name, share in cores.items() if name.startswith("redis")), default=0),
    }
    return {
        "preset": local.run.preset,
        "board": config.board,
        "net": f"{config.net.blocks}x{config.net.channels}",
        "backend": backend.name,
        "device": servers[0].device if servers else None,
        "cores": usable_cores(),
        "seconds": elapsed_s,
        "playouts_per_second": rates["playouts"],
        "net_evals_per_second": rates["evaluations"],
        "cache_hits_per_second": rates["cache_hits"],
        "games_per_second": rates["games"],
        "backend_only_evals_per_second": bare,
        "backend_only_batch": backend.batch,
        "backend_share": rates["evaluations"] / bare,
        "playouts_per_eval": rates["playouts"] / rates["evaluations"],
        "playouts_per_worker_cpu_second": rates["playouts"] / max(stage_cores["worker"], 1e-9),
        "cpu_us_per_evaluation": {
            stage: 1e6 * share / rates["evaluations"] for stage, share in stage_cores.items()
        },
        "limited_by": "trainer"
        if orders and orders.limit == "trainer"
        else max(loads, key=loads.__getitem__),
        "services": {name: {"cpu_cores": cores[name], "memory_mb": memory_mb[name]} for name in cores},
    }
