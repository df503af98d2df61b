"""Fetching the trainer's game files through Redis, a page at a time, for those who cannot see its folder."""

import asyncio
import contextlib
import uuid
from pathlib import Path

import msgpack
from pydantic import Field
from redis.exceptions import OutOfMemoryError

from sai_common.bus.connection import BLOCK_MS, Bus
from sai_common.bus.messages import BadMessageError, decode, encode
from sai_common.errors import SaiError
from sai_common.run.store import OnDamage, game_files, games_in
from sai_common.search.games import Count, Data, Game, Name

_REQUESTS, _LEFT_FILE = "game_file_requests", "last_game_file"
_PAGE_BYTES = 4 * 2**20
_PATIENCE_S = 30


class _Request(Data):
    id: Name
    before: int | None = Field(ge=0)
    """Asks for the newest file whose number is below this."""
    offset: Count


def _page(folder: Path, before: int | None, offset: int) -> bytes:
    """The file's number and some of its bytes. The number is 0 if there is no such file."""
    files = [path for path in game_files(folder) if before is None or int(path.stem) < before]
    if not files:
        return bytes(msgpack.packb([0, b""]))
    with files[-1].open("rb") as file:
        file.seek(offset)
        return bytes(msgpack.packb([int(files[-1].stem), file.read(_PAGE_BYTES)]))


async def serve_request(bus: Bus, folder: Path) -> None:
    """A step of the trainer."""
    if found := await bus.redis.blpop(bus.key(_REQUESTS), BLOCK_MS / 1000):
        with contextlib.suppress(BadMessageError):
            request = decode(found[1], _Request)
            key = bus.key(f"game_file:{request.id}")
            page = await asyncio.to_thread(_page, folder, request.before, request.offset)
            await bus.redis.pipeline().rpush(key, page).expire(key, _PATIENCE_S).execute()


async def leave_last_file(bus: Bus, folder: Path) -> None:
    """As the trainer stops, so that its newest games can still be had."""
    for path in game_files(folder)[-1:]:
        with path.open("rb") as file, contextlib.suppress(OutOfMemoryError):
            file.seek(max(0, path.stat().st_size - _PAGE_BYTES))
            await bus.redis.set(bus.key(_LEFT_FILE), file.read())


async def _fetch_file(bus: Bus, before: int | None) -> tuple[int, bytes]:
    data, requests = b"", bus.key(_REQUESTS)
    while True:
        request = _Request(id=uuid.uuid4().hex, before=before, offset=len(data))
        await bus.redis.pipeline().rpush(requests, encode(request)).expire(requests, _PATIENCE_S).execute()
        for _ in range(_PATIENCE_S * 1000 // BLOCK_MS):
            if reply := await bus.redis.blpop(bus.key(f"game_file:{request.id}"), BLOCK_MS / 1000):
                break
        else:
            raise SaiError("the trainer does not answer: it may still be starting, or be older than this sai")
        number, page = msgpack.unpackb(reply[1])
        data, before = data + page, number + 1
        if len(page) < _PAGE_BYTES:
            return number, data


async def fetch_last_games(bus: Bus, count: int, on_warning: OnDamage) -> list[Game]:
    """Oldest first. The end of the newest file may be half written, so damage is passed over in silence."""
    games: list[Game] = []
    if not any(process["service"] == "trainer" for process in await bus.presence()):
        games = games_in(await bus.redis.get(bus.key(_LEFT_FILE)) or b"", bus.description)
        if 0 < len(games) < count:
            on_warning(f"the trainer is not running, and left only its last {len(games):,} games in Redis")
        return games[-count:]
    before = None
    while len(games) < count and before != 0:
        before, data = await _fetch_file(bus, before)
        games[:0] = games_in(data, bus.description)
    return games[-count:]
