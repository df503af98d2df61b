"""The Redis that a server starts for its own leaves, so that the bus grows with the servers."""

import asyncio
import contextlib
import ipaddress
import secrets
import socket
from urllib.parse import quote, urlsplit

from redis.exceptions import RedisError

from sai_common.base.errors import SaiError
from sai_common.base.parentage import end_with_parent
from sai_common.bus.connection import Bus
from sai_common.bus.embedded import password_options, server_command, server_program, socket_folder

_MOST_MEMORY = "512mb"
_ANY_PORT = 9  # nothing is sent to it


def _address_for_workers(family: socket.AddressFamily, host: str, run_bus: Bus) -> str:
    """One that listens everywhere gives the address by which it reaches the run's Redis."""
    if ipaddress.ip_address(host).is_unspecified:
        with socket.socket(family, socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
            probe.connect((urlsplit(run_bus.description).hostname or "localhost", _ANY_PORT))
            host = probe.getsockname()[0]
    return f"[{host}]" if family == socket.AF_INET6 else host


class OwnRedis:
    """It listens where the service's metrics do, behind a password of its own. On loopback it has no port."""

    def __init__(self, host: str, run_bus: Bus) -> None:
        self._cleanup, password = contextlib.AsyncExitStack(), secrets.token_hex(16)
        folder = self._cleanup.enter_context(socket_folder())
        self._command = [
            *server_command(server_program(), folder, folder / "leaves"),
            "--maxmemory",
            _MOST_MEMORY,
        ]
        self._command += [*password_options(password), "+info", "--loglevel", "warning"]
        self.url_for_workers = f"unix://:{password}@{quote(str(folder / 'leaves'))}"
        self.bus = Bus(self.url_for_workers, run_bus.namespace)
        family, *_, address = socket.getaddrinfo(host or "0.0.0.0", 0, type=socket.SOCK_STREAM)[0]
        if not ipaddress.ip_address(host := str(address[0])).is_loopback:
            with socket.create_server((host, 0), family=family) as probe:
                port = probe.getsockname()[1]
            self._command += ["--bind", host, "--port", str(port)]
            self.url_for_workers = f"redis://:{password}@{_address_for_workers(family, host, run_bus)}:{port}"

    async def start(self) -> None:
        self._process = await asyncio.create_subprocess_exec(
            *self._command,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
            process_group=0,  # Ctrl-C must let the server answer its last requests
            preexec_fn=end_with_parent,
        )
        self._cleanup.push_async_callback(self._end)
        while self._process.returncode is None:
            with contextlib.suppress(RedisError):
                await self.bus.redis.ping()
                return
            await asyncio.sleep(0.05)
        raise SaiError(f"its own Redis does not start: {await self._last_words()}; give --leaf-redis-url")

    async def _last_words(self) -> str:
        output, _ = await self._process.communicate()
        return output.decode(errors="replace").strip().rpartition("\n")[2]

    async def watch(self) -> None:
        """A new server brings a new one."""
        raise RuntimeError(f"its own Redis has ended: {await self._last_words()}")

    async def _end(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            self._process.kill()
        await self._process.wait()

    async def close(self) -> None:
        await self._cleanup.aclose()
