"""Watching over a local run until it finishes, its time is up, or the user stops it."""

import asyncio
import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from redis.exceptions import RedisError

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document
from sai_common.bus.exclusive import take_lock
from sai_common.run.budget import is_finished
from sai_common.run.identity import RUN_DOCUMENT
from sai_common.run.origin import has_run
from sai_services.local.children import stop_signal
from sai_services.local.local_run import LocalRun, Plan, local_run, planned_run
from sai_services.local.watching import watch_until_stopped
from sai_services.remote import reading as snapshot
from sai_services.report.view import LiveView


def has_finished(plan: Plan) -> bool:
    """Whether the stored run has finished under the very settings that `plan` would give it."""
    if not has_run(plan.directory):
        return False
    run, _ = planned_run(plan)
    with contextlib.suppress(SaiError):  # the scheduler reports the damage, and mends it
        return is_finished(
            run.model_dump(), read_document(plan.directory / "scheduler" / "status.json") or {}
        )
    return False


@contextlib.contextmanager
def scoring_lock(run: Path) -> Iterator[None]:
    """Keeps the run's evaluator away while this process writes its files."""
    refusal = f"{run} is running, and scores its own nets; stop it first"
    (run / "evaluator").mkdir(exist_ok=True)
    with (
        take_lock(run / snapshot.LOCK_FILE, refusal),
        take_lock(run / "evaluator" / snapshot.LOCK_FILE, refusal),
    ):
        yield


async def _watch(local: LocalRun, view: LiveView) -> None:
    size = local.run.config.board
    view.say(f"Training {size}x{size} in {local.plan.directory}. Ctrl-C stops; the same command resumes.")
    status = snapshot.Snapshot({name: {} for name in snapshot.STATUS_DOCUMENTS}, True, []).status()
    while not status["finished"]:
        local.check()
        for notice in local.take_notices():
            view.say(notice)
        try:
            found = await snapshot.from_bus(local.bus)
            found.documents[RUN_DOCUMENT], found.live = local.run.model_dump(), True
            view.show(status := found.status())
        except RedisError:
            view.show(status, problem=f"Redis at {local.bus.description}")
        await asyncio.sleep(0 if status["finished"] else 1)


async def _train(plan: Plan, deadline_s: float | None, to_stderr: bool) -> bool:
    stop = stop_signal()
    async with local_run(plan) as local:
        with LiveView(deadline_s, to_stderr) as view:
            timeout_s = None if deadline_s is None else deadline_s - time.monotonic()
            await watch_until_stopped(_watch(local, view), local, view, stop, timeout_s)
    return stop.is_set()


def train(plan: Plan, deadline_s: float | None = None, to_stderr: bool = False) -> bool:
    """Returns whether a signal stopped it."""
    return asyncio.run(_train(plan, deadline_s, to_stderr))
