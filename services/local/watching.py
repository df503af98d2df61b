"""A command's life in the terminal while its children work."""

import asyncio
import contextlib
import signal
from collections.abc import Coroutine
from contextlib import AbstractContextManager
from typing import Protocol, Self

from sai_common.bus.tasks import cancel_all
from sai_common.run.snapshot import RunStatus
from sai_services.local.children import Children


class View(Protocol):
    """What shows a command's progress."""

    def __enter__(self) -> Self: ...

    def __exit__(self, *_: object) -> None: ...

    def hidden(self) -> AbstractContextManager[None]: ...

    def say(self, line: str) -> None: ...

    def show(self, status: RunStatus, problem: str | None = None) -> None: ...

    def draw(self, rows: dict[str, str]) -> None: ...


async def watch_until_stopped(
    watching: Coroutine[None, None, None],
    children: Children,
    view: View,
    stop: asyncio.Event,
    timeout_s: float | None = None,
) -> None:
    """Until `watching` ends, `stop` is set or the time is up. Ctrl-Z suspends the children too."""

    def suspend() -> None:
        with view.hidden():
            children.suspend()

    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGTSTP, suspend)
    watch, stopping = asyncio.create_task(watching), asyncio.create_task(stop.wait())
    await asyncio.wait([watch, stopping], timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
    await cancel_all([watch, stopping])
    loop.add_signal_handler(signal.SIGTSTP, children.suspend)
    with contextlib.suppress(asyncio.CancelledError):
        watch.result()
