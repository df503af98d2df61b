"""Opening a local run's Redis to other machines, through TLS and behind a password of its own.

The TLS ends in this process, since not every build of Redis has it. Only games and nets pass through.
"""

import asyncio
import contextlib
import datetime
import ipaddress
import secrets
import shlex
import socket
import ssl
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from sai_common.base.errors import SaiError
from sai_common.base.files import write_atomically
from sai_common.bus.pinning import pin_of
from sai_common.run.paths import RunPaths

_PASSWORD_FILE, _KEY_FILE = "password", "key.pem"
_HANDSHAKE_S = 10
_CHUNK_BYTES = 2**16


@dataclass(frozen=True)
class Address:
    """Where a run listens. The host is in numbers."""

    host: str
    port: int

    def names(self) -> list[str]:
        """HOST:PORT for each address of this machine, if it listens on them all."""
        hosts = [own := ipaddress.ip_address(self.host)]
        if own.is_unspecified:
            cards = [item for card in psutil.net_if_addrs().values() for item in card]
            found = [
                ipaddress.ip_address(item.address) for item in cards if item.family == _family(self.host)
            ]
            outer = [host for host in found if not (host.is_loopback or host.is_link_local)]
            hosts = outer or found
        return [f"[{host}]:{self.port}" if host.version == 6 else f"{host}:{self.port}" for host in hosts]


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def free_address(text: str) -> Address:
    """HOST:PORT, if this machine can listen there. Port 0 takes any."""
    try:
        parts = urlsplit(f"//{text}")
        if not parts.hostname or parts.port is None or parts.netloc != text or "@" in text:
            raise ValueError(text)
        with socket.create_server((parts.hostname, parts.port), family=_family(parts.hostname)) as probe:
            return Address(*probe.getsockname()[:2])
    except ValueError:
        raise SaiError(f"--listen takes HOST:PORT, such as 0.0.0.0:7379, not {text!r}") from None
    except OSError as error:
        raise SaiError(f"cannot listen on {text}: {str(error.strerror).partition(' (while')[0]}") from error


def stored_password(directory: Path) -> str | None:
    try:
        return (RunPaths(directory).listening_secrets / _PASSWORD_FILE).read_text().strip() or None
    except OSError:
        return None


def _new_key_and_certificate() -> bytes:
    """Guests trust it by its hash alone, so its name and dates mean nothing."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=sai")
    dates = datetime.datetime(2020, 1, 1), datetime.datetime(9999, 12, 31)
    builder = x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *dates)
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM)
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()) + certificate


async def _pass_on(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while data := await reader.read(_CHUNK_BYTES):
            writer.write(data)
            await writer.drain()


class Door:
    """A run's way in. Its secrets stay with the run, so that other machines come back when the run does."""

    def __init__(self, address: Address, directory: Path) -> None:
        self._address, folder = address, RunPaths(directory).listening_secrets
        folder.mkdir(mode=0o700, exist_ok=True)
        (RunPaths(directory).redis / _PASSWORD_FILE).unlink(missing_ok=True)  # 0.3.0 sent that one in clear
        self.password = stored_password(directory) or secrets.token_hex(16)
        write_atomically(folder / _PASSWORD_FILE, self.password.encode(), new_mode=0o600)
        if not (key := folder / _KEY_FILE).exists():
            write_atomically(key, _new_key_and_certificate(), new_mode=0o600)
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            self._tls.load_cert_chain(key)
            text = key.read_text()
            self._pin = pin_of(ssl.PEM_cert_to_DER_cert(text[text.index("-----BEGIN CERTIFICATE") :]))
        except (ssl.SSLError, ValueError) as error:
            raise SaiError(f"{key} is damaged; delete it, and give other machines the new address") from error

    def join_commands(self) -> list[str]:
        """With the password in a variable, which `ps` does not show."""
        urls = (shlex.quote(f"rediss://{name}/{self._pin}") for name in self._address.names())
        return [f"SAI_REDIS_PASSWORD={self.password} sai join {url}" for url in urls]

    @contextlib.asynccontextmanager
    async def opened_to(self, server_socket: Path) -> AsyncIterator[None]:
        guests: set[asyncio.StreamWriter] = set()

        async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            guests.add(writer)
            with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
                writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                from_server, to_server = await asyncio.open_unix_connection(server_socket)
                await asyncio.gather(_pass_on(reader, to_server), _pass_on(from_server, writer))
            guests.discard(writer)

        server = await asyncio.start_server(
            serve, self._address.host, self._address.port, ssl=self._tls, ssl_handshake_timeout=_HANDSHAKE_S
        )
        try:
            yield
        finally:
            server.close()
            for guest in guests:
                guest.transport.abort()
