"""The life of a service: finding its run, surviving Redis, and stopping cleanly."""

import asyncio
import contextlib
import os
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

import structlog
from redis.exceptions import RedisError

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.bus import uploads
from sai_common.bus.connection import FULL_ADVICE, Bus, alive_key, is_full
from sai_common.bus.events import Events
from sai_common.bus.exclusive import Lease, folder_identity, try_lock
from sai_common.bus.folders import FolderServer
from sai_common.bus.launch import Launch, RunSource
from sai_common.bus.metrics import Metrics
from sai_common.bus.process import Process, RelaunchError, SettingsWatch, fatal_cause
from sai_common.bus.service import Context, Service, Step, every
from sai_common.bus.tasks import cancel_all
from sai_common.config.loading import merge, process_settings, validate
from sai_common.run.identity import Run
from sai_common.run.paths import RunPaths
from sai_common.run.presence import STARTING, Presence

_HEARTBEAT_S = 1.0
_WIND_DOWN_S, _STOP_TIMEOUT_S = 10.0, 6.0  # a spot node gives 15 to 30 s
_ADVICE_EVERY_S = 60

Result = TypeVar("Result")


class _SettingsChangedError(Exception):
    pass


async def _until_done(task: asyncio.Task[None], watching: list[asyncio.Task[None]]) -> None:
    """Raises the error of the first of them all that fails."""
    pending = {task, *watching}
    while task in pending:
        done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
        for one in done:
            one.result()


class Runner:
    """Making one checks the launch."""

    def __init__(self, kind: type[Service], launch: Launch, process: Process) -> None:
        self._kind, self._launch, self._paths = kind, launch, RunPaths(launch.directory)
        self._process, self._instance, self._endpoint = process, process.instance, process.endpoint
        namespace = validate(process_settings(launch.overrides)).bus.namespace
        self._bus = Bus(launch.redis_url, namespace)
        for url in launch.leaf_urls:
            Bus(url, namespace)  # refuses a bad one now
        self._events = Events(launch.mqtt_url, namespace, kind.name)
        self._service: Service | None = None
        self._awaited = self._redis_problem = self._settings_problem = ""
        self._next_advice_s = 0.0
        self._has_started = False
        self._beats = 0
        self._log = structlog.get_logger()
        process.obstacle = self._obstacle

    def _obstacle(self) -> str:
        if self._redis_problem:
            return f"Redis at {self._bus.description} fails with {self._redis_problem}"
        if not self._has_started:
            return f"it is waiting for {self._awaited or STARTING}"
        return self._settings_problem

    def _new_source(self) -> RunSource:
        return self._kind.run_source(self._kind.name, self._launch, self._bus)

    async def _watch_parent(self) -> None:
        while os.getppid() == self._launch.parent_pid:
            await asyncio.sleep(1)

    async def _follow_settings(self, watch: SettingsWatch) -> None:
        """A run goes on under its former settings while the new ones are wrong."""
        while True:
            settings, self._settings_problem = await watch.change(), ""
            try:
                if isinstance(settings, str):
                    raise SaiError(settings)
                is_changed = await asyncio.to_thread(self._new_source().is_changed_by, settings)
                if is_changed or self._process.error:
                    raise RelaunchError
            except (SaiError, OSError) as error:
                self._settings_problem = f"its new settings are refused: {error}"
                self._log.error(self._settings_problem)

    async def _admit_pushes(self) -> None:
        """A push holds the run. Its files are replaced only in a process that has never used them."""
        is_held = partial(self._retrying, partial(uploads.is_held, self._bus))
        was_held = await is_held()

        async def follow_hold() -> None:
            while await is_held() == was_held:
                await asyncio.sleep(_HEARTBEAT_S)
            raise RelaunchError

        receiver = uploads.Receiver(self._bus, self._paths, self._kind.name, was_held)
        for work in (follow_hold(), self._repeat(receiver.claim), self._repeat(receiver.serve)):
            self._process.beside(work)
        if was_held:
            await self._wait_for(
                "`sai push` to finish; if it was interrupted, repeat it", partial(asyncio.sleep, 0)
            )

    async def _lock_folder(self) -> None:
        folder = self._paths.folder(self._kind.name)
        folder.mkdir(parents=True, exist_ok=True)

        async def attempt() -> object:
            return try_lock(self._paths.service_lock(self._kind.name))

        self._lock = await self._wait_for(f"another {self._kind.name} to leave {folder}", attempt)

    async def live(self) -> None:
        self._log.info("starting", port=self._endpoint.port, redis=self._bus.description)
        process, is_local = self._process, self._launch.parent_pid is not None
        if is_local:
            process.beside(self._watch_parent())
        if process.watch:
            process.beside(self._follow_settings(process.watch))
        try:
            if self._kind.stateful:
                await self._lock_folder()
            if self._kind.stateful and not is_local:  # the guests of `sai train` must not replace its files
                await self._admit_pushes()
            while True:
                try:
                    await self._serve_run()
                except _SettingsChangedError:
                    self._log.info("the run's settings changed")
        except (SaiError, OSError) as error:
            if not (process.watch and (cause := fatal_cause(error))):
                raise
            await process.wait_out(cause)

    async def _wait_for(self, what: str, attempt: Callable[[], Awaitable[Result | None]]) -> Result:
        while not (result := await self._retrying(attempt)):
            if self._awaited != what:
                self._log.info(f"waiting for {what}")
            self._awaited = what
            await asyncio.sleep(0.5)
        self._awaited = ""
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
                await self._bus.recover_from(error)
                if self._service:
                    await self._service.recover_other_links(error)
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, 2.0)

    async def _take_lease(self, run: Run, source: RunSource) -> Lease:
        name = self._kind.name
        lease = Lease(self._bus, name, folder_identity(self._paths, name, run.id))
        await self._wait_for(f"another {name} to stop", lease.hold)
        await self._retrying(partial(source.take_over, run))
        return lease

    async def _serve_run(self) -> None:
        source = self._new_source()
        published = await self._wait_for(source.awaited, source.find)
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
        self._service = service = self._kind(context)
        lease = await self._take_lease(run, source) if service.stateful else None
        self._endpoint.show(service.metrics)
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
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_WIND_DOWN_S):
                    if self._has_started:
                        await service.wind_down()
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
        waiting_for = (
            f"other settings, as {self._settings_problem}" if self._settings_problem else service.waiting_for
        )
        presence = Presence(
            service=service.name,
            instance=self._instance,
            run=service.run.id,
            version=__version__,
            beats=self._beats,
            pid=os.getpid(),
            port=self._endpoint.port,
            waiting_for=waiting_for if self._has_started else STARTING,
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
        self._endpoint.show(Metrics())
