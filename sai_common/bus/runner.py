"""The life of a service's process: finding its run, surviving Redis, and stopping cleanly."""

import asyncio
import contextlib
import errno
import os
import signal
import socket
import sys
import time
import uuid
from collections.abc import Awaitable, Callable
from functools import partial
from typing import NoReturn, TypeVar

import structlog
from redis.exceptions import RedisError
from structlog.typing import EventDict

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.base.urls import redacted
from sai_common.bus.connection import FULL_ADVICE, Bus, alive_key, is_full
from sai_common.bus.events import Events
from sai_common.bus.exclusive import Lease, folder_identity, try_lock
from sai_common.bus.folders import FolderServer
from sai_common.bus.launch import Launch, RunSource
from sai_common.bus.metrics import Endpoint
from sai_common.bus.service import Context, Service, Step, every
from sai_common.bus.tasks import cancel_all
from sai_common.config.loading import merge, process_settings, validate
from sai_common.run.identity import Run
from sai_common.run.paths import RunPaths
from sai_common.run.presence import STARTING, Presence

FATAL_EXIT = 2
"""The exit code of a problem that a restart will not mend."""
FILE_LIMIT_ADVICE = "has reached the limit on a file's size (ulimit -f); raise it and start again"
_HEARTBEAT_S = 1.0
_STOP_TIMEOUT_S = 6.0
_ADVICE_EVERY_S = 60

Result = TypeVar("Result")


class _SettingsChangedError(Exception):
    pass


def _without_passwords(_: object, __: str, line: EventDict) -> EventDict:
    return {name: redacted(value) if isinstance(value, str) else value for name, value in line.items()}


async def _until_done(task: asyncio.Task[None], watching: list[asyncio.Task[None]]) -> None:
    """Raises the error of the first of them all that fails."""
    pending = {task, *watching}
    while task in pending:
        done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
        for one in done:
            one.result()


class _Runner:
    """The life of one service's process, from finding its run to stopping."""

    def __init__(self, kind: type[Service], launch: Launch) -> None:
        self._kind, self._launch, self._paths = kind, launch, RunPaths(launch.directory)
        self._local = validate(process_settings(launch.overrides))
        self._instance = f"{kind.name}-{socket.gethostname()[-40:]}-{uuid.uuid4().hex[:6]}"
        namespace = self._local.bus.namespace
        self._bus = Bus(launch.redis_url, namespace)
        for url in launch.leaf_urls:
            Bus(url, namespace)  # refuses a bad one now
        self._events = Events(launch.mqtt_url, namespace, kind.name)
        self._endpoint = Endpoint()
        self._redis_problem = ""
        self._next_advice_s = 0.0
        self._has_started = False
        self._beats = 0
        structlog.configure(
            processors=[
                lambda _, __, line: {**line, "service": kind.name, "instance": self._instance},
                structlog.processors.add_log_level,
                structlog.processors.TimeStamper(fmt="iso"),
                structlog.processors.format_exc_info,
                _without_passwords,
                structlog.processors.JSONRenderer(),
            ],
            wrapper_class=structlog.make_filtering_bound_logger(self._local.service.log_level),
            logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        )
        self._log = structlog.get_logger()

    async def main(self) -> int:
        """Returns the exit code."""
        life = asyncio.create_task(self._live())
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, lambda: life.cancelling() or life.cancel())
        watch = asyncio.create_task(self._watch_parent())
        await asyncio.wait([life])
        watch.cancel()
        if life.cancelled():
            self._log.info("stopped")
            return 0
        error = life.exception()
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            error = SaiError(f"the disk is full, writing {error.filename}; free some space and start again")
        if isinstance(error, OSError) and error.errno == errno.EFBIG:
            error = SaiError(f"{error.filename} {FILE_LIMIT_ADVICE}")
        if isinstance(error, SaiError | PermissionError):
            self._log.error(str(error))
            return FATAL_EXIT
        self._log.error(f"crashed: {error!r}", exc_info=error)
        return 1

    async def _watch_parent(self) -> None:
        while self._launch.parent_pid:
            if os.getppid() != self._launch.parent_pid:
                os.kill(os.getpid(), signal.SIGTERM)
            await asyncio.sleep(1)

    async def _live(self) -> None:
        await self._endpoint.listen(self._local.service.host, self._local.service.port)
        self._log.info("starting", port=self._endpoint.port, redis=self._bus.description)
        if self._kind.stateful:
            folder = self._paths.folder(self._kind.name)
            folder.mkdir(parents=True, exist_ok=True)

            async def lock_folder() -> object:
                return try_lock(self._paths.service_lock(self._kind.name))

            self._lock = await self._wait_for(f"another {self._kind.name} to leave {folder}", lock_folder)
        while True:
            try:
                await self._serve_run()
            except _SettingsChangedError:
                self._log.info("the run's settings changed")

    async def _wait_for(self, what: str, attempt: Callable[[], Awaitable[Result | None]]) -> Result:
        has_said = False
        while not (result := await self._retrying(attempt)):
            if not has_said:
                self._log.info(f"waiting for {what}")
            has_said = True
            await asyncio.sleep(0.5)
        return result

    async def _retrying(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        delay_s = 0.1
        while True:
            if (task := asyncio.current_task()) and task.cancelling():  # Redis' client may have swallowed it
                raise asyncio.CancelledError
            try:
                return await attempt()
            except RedisError as error:
                if not self._redis_problem:
                    self._log.warning(
                        "Redis failed; retrying", redis=self._bus.description, error=str(error)[-300:]
                    )
                if is_full(error) and time.monotonic() > self._next_advice_s:
                    self._next_advice_s = time.monotonic() + _ADVICE_EVERY_S
                    self._log.warning(FULL_ADVICE, redis=self._bus.description)
                self._redis_problem = type(error).__name__
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, 2.0)

    async def _take_lease(self, run: Run, source: RunSource) -> Lease:
        name = self._kind.name
        lease = Lease(self._bus, name, folder_identity(self._paths, name, run.id))
        await self._wait_for(f"another {name} to stop", lease.hold)
        await self._retrying(partial(source.take_over, run))
        return lease

    async def _serve_run(self) -> None:
        source = self._kind.run_source(self._kind.name, self._launch, self._bus)
        published = await self._wait_for("the scheduler to publish the run", source.find)
        config = validate(merge(published.config.model_dump(), process_settings(self._launch.overrides)))
        run = published.model_copy(update={"config": config})
        context = Context(
            run,
            self._instance,
            self._bus,
            self._events,
            self._paths,
            self._launch.is_paused,
            self._launch.leaf_urls,
            self._launch.leaf_password,
        )
        service = self._kind(context)
        lease = await self._take_lease(run, source) if service.stateful else None
        self._endpoint.metrics, self._has_started = service.metrics, False
        self._endpoint.is_ready = lambda: self._has_started and not self._redis_problem
        service.metrics.observe("ready", "1 when started and in touch with Redis", self._endpoint.is_ready)
        beat = every(_HEARTBEAT_S, lambda: self._heartbeat(service, source, published, lease))
        background = [asyncio.create_task(self._repeat(beat))]
        background.append(asyncio.create_task(self._events.deliver(has_status=service.stateful)))
        steps = [asyncio.create_task(service.start())]
        try:
            await _until_done(steps[0], watching=background)
            self._has_started = True
            self._log.info("started", run=run.id)
            sharing = [FolderServer(self._bus, service.name, service.folder).serve] if lease else []
            steps += [asyncio.create_task(self._repeat(step)) for step in [*service.steps(), *sharing]]
            await _until_done(steps[-1], watching=background + steps)
        finally:
            await cancel_all(background + steps)
            await self._stop(service, lease)

    async def _repeat(self, step: Step) -> None:
        while True:
            await self._retrying(step)

    async def _heartbeat(
        self, service: Service, source: RunSource, published: Run, lease: Lease | None
    ) -> None:
        if lease and not await lease.hold():
            raise RuntimeError(f"another {service.name} has taken over")
        silence_s = max(service.config.bus.reclaim_seconds, 3 * _HEARTBEAT_S)
        await self._bus.claim(alive_key(self._instance), "", silence_s)
        await service.share_documents()
        if await source.has_changed(published):
            raise _SettingsChangedError
        self._beats += 1
        presence = Presence(
            service=service.name,
            instance=self._instance,
            run=service.run.id,
            version=__version__,
            beats=self._beats,
            pid=os.getpid(),
            port=self._endpoint.port,
            waiting_for=service.waiting_for if self._has_started else STARTING,
            report=service.report() if self._has_started else None,
        )
        await self._bus.announce_presence(presence)
        if self._redis_problem:
            await service.check_other_links()
            self._redis_problem = ""
            self._log.info("Redis answers again")

    async def _stop(self, service: Service, lease: Lease | None) -> None:
        has_started, self._has_started = self._has_started, False
        with contextlib.suppress(RedisError, TimeoutError):  # what is left undone expires or is reclaimed
            async with asyncio.timeout(_STOP_TIMEOUT_S):
                if has_started:
                    await service.stop()
                await self._bus.redis.delete(
                    *map(self._bus.key, (f"presence:{self._instance}", alive_key(self._instance)))
                )
                if lease:
                    await lease.release()
        await service.release()


def run_service(kind: type[Service], launch: Launch) -> NoReturn:
    runner = _Runner(kind, launch)
    code = asyncio.new_event_loop().run_until_complete(runner.main())
    sys.stderr.flush()
    os._exit(code)  # a thread may still be compiling, and cannot be interrupted
