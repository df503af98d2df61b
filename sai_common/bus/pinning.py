"""Addresses that name their server's certificate, so that TLS needs no authority.

Their form is rediss://HOST:PORT/sha256-HEX.
"""

import hashlib
import re
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.asyncio.connection import SSLConnection
from redis.exceptions import ConnectionError

_NO_AUTHORITY: dict[str, Any] = {"ssl_cert_reqs": "none", "ssl_check_hostname": False}
_IMPOSTOR = "its certificate is not the one that the address names"


def pin_of(certificate: bytes) -> str:
    """Of a certificate in DER form."""
    return f"sha256-{hashlib.sha256(certificate).hexdigest()}"


class _PinnedConnection(SSLConnection):
    """It checks the certificate before anything is sent, so that an impostor never sees the password."""

    def __init__(self, pin: str, **options: Any) -> None:
        super().__init__(**options | _NO_AUTHORITY)
        self._pin = pin

    async def _connect(self) -> None:
        await super()._connect()  # type: ignore[no-untyped-call]
        writer: Any = self._writer
        if pin_of(writer.get_extra_info("ssl_object").getpeercert(binary_form=True)) != self._pin:
            await self.disconnect(nowait=True)
            raise ConnectionError(_IMPOSTOR)


class _BlockingPinnedConnection(redis.SSLConnection):
    def __init__(self, pin: str, **options: Any) -> None:
        super().__init__(**options | _NO_AUTHORITY)
        self._pin = pin

    def _connect(self) -> Any:
        link = super()._connect()  # type: ignore[no-untyped-call]
        if pin_of(link.getpeercert(binary_form=True)) != self._pin:
            link.close()
            raise ConnectionError(_IMPOSTOR)
        return link


def pinning_options(url: str, is_blocking: bool = False) -> dict[str, Any]:
    """For a connection pool. Raises ValueError for a pin that is malformed, or would not be checked."""
    parts = urlsplit(url)
    if parts.scheme == "unix" or re.fullmatch(r"[/0-9]*", parts.path):
        return {}
    if parts.scheme not in ("rediss", "valkeys") or not re.fullmatch("/sha256-[0-9a-f]{64}", parts.path):
        raise ValueError("not a pin")
    return {
        "connection_class": _BlockingPinnedConnection if is_blocking else _PinnedConnection,
        "pin": parts.path[1:],
    }
