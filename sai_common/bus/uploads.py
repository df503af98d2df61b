"""A stateful service's side of `sai push`: files arrive through Redis, wait aside, and replace its own."""

import asyncio
import contextlib
import hashlib
import os
import shutil
import socket
import uuid
from pathlib import Path
from typing import Annotated, Any, Literal

import msgpack
from pydantic import Field

from sai_common.base.errors import SaiError
from sai_common.base.files import decode_document, sync_folder, write_atomically
from sai_common.bus.connection import BLOCK_MS, Bus
from sai_common.bus.exclusive import folder_identity, run_of_folder
from sai_common.bus.folders import Version, is_shared_name, versions_in
from sai_common.bus.messages import BadMessageError, decode, encode
from sai_common.games.data import Count, Data, Name
from sai_common.run.identity import parse_run
from sai_common.run.paths import RunPaths

HOLD = "push"
"""While this key exists, the stateful services leave their folders alone."""
_CLAIM_S = 10
_REPLY_LIFETIME_S = 60

Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Request(Data):
    """Each may be repeated."""

    action: Literal["survey", "write", "commit"]
    id: Name = Field(default_factory=lambda: uuid.uuid4().hex)
    run: bytes = b""
    """The pushed run's document."""
    digest: Digest = "0" * 64
    offset: Count = 0
    page: bytes = b""
    files: dict[str, Digest] = Field(default_factory=dict)
    """All that the folder is to hold."""


class Survey(Data):
    """What a service's folder holds."""

    run: str | None
    is_held: bool
    files: dict[str, tuple[int, str]]
    """Each with its bytes and its digest."""
    arrived: dict[str, int]
    """By the digest of a file on its way, the bytes so far."""


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def pushed_versions(paths: RunPaths, service: str) -> dict[str, Version]:
    """A folder's tie to its run stays with the folder."""
    versions = versions_in(paths.folder(service))
    versions.pop(paths.owner(service).name, None)
    return versions


async def is_held(bus: Bus) -> bool:
    return bool(await bus.redis.exists(bus.key(HOLD)))


async def is_receiving(bus: Bus, service: str) -> bool:
    return bool(await bus.redis.exists(bus.key(f"receiver:{service}")))


async def ask(bus: Bus, service: str, request: Request, patience_s: float) -> Any:
    """None if no answer came, as when the service begins again."""
    requests = bus.key(f"uploads:{service}")
    await bus.redis.pipeline().delete(requests).rpush(requests, encode(request)).execute()
    for _ in range(round(patience_s * 1000 / BLOCK_MS)):
        if reply := await bus.redis.blpop(bus.key(f"upload:{request.id}"), BLOCK_MS / 1000):
            error, answer = msgpack.unpackb(reply[1])
            if error:
                raise SaiError(f"the {service} refuses the run: {error}")
            return answer
        is_waiting = await bus.redis.exists(requests)
        if not is_waiting and not await bus.redis.exists(
            bus.key(f"upload:{request.id}"), bus.key(f"busy:{request.id}")
        ):
            return None
    return None


class Receiver:
    """One process of a service receives at a time: the one that has claimed its key."""

    def __init__(self, bus: Bus, paths: RunPaths, service: str, is_held: bool) -> None:
        self._bus, self._paths, self._service, self._is_held = bus, paths, service, is_held
        self._folder = paths.folder(service)
        self._aside = self._folder / ".pushed"
        self._digests: dict[tuple[str, Version], str] = {}
        self._has_claim = False
        self._request: Request | None = None
        # The same after a relaunch, so that the claim need not expire first.
        self._holder = f"{socket.gethostname()}:{os.getpid()}"

    async def claim(self) -> None:
        self._has_claim = await self._bus.claim(f"receiver:{self._service}", self._holder, _CLAIM_S)
        if self._request:
            await self._bus.claim(f"busy:{self._request.id}", "", _CLAIM_S)
        await asyncio.sleep(1)

    async def serve(self) -> None:
        if not self._has_claim:
            await asyncio.sleep(0.2)
        elif found := await self._bus.redis.blpop(self._bus.key(f"uploads:{self._service}"), BLOCK_MS / 1000):
            with contextlib.suppress(BadMessageError):
                self._request = request = decode(found[1], Request)
                await self._bus.claim(f"busy:{request.id}", "", _CLAIM_S)
                key, reply = (
                    self._bus.key(f"upload:{request.id}"),
                    await asyncio.to_thread(self._reply, request),
                )
                await self._bus.redis.pipeline().rpush(key, reply).expire(key, _REPLY_LIFETIME_S).execute()
                self._request = None

    def _reply(self, request: Request) -> bytes:
        actions = {"survey": self._survey, "write": self._write, "commit": self._commit}
        try:
            return bytes(msgpack.packb([None, actions[request.action](request)]))
        except (SaiError, OSError) as error:
            return bytes(msgpack.packb([str(error), None]))

    def _files(self) -> dict[str, tuple[int, str]]:
        files = {}
        for name, version in pushed_versions(self._paths, self._service).items():
            with contextlib.suppress(FileNotFoundError):
                if (name, version) not in self._digests:
                    self._digests[name, version] = digest_of(self._folder / name)
                files[name] = version[0], self._digests[name, version]
        return files

    def _survey(self, request: Request) -> dict[str, Any]:
        parse_run(decode_document(request.run, "it"), "it")
        arrived = {path.name: path.stat().st_size for path in self._aside.glob("*")}
        run = run_of_folder(self._paths, self._service)
        return Survey(run=run, is_held=self._is_held, files=self._files(), arrived=arrived).model_dump()

    def _write(self, request: Request) -> bool:
        self._aside.mkdir(exist_ok=True)
        with (self._aside / request.digest).open("ab") as file:
            file.truncate(request.offset)
            file.write(request.page)
        return True

    def _check_arrived(self, digest: str) -> None:
        if digest_of(path := self._aside / digest) != digest:
            path.unlink()
            raise SaiError("a file was damaged on its way; push again")
        with path.open("rb") as file:
            os.fsync(file.fileno())

    def _commit(self, request: Request) -> bool:
        """Wherever this is cut short, the folder is empty or tied to the pushed run, and a repeat ends it."""
        if not self._is_held or not all(map(is_shared_name, request.files)):
            raise SaiError("it is not ready for these files; push again")
        run, present = parse_run(decode_document(request.run, "it"), "it"), self._files()
        kept = {name for name, (_, digest) in present.items() if request.files.get(name) == digest}
        wanted = {name: digest for name, digest in request.files.items() if name not in kept}
        for digest in set(wanted.values()):
            self._check_arrived(digest)
        is_another_run = run_of_folder(self._paths, self._service) != run.id
        for name in present.keys() - (kept if is_another_run else request.files.keys()):
            (self._folder / name).unlink()
        if is_another_run:
            self._paths.owner(self._service).unlink(missing_ok=True)
        folder_identity(self._paths, self._service, run.id)
        placed: dict[str, Path] = {}
        for name, digest in wanted.items():
            (path := self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            if digest in placed:
                write_atomically(path, placed[digest].read_bytes())
            else:
                placed[digest] = (self._aside / digest).replace(path)
        for folder in {path.parent for path in placed.values()}:
            sync_folder(folder)
        shutil.rmtree(self._aside, ignore_errors=True)
        return True
