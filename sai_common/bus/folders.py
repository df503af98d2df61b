"""A stateful service's files through Redis, a page at a time, for those who cannot see its folder."""

import asyncio
import contextlib
import io
import os
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias

import msgpack
from pydantic import Field

from sai_common.base.errors import SaiError
from sai_common.bus.connection import BLOCK_MS, Bus
from sai_common.bus.messages import BadMessageError, decode, encode
from sai_common.games.data import Count, Data, Name

PAGE_BYTES = 4 * 2**20
_PATIENCE_S = 30
_WANTED, _WANTED_S = "files_wanted", 600
_LISTING = ""
_TRANSIENT = ("lock", "incoming.safetensors")

Version: TypeAlias = tuple[int, int]
"""A file's bytes, and the nanosecond of its last change."""


class _Request(Data):
    id: Name
    """The same for every page of one transfer."""
    name: str = Field(max_length=1000)
    offset: Count


def version_of(status: os.stat_result) -> Version:
    return status.st_size, status.st_mtime_ns


def is_shared_name(name: str) -> bool:
    """A path that stays inside its folder, and names no lock or half-written file."""
    is_inside = all(part and not part.startswith(".") and part.isprintable() for part in name.split("/"))
    return is_inside and name not in _TRANSIENT


def versions_in(folder: Path) -> dict[str, Version]:
    versions = {}
    for path in sorted(folder.rglob("*")):
        with contextlib.suppress(FileNotFoundError):
            if is_shared_name(name := path.relative_to(folder).as_posix()) and path.is_file():
                versions[name] = version_of(path.stat())
    return versions


@dataclass
class _Transfer:
    """Its file stays open, so that one which is replaced meanwhile still arrives whole."""

    file: IO[bytes]
    version: Version
    used_s: float = 0.0


class FolderServer:
    """Answers requests for one service's files."""

    def __init__(self, bus: Bus, service: str, folder: Path) -> None:
        self._bus, self._requests, self._folder = bus, bus.key(f"file_requests:{service}"), folder
        self._transfers: dict[str, _Transfer] = {}

    async def serve(self) -> None:
        if found := await self._bus.redis.blpop(self._requests, BLOCK_MS / 1000):
            with contextlib.suppress(BadMessageError):
                request = decode(found[1], _Request)
                key, page = self._bus.key(f"file:{request.id}"), await asyncio.to_thread(self._page, request)
                await self._bus.redis.pipeline().rpush(key, page).expire(key, _PATIENCE_S).execute()
        for name, transfer in list(self._transfers.items()):
            if time.monotonic() > transfer.used_s + 2 * _PATIENCE_S:
                self._transfers.pop(name).file.close()

    def _open(self, name: str) -> _Transfer | None:
        if name == _LISTING:
            listing = msgpack.packb(versions_in(self._folder))
            return _Transfer(io.BytesIO(listing), (len(listing), 0))
        with contextlib.suppress(OSError):
            if is_shared_name(name):
                file = (self._folder / name).open("rb")
                return _Transfer(file, version_of(os.fstat(file.fileno())))
        return None

    def _page(self, request: _Request) -> bytes:
        """The file's version and some of its bytes, or nil if the file or the transfer is gone."""
        transfer = self._transfers.pop(request.id, None) if request.offset else self._open(request.name)
        if transfer is None:
            return bytes(msgpack.packb(None))
        bytes_left = max(0, transfer.version[0] - request.offset)
        transfer.file.seek(request.offset)
        page, transfer.used_s = transfer.file.read(min(bytes_left, PAGE_BYTES)), time.monotonic()
        if len(page) == PAGE_BYTES:
            self._transfers[request.id] = transfer
        else:
            transfer.file.close()
        return bytes(msgpack.packb([transfer.version, page]))


async def want_files(bus: Bus) -> None:
    """For a while, the run needs its trainer even at rest."""
    await bus.redis.set(bus.key(_WANTED), "", ex=_WANTED_S)


async def are_files_wanted(bus: Bus) -> bool:
    return bool(await bus.redis.exists(bus.key(_WANTED)))


async def _ask(bus: Bus, service: str, request: _Request) -> tuple[Version, bytes] | None:
    requests = bus.key(f"file_requests:{service}")
    await bus.redis.pipeline().rpush(requests, encode(request)).expire(requests, _PATIENCE_S).execute()
    for _ in range(_PATIENCE_S * 1000 // BLOCK_MS):
        if reply := await bus.redis.blpop(bus.key(f"file:{request.id}"), BLOCK_MS / 1000):
            page: tuple[Version, bytes] | None = msgpack.unpackb(reply[1], use_list=False)
            return page
    raise SaiError(f"the {service} does not answer: it may still be starting, or be older than this sai")


async def fetch_file(bus: Bus, service: str, name: str) -> tuple[Version, bytes] | None:
    """None if it is gone."""
    transfer, data = uuid.uuid4().hex, bytearray()
    while True:
        if reply := await _ask(bus, service, _Request(id=transfer, name=name, offset=len(data))):
            data += reply[1]
            if len(reply[1]) < PAGE_BYTES:
                return reply[0], bytes(data)
        elif data:  # the service has restarted
            data.clear()
        else:
            return None


async def list_files(bus: Bus, service: str) -> dict[str, Version]:
    """By their paths in the service's folder, in order."""
    found = await fetch_file(bus, service, _LISTING)
    listing = msgpack.unpackb(found[1], use_list=False) if found else {}
    return {name: version for name, version in listing.items() if is_shared_name(name)}
