"""Watching over a local run until it finishes, its time is up, or the user stops it."""

import asyncio
import contextlib
import signal
import time
from collections.abc import Iterator
from pathlib import Path

from redis.exceptions import RedisError

from sai_common.bus.exclusive import take_lock
from sai_common.bus.tasks import cancel_all
from sai_common.errors import SaiError
from sai_common.files import read_document
from sai_common.run.budget import is_finished
from sai_common.run.identity import RUN_DOCUMENT
from sai_common.run.origin import has_run
from sai_services.local import snapshot
from sai_services.local.local_run import LocalRun, Plan, local_run, planned_run
from sai_services.local.view import LiveView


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
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup must keep working
            loop.add_signal_handler(number, stop.set)
    async with local_run(plan) as local:
        with LiveView(deadline_s, to_stderr) as view:

            def suspend() -> None:
                with view.hidden():
                    local.suspend()

            loop.add_signal_handler(signal.SIGTSTP, suspend)
            watch, stopping = asyncio.create_task(_watch(local, view)), asyncio.create_task(stop.wait())
            timeout_s = None if deadline_s is None else deadline_s - time.monotonic()
            await asyncio.wait([watch, stopping], timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
            await cancel_all([watch, stopping])
            loop.add_signal_handler(signal.SIGTSTP, local.suspend)
            with contextlib.suppress(asyncio.CancelledError):
                watch.result()
    return stop.is_set()


def train(plan: Plan, deadline_s: float | None = None, to_stderr: bool = False) -> bool:
    """Returns whether a signal stopped it."""
    return asyncio.run(_train(plan, deadline_s, to_stderr))
