"""Opening a local run's Redis to other machines, behind a password of its own."""

import hashlib
import ipaddress
import os
import secrets
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from sai_common.errors import SaiError

_PASSWORD_FILE = "redis/password"


@dataclass(frozen=True)
class Address:
    """Where a run listens. The host is in numbers."""

    host: str
    port: int

    def server_options(self, password: str) -> list[str]:
        """Any user can read a command line, so it has only the hash. Nobody may reconfigure the server."""
        rights = ["on", f"#{hashlib.sha256(password.encode()).hexdigest()}", "~*", "+@all", "-@dangerous"]
        return ["--bind", self.host, "--port", str(self.port), "--user", "default", *rights]

    def urls(self, password: str) -> list[str]:
        """One for each address of this machine, if it listens on them all."""
        hosts = [own := ipaddress.ip_address(self.host)]
        if own.is_unspecified:
            cards = [item for card in psutil.net_if_addrs().values() for item in card]
            found = [
                ipaddress.ip_address(item.address) for item in cards if item.family == _family(self.host)
            ]
            outer = [host for host in found if not (host.is_loopback or host.is_link_local)]
            hosts = outer or found
        names = [f"[{host}]" if host.version == 6 else str(host) for host in hosts]
        return [f"redis://:{password}@{name}:{self.port}" for name in names]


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
        return (directory / _PASSWORD_FILE).read_text().strip() or None
    except OSError:
        return None


def lasting_password(directory: Path) -> str:
    """It stays with the run, so that other machines come back by themselves when the run does."""
    if not (password := stored_password(directory)):
        password, path = secrets.token_hex(16), directory / _PASSWORD_FILE
        path.parent.mkdir(exist_ok=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            file.write(password)
    return password
