"""A whole run on one machine: the six services, and the embedded servers unless a Redis is given."""

import asyncio
import contextlib
import os
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from sai_common.bus.connection import Bus
from sai_common.bus.events import Events
from sai_common.bus.exclusive import take_lock
from sai_common.cores import usable_cores
from sai_common.errors import SaiError
from sai_common.files import encode_document, read_document, write_document
from sai_common.net.file import Net
from sai_common.run.identity import RUN_DOCUMENT, Run, open_run
from sai_common.run.origin import open_run_from, plant_first_net
from sai_common.run.start_positions import StartPositions, open_start_positions
from sai_common.run.tensorboard import check_tensorboard
from sai_common.settings import Settings, with_whole_paths
from sai_common.strength.panel import panel_of_setting
from sai_services.local.embedded import claim_server_program
from sai_services.local.processes import Child
from sai_services.local.roles import SERVICES
from sai_services.local.snapshot import ALL_DOCUMENTS, LOCAL_DOCUMENT, LOCK_FILE

_LEAST_FREE_BYTES = 16 * 2**20
# Self-play can use any amount of CPU, so the trainer goes first. Its two halves rank alike: a worker that
# pre-empted the holder of the server's GIL would stall every inference thread.
_NICENESS = {"inference": 6, "worker": 6}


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


def default_workers() -> int:
    return -(-usable_cores() // 4)


class LocalRun:
    """The child processes of one run."""

    def __init__(self, plan: Plan, run: Run, sockets: Path) -> None:
        self.plan, self.run, self._sockets = plan, run, sockets
        self.redis_url = plan.redis_url or f"unix://{sockets}/bus"
        self.leaf_redis_url = plan.redis_url or f"unix://{sockets}/leaves"
        self.bus = Bus(self.redis_url, run.config.bus.namespace)
        self.servers: list[Child] = []
        self.services: list[Child] = []
        self._supervisors: list[asyncio.Task[None]] = []
        self._notices: list[str] = []

    def _launch(self, name: str, command: list[str], environment: dict[str, str], niceness: int = 0) -> Child:
        child = Child(name, command, environment, self.plan.directory / "logs" / f"{name}.log", niceness)
        self._supervisors.append(asyncio.create_task(child.supervise()))
        return child

    async def _start_server(self, name: str, folder: Path, *options: str) -> None:
        command = [
            str(claim_server_program(folder)),
            "--port",
            "0",
            "--unixsocket",
            str(self._sockets / name),
            "--save",
            "",
        ]
        command += [
            "--unixsocketperm",
            "700",
            "--dir",
            str(folder),
            "--maxmemory-policy",
            "noeviction",
            *options,
        ]
        self.servers.append(self._launch(f"redis-{name}", command, dict(os.environ)))
        probe, deadline_s = Bus(f"unix://{self._sockets / name}", ""), time.monotonic() + 60
        while True:
            try:
                await probe.check()
                return await probe.close()
            except SaiError as error:
                supervisor = self._supervisors[-1]
                if supervisor.done() or time.monotonic() > deadline_s:
                    cause = supervisor.exception() if supervisor.done() else "see the logs"
                    advice = f"{folder} holds only messages in transit and may be deleted"
                    raise SaiError(f"the embedded Redis does not start: {cause}; {advice}") from error
                await asyncio.sleep(0.05)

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

    async def _share_stored_documents(self) -> None:
        """A new Redis shows the run's totals at once, and an old one forgets what the files have outdated."""
        for name in set(ALL_DOCUMENTS) - {RUN_DOCUMENT}:
            with contextlib.suppress(SaiError):  # its owner reports the damage
                if document := read_document(self.plan.directory / f"{name}.json"):
                    await self.bus.redis.hset(self.bus.key("documents"), name, encode_document(document))

    async def start(self, first_net: Net | None, starts: StartPositions | None) -> None:
        directory = self.plan.directory
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SAI_")}
        if self.plan.redis_url is None:
            (directory / "redis").mkdir(exist_ok=True)
            await self._start_server("bus", directory / "redis", "--appendonly", "yes")
            await self._start_server("leaves", self._sockets)  # megabytes a second that are not worth a disk
            environment["SAI_LEAF_REDIS_URL"] = self.leaf_redis_url
        await self._claim_namespace()
        await self._share_stored_documents()
        if first_net:
            plant_first_net(first_net, directory)
        if starts:
            starts.save(directory)
            self._notices += starts.describe()
        write_document(directory / f"{RUN_DOCUMENT}.json", self.run.model_dump())
        address = None if self.plan.redis_url else self.redis_url  # a given URL may hold a password
        write_document(directory / LOCAL_DOCUMENT, {"redis_url": address, "namespace": self.bus.namespace})
        environment |= {"SAI_REDIS_URL": self.redis_url, "SAI_MQTT_URL": self.plan.mqtt_url or ""}
        environment |= {"SAI_DIR": str(directory), "SAI_BUS__NAMESPACE": self.bus.namespace}
        environment["SAI_SERVICE__LOG_LEVEL"] = self.run.config.service.log_level
        for service in SERVICES:
            command = [
                sys.executable,
                "-P",
                "-m",
                "sai_services.cli",
                "service",
                service,
                f"--parent-pid={os.getpid()}",
            ]
            for number in range(self.plan.workers if service == "worker" else 1):
                name = f"worker-{number + 1}" if service == "worker" else service
                port = self.run.config.service.port and self.run.config.service.port + len(self.services)
                own = environment | {"SAI_SERVICE__HOST": "127.0.0.1", "SAI_SERVICE__PORT": str(port)}
                self.services.append(self._launch(name, command, own, _NICENESS.get(service, 0)))

    def check(self) -> None:
        """Raises SaiError if the run cannot go on."""
        _check_free_space(self.plan.directory)
        for supervisor in self._supervisors:
            if supervisor.done():
                supervisor.result()

    def take_notices(self) -> list[str]:
        notices, self._notices = self._notices, []
        for child in self.servers + self.services:
            notices += child.notices
            child.notices.clear()
        return notices

    def suspend(self) -> None:
        """Ctrl-Z reaches this process alone. It returns once the shell has let it go on."""
        for child in self.services + self.servers:
            child.send_signal(signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        for child in self.servers + self.services:
            child.send_signal(signal.SIGCONT)

    async def stop(self) -> None:
        await asyncio.gather(*(child.stop(7) for child in self.services))
        await self.bus.close()
        await asyncio.gather(*(child.stop(1.5) for child in self.servers))
        await asyncio.gather(*self._supervisors, return_exceptions=True)


def _check_free_space(directory: Path) -> None:
    if shutil.disk_usage(directory).free < _LEAST_FREE_BYTES:
        raise SaiError(
            f"the disk of {directory} is full; free some space, and the same command resumes the run"
        )


def planned_run(plan: Plan) -> tuple[Run, Net | None]:
    """The run that `plan` starts or resumes. All that can be refused is, before anything is written."""
    overrides = with_whole_paths(plan.overrides, Path())
    if plan.origin:
        run, first_net = open_run_from(plan.origin, plan.directory, plan.preset, overrides)
    else:
        run, first_net = open_run(plan.directory, plan.preset, overrides), None
    if "panel" in overrides.get("evaluation", {}):  # else the run has its own copy
        panel_of_setting(run.config)
    check_tensorboard(run.config)
    return run, first_net


async def _check_addresses(plan: Plan) -> None:
    Events(plan.mqtt_url, "", "")
    if plan.redis_url:
        probe = Bus(plan.redis_url, "")
        try:
            await probe.check()
        finally:
            await probe.close()


@contextlib.asynccontextmanager
async def local_run(plan: Plan) -> AsyncIterator[LocalRun]:
    run, first_net = planned_run(plan)
    starts = open_start_positions(plan.directory, run.config)
    await _check_addresses(plan)
    for folder in ("logs", "scheduler"):
        (plan.directory / folder).mkdir(parents=True, exist_ok=True)
    _check_free_space(plan.directory)
    lock = take_lock(plan.directory / LOCK_FILE, f"another sai train is running in {plan.directory}")
    # A socket's path is limited to about 100 bytes, so it cannot lie in the run directory.
    with (
        lock,
        tempfile.TemporaryDirectory(
            prefix="sai-", dir="/tmp" if os.access("/tmp", os.W_OK) else None
        ) as sockets,
    ):
        local = LocalRun(plan, run, Path(sockets))
        try:
            await local.start(first_net, starts)
            yield local
        finally:
            await local.stop()
