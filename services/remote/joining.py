"""Lending this machine to a run elsewhere: workers, an inference server, and a Redis for their leaves."""

import asyncio
import contextlib
import socket
from dataclasses import dataclass

from redis.exceptions import AuthenticationError, RedisError

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.bus.connection import Bus, connected
from sai_common.bus.embedded import socket_folder
from sai_common.config.loading import Settings, flattened, merge, process_settings, validate
from sai_common.config.processes import PROCESS_SECTIONS
from sai_common.net.backends import gpus_for
from sai_common.run.paths import RUN_DOCUMENT
from sai_common.run.presence import Presence, WorkerReport, reports_of
from sai_common.run.snapshot import STATUS_DOCUMENTS, RunStatus
from sai_services.local.children import Children, stop_signal
from sai_services.local.watching import View, watch_until_stopped

# The run's own values of these were chosen for another machine.
_FOR_THIS_MACHINE = {"inference": {"backend": "auto", "threads": 0}, "worker": {"tree_mb": 0}}


@dataclass(frozen=True)
class Loan:
    """What the user offers, and to which run."""

    url: str
    namespace: str
    workers: int
    settings: Settings

    def __post_init__(self) -> None:
        validate(process_settings(self.settings))
        if others := [name for name in self.settings if name not in PROCESS_SECTIONS]:
            raise SaiError(f"the run sets {others[0]}; a machine that joins can set inference and worker")


def _check_version(processes: list[Presence], bus: Bus) -> bool:
    """Whether there is a scheduler to check."""
    for process in processes:
        if process.service == "scheduler":
            if process.version != __version__:
                raise SaiError(
                    f"the run at {bus.description} has sai {process.version}, "
                    f"and this machine {__version__}; install the same version"
                )
            return True
    return False


def _rows(status: RunStatus, children: Children) -> dict[str, str]:
    pids, host = {child.pid for child in children.services}, socket.gethostname()[-40:]
    own = reports_of(
        (one for one in status.services if one.pid in pids and host in one.instance), WorkerReport
    )
    workers = reports_of(status.services, WorkerReport)
    speed, total = (sum(worker.playouts_per_second for worker in some) for some in (own, workers))
    board, games = f"{status.board}x{status.board}", sum(worker.games for worker in own)
    return {
        "run": f"{board}, {status.games:,} games, generation {status.generation}, {status.state}",
        "this machine": f"{games:,} games, {speed:,.0f} of {total:,.0f} playouts/s",
    }


async def _start(loan: Loan, children: Children) -> None:
    settings = flattened(merge(_FOR_THIS_MACHINE, loan.settings, {"bus": {"namespace": loan.namespace}}))
    first_port = int(settings.pop("service.port", 0))
    variables = {"SAI_REDIS_URL": loan.url}
    options = [f"--set={name}={value}" for name, value in settings.items() if name != "service.host"]
    counts, gpus = {"inference": 1, "worker": loan.workers}, gpus_for(settings["inference.backend"])
    await children.start_services(counts, variables, first_port, gpus, *options)


async def _follow(loan: Loan, bus: Bus, children: Children, view: View) -> None:
    view.say(f"Joining the run at {bus.description}. Ctrl-C leaves it, and hands this machine's games back.")
    while True:
        rows = {"waiting": f"for a run at {bus.description}, under the namespace {bus.namespace}"}
        try:
            documents = await bus.documents(STATUS_DOCUMENTS)
            if _check_version(await bus.presence(), bus) and RUN_DOCUMENT in documents:
                if not children.services:
                    await _start(loan, children)
                rows = _rows((await bus.snapshot(documents)).status(), children)
        except AuthenticationError:
            await bus.check()
        except RedisError:
            rows = {"waiting": f"for {bus.description} to answer again"}
        children.check()
        for notice in children.take_notices():
            view.say(notice)
        view.draw(rows)
        await asyncio.sleep(1)


async def _join(loan: Loan, view: View) -> None:
    async with connected(loan.url, loan.namespace) as bus, contextlib.AsyncExitStack() as stack:
        folder = stack.enter_context(socket_folder())
        children = Children(folder, folder)
        stack.push_async_callback(children.stop)
        with view:
            await watch_until_stopped(_follow(loan, bus, children, view), children, view, stop_signal())


def join(loan: Loan, view: View) -> None:
    """Until the user stops it. It outlasts the run's own stops."""
    asyncio.run(_join(loan, view))
