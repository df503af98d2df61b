"""A service's process, apart from its work: its log, its signals, and what it does about an error."""

import asyncio
import errno
import os
import signal
import socket
import sys
import uuid
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn

import structlog
from structlog.typing import EventDict

from sai_common.base.errors import SaiError
from sai_common.base.urls import redacted
from sai_common.bus.metrics import Endpoint
from sai_common.config.loading import Settings
from sai_common.config.processes import ServiceConfig

FATAL_EXIT = 2
"""The exit code of a problem that a restart will not mend."""
FILE_LIMIT_ADVICE = "has reached the limit on a file's size (ulimit -f); raise it and start again"
_RETRY_FATAL_S = 60


class RelaunchError(Exception):
    """The process is to begin again in place, which ends its threads and replaces no pod."""


def fatal_cause(error: BaseException) -> str | None:
    """None for a crash."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"the disk is full, writing {error.filename}; free some space and start again"
    if isinstance(error, OSError) and error.errno == errno.EFBIG:
        return f"{error.filename} {FILE_LIMIT_ADVICE}"
    return str(error) if isinstance(error, SaiError | PermissionError) else None


def _without_passwords(_: object, __: str, line: EventDict) -> EventDict:
    return {name: redacted(value) if isinstance(value, str) else value for name, value in line.items()}


class SettingsWatch:
    """The settings of a process that stays up. Where they cannot be read, the reason stands for them."""

    def __init__(self, read: Callable[[], Settings]) -> None:
        self._read = read
        self.current = self._reading()

    def _reading(self) -> Settings | str:
        try:
            return self._read()
        except (SaiError, OSError) as error:
            return str(error)

    async def change(self) -> Settings | str:
        """It must last a second, since an editor may empty a file before it fills it."""
        seen = self.current
        while seen == self.current or seen != self._reading():
            seen = self._reading()
            await asyncio.sleep(1)
        self.current = seen
        return seen


class Process:
    """With a `watch` it stays up: an error that a restart would not mend leaves it unready for a while."""

    def __init__(self, service: str, settings: ServiceConfig, watch: SettingsWatch | None) -> None:
        self.instance = f"{service}-{socket.gethostname()[-40:]}-{uuid.uuid4().hex[:6]}"
        self._settings, self.watch = settings, watch
        self.obstacle: Callable[[], str] = lambda: "it is starting"
        """Why it is not ready, or nothing."""
        self.error = ""
        self.endpoint = Endpoint(service, lambda: self.error or self.obstacle())
        self._cause: BaseException | None = None
        self._helpers: list[asyncio.Task[None]] = []
        structlog.configure(
            processors=[
                lambda _, __, line: {**line, "service": service, "instance": self.instance},
                structlog.processors.add_log_level,
                structlog.processors.TimeStamper(fmt="iso"),
                structlog.processors.format_exc_info,
                _without_passwords,
                structlog.processors.JSONRenderer(),
            ],
            wrapper_class=structlog.make_filtering_bound_logger(settings.log_level),
            logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        )
        self._log = structlog.get_logger()

    def _end(self, cause: BaseException | None) -> None:
        """Its life is cancelled once only, so that it can clean up. A signal outweighs any other cause."""
        if cause is None or not self._life.cancelling():
            self._cause = cause
        if not self._life.cancelling():
            self._life.cancel()

    def beside(self, work: Coroutine[Any, Any, None]) -> None:
        """It runs for as long as the process does, which its end or its error ends."""
        self._helpers.append(task := asyncio.create_task(work))
        task.add_done_callback(lambda _: self._end(task.exception()))

    async def wait_out(self, error: str) -> NoReturn:
        self.error = error
        self._log.error(error)
        await asyncio.sleep(_RETRY_FATAL_S)
        raise RelaunchError

    async def refuse(self, error: str) -> None:
        """The life of one that cannot even be launched."""

        async def relaunch_on_change(watch: SettingsWatch) -> None:
            await watch.change()
            raise RelaunchError

        if self.watch:
            self.beside(relaunch_on_change(self.watch))
        await self.wait_out(error)

    async def _live(self, life: Callable[[], Coroutine[Any, Any, None]]) -> None:
        await self.endpoint.listen(self._settings.host, self._settings.port)
        await life()

    async def _main(self, life: Callable[[], Coroutine[Any, Any, None]]) -> BaseException | None:
        self._life = asyncio.create_task(self._live(life))
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._end, None)
        await asyncio.wait([self._life])
        return self._cause if self._life.cancelled() else self._life.exception()

    def run(self, life: Callable[[], Coroutine[Any, Any, None]]) -> NoReturn:
        error, code = asyncio.new_event_loop().run_until_complete(self._main(life)), 0
        if isinstance(error, RelaunchError):
            self._log.info("beginning again")
            sys.stderr.flush()
            os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
        if error is None:
            self._log.info("stopped")
        elif cause := fatal_cause(error):
            self._log.error(cause)
            code = FATAL_EXIT
        else:
            self._log.error(f"crashed: {error!r}", exc_info=error)
            code = 1
        sys.stderr.flush()
        os._exit(code)  # a thread may still be compiling, and cannot be interrupted
