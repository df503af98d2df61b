"""The base of every service. `runner.py` gives it a process to live in."""

import asyncio
import shutil
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeAlias

import structlog
from redis.exceptions import RedisError

from sai_common.bus.connection import Bus
from sai_common.bus.events import Events
from sai_common.bus.inbox import Inbox
from sai_common.bus.launch import Follower, RunSource
from sai_common.bus.messages import BadMessageError, Message, Stream
from sai_common.bus.metrics import Metrics
from sai_common.run.documents import Documents
from sai_common.run.identity import Run
from sai_common.run.paths import RunPaths
from sai_common.run.presence import Report

Step: TypeAlias = Callable[[], Awaitable[None]]
"""Called again and again. If Redis fails it is simply called again, so it must be safe to repeat."""


@dataclass(frozen=True)
class Context:
    """What the runner gives a service: its run, its connections and its folder."""

    run: Run
    instance: str
    bus: Bus
    events: Events
    paths: RunPaths
    """Only a stateful service uses the run directory, and only its own folder."""
    is_paused: Callable[[], bool] = bool
    """For the scheduler, which tells the others."""
    leaf_urls: tuple[str, ...] = ()
    leaf_password: str | None = None


class Service(ABC):
    """The base of the six services. The runner repeats each of its steps until it stops."""

    name: ClassVar[str]
    stateful: ClassVar[bool] = False
    """A run has one of each stateful service."""
    run_source: ClassVar[type[RunSource]] = Follower

    def __init__(self, context: Context) -> None:
        self.run, self.config, self.instance = context.run, context.run.config, context.instance
        self.bus, self.events = context.bus, context.events
        self.settings_id = self.run.settings_id
        self.paths, self.folder = context.paths, context.paths.folder(self.name)
        self.documents = Documents(self.paths, self.report_damage)
        """The next heartbeat copies them to Redis."""
        self.log, self._event_loop = structlog.get_logger(), asyncio.get_running_loop()
        self.metrics = Metrics()
        self.waiting_for = ""
        """Why the service is idle, in words for the live view."""
        self._dead_letters = self.metrics.counter("dead_letters", "Messages that could not be handled")
        if self.stateful:
            observe, usage = self.metrics.observe, partial(shutil.disk_usage, self.folder)
            observe("volume_free_bytes", "Room left for the service's folder", lambda: usage().free)
            observe("volume_size_bytes", "Size of the volume that holds it", lambda: usage().total)
        self._shared: dict[str, bytes] = {}

    async def start(self) -> None:  # noqa: B027
        """Slow set-up. It is not repeated if Redis fails."""

    @abstractmethod
    def steps(self) -> list[Step]:
        """They run side by side until the service stops."""

    async def wind_down(self) -> None:  # noqa: B027
        """Called before the steps are cancelled, if `start` finished. It has a few seconds."""

    async def stop(self) -> None:  # noqa: B027
        """Called after the steps are cancelled, if `start` finished."""

    async def release(self) -> None:  # noqa: B027
        """Called last, whatever has failed: give back what the service holds on this machine."""

    async def recover_other_links(self, error: RedisError) -> None:  # noqa: B027
        """As `Bus.recover_from`, for another Redis that it needs."""

    async def check_other_links(self) -> None:  # noqa: B027
        """Raises RedisError while another Redis that it needs is away."""

    def report(self) -> Report | None:
        """What other services and `sai status` may know of this process."""
        return None

    def inbox(
        self,
        stream: Stream[Message],
        bus: Bus | None = None,
        in_hand: Callable[[], Collection[bytes]] = tuple,
    ) -> Inbox[Message]:
        consumer = self.name if self.stateful else self.instance
        seconds = self.config.bus.reclaim_seconds
        return Inbox(bus or self.bus, stream, self.name, consumer, seconds, self._count_dead_letter, in_hand)

    def alert(self, problem: str, **details: Any) -> None:
        """Any thread may call it."""
        self.log.warning(problem, **details)
        self._event_loop.call_soon_threadsafe(partial(self.events.emit, "alert", problem=problem, **details))

    def _count_dead_letter(self, stream: str, error: BadMessageError) -> None:
        self._dead_letters.inc()
        self.alert("dead letter", stream=stream, kind=error.kind, reason=str(error))

    def report_damage(self, reason: str) -> None:
        self.alert("damaged file", reason=reason)

    async def share_documents(self) -> None:
        if not (encoded := self.documents.encoded.copy()):
            return
        key = self.bus.key("documents")
        if not await self.bus.redis.hexists(key, next(iter(encoded))):
            self._shared = {}
        if changed := {name: data for name, data in encoded.items() if self._shared.get(name) is not data}:
            await self.bus.redis.hset(key, mapping=changed)
            self._shared |= changed


def every(seconds: float, step: Step) -> Step:
    async def step_then_rest() -> None:
        await step()
        await asyncio.sleep(seconds)

    return step_then_rest
