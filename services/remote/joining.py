"""Lending this machine to a run elsewhere: workers, an inference server, and a Redis for their leaves."""

import asyncio
import contextlib
import socket
from dataclasses import dataclass
from typing import Any

from redis.exceptions import AuthenticationError, RedisError

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.bus.connection import Bus
from sai_common.config.loading import Settings, flattened, merge, process_settings, validate
from sai_common.config.processes import PROCESS_SECTIONS
from sai_services.local.children import Children, socket_folder, stop_signal
from sai_services.local.watching import watch_until_stopped
from sai_services.remote import reading as snapshot
from sai_services.report.view import LiveView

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


def _check_version(found: snapshot.Snapshot, bus: Bus) -> bool:
    """Whether there is a scheduler to check."""
    for process in found.services:
        if process["service"] == "scheduler":
            if (version := process.get("version", "0.2.0 or older")) != __version__:
                raise SaiError(
                    f"the run at {bus.description} has sai {version}, and this machine {__version__}; "
                    "install the same version"
                )
            return True
    return False


def _rows(status: dict[str, Any], children: Children) -> dict[str, str]:
    pids = {child.pid for child in children.services}
    workers = [process for process in status["services"] if "slots" in process]
    own = [one for one in workers if one["pid"] in pids and socket.gethostname()[-40:] in one["instance"]]
    speed, total = (sum(process["playouts_per_second"] for process in some) for some in (own, workers))
    state = "finished" if status["finished"] else "paused" if status["paused"] else "running"
    games = sum(process["games"] for process in own)
    return {
        "run": "{board}x{board}, {games:,} games, generation {generation}, ".format(**status) + state,
        "this machine": f"{games:,} games, {speed:,.0f} of {total:,.0f} playouts/s",
    }


async def _start(loan: Loan, children: Children) -> None:
    settings = flattened(merge(_FOR_THIS_MACHINE, loan.settings, {"bus": {"namespace": loan.namespace}}))
    first_port = int(settings.pop("service.port", 0))
    variables = {"SAI_REDIS_URL": loan.url, "SAI_LEAF_REDIS_URL": await children.start_leaf_server()}
    options = [f"--set={name}={value}" for name, value in settings.items() if name != "service.host"]
    children.start_services({"inference": 1, "worker": loan.workers}, variables, first_port, *options)


async def _follow(loan: Loan, bus: Bus, children: Children, view: LiveView) -> None:
    view.say(f"Joining the run at {bus.description}. Ctrl-C leaves it, and hands this machine's games back.")
    while True:
        rows = {"waiting": f"for a run at {bus.description}, under the namespace {bus.namespace}"}
        try:
            found = await snapshot.from_bus(bus)
            if _check_version(found, bus):
                if not children.services:
                    await _start(loan, children)
                rows = _rows(found.status(), children)
        except AuthenticationError:
            await bus.check()
        except RedisError:
            rows = {"waiting": f"for {bus.description} to answer again"}
        children.check()
        for notice in children.take_notices():
            view.say(notice)
        view.draw(rows)
        await asyncio.sleep(1)


async def _join(loan: Loan) -> None:
    async with snapshot.connected(loan.url, loan.namespace) as bus, contextlib.AsyncExitStack() as stack:
        folder = stack.enter_context(socket_folder())
        children = Children(folder, folder)
        stack.push_async_callback(children.stop)
        with LiveView(None) as view:
            await watch_until_stopped(_follow(loan, bus, children, view), children, view, stop_signal())


def join(loan: Loan) -> None:
    """Until the user stops it. It outlasts the run's own stops."""
    asyncio.run(_join(loan))
