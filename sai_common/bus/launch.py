"""What a service's process is told when it starts, and where it then finds its run."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from sai_common.bus import handover
from sai_common.bus.connection import Bus
from sai_common.bus.exclusive import run_of_folder
from sai_common.config.loading import Settings, process_settings, validate
from sai_common.run.identity import Run, parse_run
from sai_common.run.paths import RUN_DOCUMENT, STATEFUL_SERVICES, RunPaths


@dataclass(frozen=True)
class Launch:
    """What a process is told when it starts. URLs may hold passwords, so they are never settings."""

    redis_url: str
    leaf_urls: tuple[str, ...]
    leaf_password: str | None
    """For any leaf Redis whose URL has none."""
    mqtt_url: str | None
    directory: Path
    preset: str | None
    overrides: Settings
    parent_pid: int | None = None
    """Stop when this process is no longer the parent."""
    origin: str | None = None
    """For the scheduler: the net that a new run starts from."""
    is_exact: bool = False
    """For the scheduler: `overrides` are all of them, and earlier ones are undone."""
    is_paused: Callable[[], bool] = lambda: False
    awaits_push: bool = False
    """For the scheduler: it begins no run of its own."""


class RunSource(ABC):
    """Where one service gets its run from. If Redis fails, a method is called again."""

    awaited: ClassVar[str]
    """What it waits for while `find` gives nothing."""

    def __init__(self, service: str, launch: Launch, bus: Bus) -> None:
        self._service, self._launch, self._bus = service, launch, bus

    @abstractmethod
    def is_changed_by(self, overrides: Settings) -> bool:
        """Whether these, in place of the launch's, matter to it. Raises SaiError if they cannot serve."""

    @abstractmethod
    async def find(self) -> Run | None:
        """None while there is none to serve."""

    @abstractmethod
    async def has_changed(self, run: Run) -> bool:
        """Whether the service must start afresh."""

    async def take_over(self, run: Run) -> None:  # noqa: B027
        """Called once a stateful service holds its lease."""


class Follower(RunSource):
    """Serves the run that the scheduler has published."""

    awaited = "the scheduler to publish the run"

    def __init__(self, service: str, launch: Launch, bus: Bus) -> None:
        super().__init__(service, launch, bus)
        self._scheduler = handover.SchedulerWatch(bus)

    def is_changed_by(self, overrides: Settings) -> bool:
        return validate(process_settings(overrides)) != validate(process_settings(self._launch.overrides))

    async def _published(self) -> Run | None:
        document = await self._bus.document(RUN_DOCUMENT)
        return None if document is None else parse_run(document, "the run in Redis")

    async def find(self) -> Run | None:
        """A folder is tied to its run for good, so only a living scheduler's word ties it."""
        run, paths = await self._published(), RunPaths(self._launch.directory)
        if run is None or await handover.is_under_way(self._bus):
            return None
        tied_to = (run_of_folder(paths, service) for service in (self._service, "scheduler"))
        is_sure = self._service not in STATEFUL_SERVICES or run.id in tied_to
        return run if is_sure or await self._scheduler.serves(run.id) else None

    async def has_changed(self, run: Run) -> bool:
        return await self._published() not in (None, run)
