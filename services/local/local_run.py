"""A whole run on one machine: the six services, and the embedded servers unless a Redis is given."""

import contextlib
import shutil
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from sai_common.base.errors import SaiError
from sai_common.base.files import encode_document, read_document, write_document
from sai_common.base.urls import with_password
from sai_common.bus.connection import Bus
from sai_common.bus.embedded import password_options, socket_folder
from sai_common.bus.events import Events
from sai_common.bus.exclusive import take_lock
from sai_common.config.loading import Settings, with_whole_paths
from sai_common.config.processes import BusConfig
from sai_common.net.backends import gpus_for
from sai_common.net.file import Net
from sai_common.run.directory import check_run_folder, claim_run_folder
from sai_common.run.identity import Run
from sai_common.run.origin import open_run_from, plant_first_net
from sai_common.run.paths import RUN_DOCUMENT, RunPaths
from sai_common.run.snapshot import ALL_DOCUMENTS
from sai_common.run.start_positions import StartPositions, open_start_positions
from sai_common.run.status import TrainerStatus
from sai_common.run.tensorboard import check_tensorboard
from sai_common.strength.ledger import keep_given_panel
from sai_common.strength.panel import panel_of_setting
from sai_services.local.children import Children
from sai_services.local.listening import Door, free_address
from sai_services.local.roles import SERVICES

_LEAST_FREE_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Plan:
    """What the user asked to run."""

    directory: Path
    preset: str | None
    overrides: Settings
    workers: int
    redis_url: str | None = None
    mqtt_url: str | None = None
    origin: str | None = None
    """What `--from` names."""
    listen: str | None = None
    """HOST:PORT, where other machines may join."""


def _store(directory: Path, run: Run, first_net: Net | None, starts: StartPositions | None) -> list[str]:
    """Returns lines for the user. The run's document comes last, as it makes the folder a run."""
    if first_net:
        plant_first_net(first_net, directory)
    if starts:
        starts.save(directory)
    write_document(RunPaths(directory).run, run.model_dump())
    return starts.describe() if starts else []


class LocalRun(Children):
    """The child processes of one run."""

    def __init__(self, plan: Plan, run: Run, sockets: Path, door: Door | None) -> None:
        self._paths = RunPaths(plan.directory)
        super().__init__(self._paths.logs, sockets)
        self.plan, self.run, self._door = plan, run, door
        self._password = door.password if door else None
        self.redis_url = plan.redis_url or with_password(self.server_url("bus"), self._password)
        self.bus = Bus(self.redis_url, run.config.bus.namespace)

    async def _start_servers(self) -> None:
        folder, options = self._paths.redis, ["--appendonly", "yes"]
        folder.mkdir(exist_ok=True)
        options += password_options(self._door.password) if self._door else []
        await self.start_server("bus", folder, *options, password=self._password)

    def _invitation(self) -> list[str]:
        if not self._door:
            return []
        option = "" if self.bus.namespace == BusConfig().namespace else f" --namespace {self.bus.namespace}"
        return [
            "Another machine can join, over an encrypted link. This line gives full power over the run:",
            *(f"  {command}{option}" for command in self._door.join_commands()),
        ]

    async def _claim_namespace(self) -> None:
        """A Redis that another run uses is shared under another prefix."""
        await self.bus.redis.set(self.bus.key("owner"), self.run.id, nx=True)
        published = await self.bus.document(RUN_DOCUMENT)
        owner = published["id"] if published else (await self.bus.redis.get(self.bus.key("owner"))).decode()
        if owner != self.run.id:
            self.bus.namespace = f"{self.bus.namespace[:50]}-{self.run.id}"
            self._notices.append(f"another run uses this Redis; this one's namespace is {self.bus.namespace}")
        # Or services would start on the settings of last time.
        await self.bus.redis.hdel(self.bus.key("documents"), RUN_DOCUMENT)

    def _forget_failure(self) -> None:
        """Whoever starts a run again wants it tried again."""
        with contextlib.suppress(SaiError):  # the trainer reports the damage
            if (status := TrainerStatus.read(self._paths)).failure:
                status.failure = None
                write_document(self._paths.document(status.document), status.model_dump())

    async def _share_stored_documents(self) -> None:
        """A new Redis shows the run's totals at once, and an old one forgets what the files have outdated."""
        for name in set(ALL_DOCUMENTS) - {RUN_DOCUMENT}:
            with contextlib.suppress(SaiError):  # its owner reports the damage
                if document := read_document(self._paths.document(name)):
                    await self.bus.redis.hset(self.bus.key("documents"), name, encode_document(document))

    async def start(self, first_net: Net | None, starts: StartPositions | None) -> None:
        directory = self.plan.directory
        if self.plan.redis_url is None:
            await self._start_servers()
        await self._claim_namespace()
        self._forget_failure()
        await self._share_stored_documents()
        self._notices += _store(directory, self.run, first_net, starts)
        address = None if self.plan.redis_url else self.server_url("bus")  # a given URL may hold a password
        local = {
            "redis_url": address,
            "namespace": self.bus.namespace,
            "listens": self._door is not None,
        }
        write_document(self._paths.local_address, local)
        self._notices += self._invitation()
        variables = {
            "SAI_REDIS_URL": self.redis_url,
            "SAI_MQTT_URL": self.plan.mqtt_url or "",
            "SAI_DIR": str(directory),
            "SAI_BUS__NAMESPACE": self.bus.namespace,
            "SAI_SERVICE__LOG_LEVEL": self.run.config.service.log_level,
        }
        counts = dict.fromkeys(SERVICES, 1) | {"worker": self.plan.workers}
        gpus = gpus_for(self.run.config.inference.backend)
        await self.start_services(counts, variables, self.run.config.service.port, gpus)

    def check(self) -> None:
        _check_free_space(self.plan.directory)
        super().check()

    async def stop(self) -> None:
        await self.bus.close()
        await super().stop()


def _check_free_space(directory: Path) -> None:
    if shutil.disk_usage(directory).free < _LEAST_FREE_BYTES:
        raise SaiError(
            f"the disk of {directory} is full; free some space, and the same command resumes the run"
        )


def planned_run(plan: Plan) -> tuple[Run, Net | None]:
    """The run that `plan` starts or resumes. All that can be refused is, before anything is written."""
    check_run_folder(plan.directory)
    overrides = with_whole_paths(plan.overrides, Path())
    run, first_net = open_run_from(plan.origin, plan.directory, plan.preset, overrides)
    if "panel" in overrides.get("evaluation", {}):  # else the run has its own copy
        panel_of_setting(run.config, RunPaths(plan.directory).panels)
    check_tensorboard(run.config)
    return run, first_net


async def _check_addresses(plan: Plan) -> None:
    Events(plan.mqtt_url, "", "")
    if plan.redis_url and plan.listen is not None:
        raise SaiError("--listen opens the run's own Redis; with --redis-url, `sai join` takes that URL")
    if plan.redis_url:
        probe = Bus(plan.redis_url, "")
        try:
            await probe.check()
        finally:
            await probe.close()


def _claimed(directory: Path) -> IO[bytes]:
    """Its lock."""
    directory.mkdir(parents=True, exist_ok=True)
    _check_free_space(directory)
    claim_run_folder(directory)
    return take_lock(RunPaths(directory).lock, f"another sai train is running in {directory}")


def store_run(plan: Plan) -> list[str]:
    """With a copy of every file that its settings name. Returns lines for the user."""
    run, first_net = planned_run(plan)
    starts = open_start_positions(plan.directory, run.config)
    with _claimed(plan.directory):
        keep_given_panel(plan.directory, run.config)
        return _store(plan.directory, run, first_net, starts)


@contextlib.asynccontextmanager
async def local_run(plan: Plan) -> AsyncIterator[LocalRun]:
    run, first_net = planned_run(plan)
    starts = open_start_positions(plan.directory, run.config)
    await _check_addresses(plan)
    address = None if plan.listen is None else free_address(plan.listen)
    with _claimed(plan.directory), socket_folder() as sockets:
        door = Door(address, plan.directory) if address else None
        local = LocalRun(plan, run, sockets, door)
        try:
            await local.start(first_net, starts)
            async with door.opened_to(sockets / "bus") if door else contextlib.nullcontext():
                yield local
        finally:
            await local.stop()
