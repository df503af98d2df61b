"""The trainer's newest games through Redis, whether it runs or has stopped."""

import contextlib
from pathlib import Path

from redis.exceptions import OutOfMemoryError

from sai_common.bus.connection import Bus
from sai_common.bus.folders import PAGE_BYTES, fetch_file, list_files
from sai_common.games.game import Game
from sai_common.run.store import OnDamage, game_files, games_in

_LEFT_FILE = "last_game_file"


async def leave_last_file(bus: Bus, folder: Path) -> None:
    """As the trainer stops, so that its newest games can still be had."""
    for path in game_files(folder)[-1:]:
        with path.open("rb") as file, contextlib.suppress(OutOfMemoryError):
            file.seek(max(0, path.stat().st_size - PAGE_BYTES))
            await bus.redis.set(bus.key(_LEFT_FILE), file.read())


async def fetch_last_games(bus: Bus, count: int, on_warning: OnDamage) -> list[Game]:
    """Oldest first. The end of the newest file may be half written, so damage is passed over in silence."""
    games: list[Game] = []
    if not any(process.service == "trainer" for process in await bus.presence()):
        games = games_in(await bus.redis.get(bus.key(_LEFT_FILE)) or b"", bus.description)
        if 0 < len(games) < count:
            on_warning(f"the trainer is not running, and left only its last {len(games):,} games in Redis")
        return games[-count:]
    for name in reversed(await list_files(bus, "trainer")):
        if (
            name.endswith(".games")
            and len(games) < count
            and (found := await fetch_file(bus, "trainer", name))
        ):
            games[:0] = games_in(found[1], bus.description)
    return games[-count:]
