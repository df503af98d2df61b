"""The servers and services that one command runs on this machine."""

import asyncio
import os
import signal
import sys
import time
from pathlib import Path
from urllib.parse import quote

from sai_common.base.cores import usable_cores
from sai_common.base.errors import SaiError
from sai_common.base.urls import with_password
from sai_common.bus.connection import Bus
from sai_common.bus.embedded import claim_server_program, server_command
from sai_services.local.processes import Child

# Self-play can use any amount of CPU, so it yields to the trainer. Workers and the inference server get the
# same priority: a worker that could interrupt the server's thread while that held the GIL would stall all
# the server's other threads.
_NICENESS = {"inference": 6, "worker": 6}


def default_workers() -> int:
    return -(-usable_cores() // 4)


def _numbered(name: str, number: int) -> str:
    return f"{name}-{number + 1}" if number else name


def stop_signal() -> asyncio.Event:
    """It is set when the user or the system asks this process to end."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup must keep working
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


class Children:
    """Starts them, watches them, and stops them in order."""

    def __init__(self, logs: Path, sockets: Path) -> None:
        self._logs, self._sockets = logs, sockets
        self.servers: list[Child] = []
        self.services: list[Child] = []
        self.leaf_urls: list[str] = []
        self._supervisors: list[asyncio.Task[None]] = []
        self._notices: list[str] = []

    def _launch(self, name: str, command: list[str], environment: dict[str, str], niceness: int = 0) -> Child:
        child = Child(name, command, environment, self._logs / f"{name}.log", niceness)
        self._supervisors.append(asyncio.create_task(child.supervise()))
        return child

    def server_url(self, name: str) -> str:
        return f"unix://{quote(str(self._sockets / name))}"

    async def start_server(self, name: str, folder: Path, *options: str, password: str | None = None) -> None:
        """Without `options` that say otherwise, it has no port."""
        command = [*server_command(claim_server_program(folder), folder, self._sockets / name), *options]
        self.servers.append(self._launch(f"redis-{name}", command, dict(os.environ)))
        probe, deadline_s = Bus(with_password(self.server_url(name), password), ""), time.monotonic() + 60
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

    async def _own_variables(self, service: str, count: int, gpus: list[str]) -> list[dict[str, str]]:
        """For each process. Each GPU gets a server, and each server a Redis, which only this machine uses."""
        if service != "inference":
            return [{"SAI_LEAF_REDIS_URL": " ".join(self.leaf_urls)} if service == "worker" else {}] * count
        own = [{"CUDA_VISIBLE_DEVICES": gpu} for gpu in gpus] or [{}]
        for number, variables in enumerate(own):
            await self.start_server(name := _numbered("leaves", number), self._sockets)
            variables["SAI_LEAF_REDIS_URL"] = self.server_url(name)
            self.leaf_urls.append(self.server_url(name))
        return own

    async def start_services(
        self,
        counts: dict[str, int],
        variables: dict[str, str],
        first_port: int,
        gpus: list[str],
        *options: str,
    ) -> None:
        """They see no `SAI_*` variable but these. Their ports count up from the first, unless it is 0."""
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SAI_")}
        environment |= variables | {"SAI_SERVICE__HOST": "127.0.0.1"}
        for service, count in counts.items():
            command = [sys.executable, "-P", "-m", "sai_services.cli", "service", service, *options]
            command.append(f"--parent-pid={os.getpid()}")
            for number, own in enumerate(await self._own_variables(service, count, gpus)):
                name = f"worker-{number + 1}" if service == "worker" else _numbered(service, number)
                own = (
                    environment
                    | own
                    | {"SAI_SERVICE__PORT": str(first_port and first_port + len(self.services))}
                )
                self.services.append(self._launch(name, command, own, _NICENESS.get(service, 0)))

    def check(self) -> None:
        """Raises SaiError if one of them cannot go on."""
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
        await asyncio.gather(*(child.stop(1.5) for child in self.servers))
        await asyncio.gather(*self._supervisors, return_exceptions=True)
