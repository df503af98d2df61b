"""Watching over a local run until it finishes or fails, its time is up, or the user stops it."""

import asyncio
import contextlib
import time

from redis.exceptions import RedisError

from sai_common.base.errors import SaiError
from sai_common.run.paths import RUN_DOCUMENT, RunPaths, has_run
from sai_common.run.snapshot import STATUS_DOCUMENTS, Snapshot
from sai_common.run.status import SchedulerStatus
from sai_services.local.children import stop_signal
from sai_services.local.local_run import LocalRun, Plan, local_run, planned_run
from sai_services.local.watching import View, watch_until_stopped


def has_finished(plan: Plan) -> bool:
    """Whether the stored run has finished under the very settings that `plan` would give it."""
    if not has_run(plan.directory):
        return False
    run, _ = planned_run(plan)
    with contextlib.suppress(SaiError):  # the scheduler reports the damage, and mends it
        finished_under = SchedulerStatus.read(RunPaths(plan.directory)).finished_under
        return finished_under == run.settings_id
    return False


async def _watch(local: LocalRun, view: View) -> None:
    size, own = local.run.config.board, {RUN_DOCUMENT: local.run.model_dump()}
    view.say(f"Training {size}x{size} in {local.plan.directory}. Ctrl-C stops; the same command resumes.")
    status = Snapshot.of(own, local.plan.directory).status()
    while not status.finished:
        local.check()
        for notice in local.take_notices():
            view.say(notice)
        try:
            status = (await local.bus.snapshot(await local.bus.documents(STATUS_DOCUMENTS) | own)).status()
            if status.failure:
                raise SaiError(status.failure)
            status.live = True
            view.show(status)
        except RedisError:
            view.show(status, problem=f"Redis at {local.bus.description}")
        await asyncio.sleep(0 if status.finished else 1)


async def _train(plan: Plan, view: View, deadline_s: float | None) -> bool:
    stop = stop_signal()
    async with local_run(plan) as local:
        with view:
            timeout_s = None if deadline_s is None else deadline_s - time.monotonic()
            await watch_until_stopped(_watch(local, view), local, view, stop, timeout_s)
    return stop.is_set()


def train(plan: Plan, view: View, deadline_s: float | None = None) -> bool:
    """Returns whether a signal stopped it."""
    return asyncio.run(_train(plan, view, deadline_s))
