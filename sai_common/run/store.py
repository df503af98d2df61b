"""The stored games of a run: append-only files of checksummed frames, and their running totals."""

import os
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import msgpack
from pydantic import BaseModel

from sai_common.base.files import check_format, sync_folder, write_atomically
from sai_common.games.game import Game

STORE_FORMAT = 1
GAMES_PER_FILE = 2000
_MARK = b"SAIg"
_FRAME = struct.Struct("<4sII")  # mark, length, CRC-32; then zlib-compressed msgpack

OnDamage = Callable[[str], None]


class Totals(BaseModel):
    """Sums over a run's stored games."""

    games: int = 0
    branched_games: int = 0
    positions: int = 0
    nodes: int = 0
    net_evaluations: int = 0
    moves: int = 0
    black_wins: int = 0
    white_wins: int = 0
    draws: int = 0
    resignations: int = 0
    resignations_checked: int = 0
    false_resignations: int = 0
    komi_sum: float = 0
    komi_square_sum: float = 0

    def add(self, game: Game) -> None:
        black_score = game.black_score
        self.games += 1
        self.branched_games += game.parent is not None
        self.positions += len(game.policies)
        self.nodes += game.playouts
        self.net_evaluations += game.evaluations
        self.moves += len(game.opening) + len(game.plies)
        self.black_wins += black_score == 1
        self.white_wins += black_score == 0
        self.draws += black_score == 0.5
        self.komi_sum += game.komi
        self.komi_square_sum += game.komi**2
        if game.black_area_lead is None:
            self.resignations += 1
        elif game.resigner:
            self.resignations_checked += 1
            self.false_resignations += (black_score if game.resigner == 1 else 1 - black_score) > 0


def _frame(content: object) -> bytes:
    payload = zlib.compress(msgpack.packb(content), 1)
    return _FRAME.pack(_MARK, len(payload), zlib.crc32(payload)) + payload


def _read_frames(data: bytes, source: object, on_damage: OnDamage) -> Iterator[Totals | Game]:
    offset, skipped = 0, 0
    while offset < len(data):
        start = offset + _FRAME.size
        mark, length, checksum = _FRAME.unpack_from(data, offset) if start <= len(data) else (b"", 0, 0)
        payload = data[start : start + length] if mark == _MARK else b""
        if not payload or zlib.crc32(payload) != checksum:
            following = data.find(_MARK, offset + 1)
            following = len(data) if following < 0 else following
            skipped, offset = skipped + following - offset, following
            continue
        content, offset = msgpack.unpackb(zlib.decompress(payload)), start + length
        if "format" in content:
            check_format(content["format"], STORE_FORMAT, source)
            yield Totals.model_validate(content["totals"])
        else:
            yield Game.model_validate(content)
    if skipped:
        on_damage(f"{source} is truncated or damaged: {skipped} bytes were skipped")


def read_file(path: Path, on_damage: OnDamage) -> Iterator[Totals | Game]:
    """The totals of all earlier files, then the games. Damaged frames are skipped."""
    return _read_frames(path.read_bytes(), path, on_damage)


def _totals_before(path: Path) -> Totals | None:
    """None if the file's first frame is damaged."""
    first = next(read_file(path, lambda _: None), None)
    return first if isinstance(first, Totals) else None


def games_in(data: bytes, source: object) -> list[Game]:
    """The whole games in any part of a file."""
    return [item for item in _read_frames(data, source, lambda _: None) if isinstance(item, Game)]


def game_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.games"))


def read_last_games(folder: Path, count: int, on_damage: OnDamage) -> list[Game]:
    """Oldest first."""
    games: list[Game] = []
    for path in reversed(game_files(folder)):
        if len(games) < count:
            games[:0] = [item for item in read_file(path, on_damage) if isinstance(item, Game)]
    return games[-count:]


def copy_first_games(source: Path, target: Path, count: int, on_damage: OnDamage) -> tuple[Totals, Totals]:
    """Up to the run's game number `count`. Returns the totals before the oldest that is kept, and after."""
    files = game_files(source)
    befores = {path: before for path in files if (before := _totals_before(path))}
    last = max((path for path, before in befores.items() if before.games < count), default=None)
    target.mkdir(parents=True, exist_ok=True)
    if last is None:
        return Totals(), Totals()
    for path in files[: files.index(last)]:
        write_atomically(target / path.name, path.read_bytes())
    games = (item for path in files[files.index(last) :] for item in read_file(path, on_damage))
    store = GameStore(target)
    store.totals = befores[last]
    store.append(list(islice((one for one in games if isinstance(one, Game)), count - store.totals.games)))
    return next(iter(befores.values())), store.totals


class GameStore:
    """The writer of a run's game files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path: Path | None = None
        self._games_in_file = 0
        self.totals = Totals()
        folder.mkdir(parents=True, exist_ok=True)

    def restore(self, is_enough: Callable[[Totals, Totals], bool], on_damage: OnDamage) -> Iterator[Game]:
        """Yield the recent games, oldest first, and restore `totals`.

        It goes back until `is_enough(totals then, totals before the last file)`.
        """
        files, newest, first = game_files(self._folder), None, 0
        for index in reversed(range(len(files))):
            if before := _totals_before(files[index]):
                newest = newest or before
                if is_enough(before, newest):
                    first = index
                    break
        for path in files[first:]:
            for item in read_file(path, on_damage):
                if isinstance(item, Totals):
                    self.totals = item
                else:
                    self.totals.add(item)
                    yield item

    def delete_oldest(self, is_enough: Callable[[Totals, Totals], bool]) -> int:
        """Delete the files before any at which `is_enough(totals then, totals now)`. Returns how many."""
        files, count = game_files(self._folder), 0
        for index in range(1, len(files)):
            if before := _totals_before(files[index]):  # the oldest file must go on giving the totals
                if not is_enough(before, self.totals):
                    break
                count = index
        for path in files[:count]:
            path.unlink()
        return count

    def append(self, games: Sequence[Game]) -> None:
        """The games are on disk when this returns. If it fails, the file is as it was."""
        data = b"".join(_frame(game.model_dump()) for game in games)
        path = self._path
        # Each process starts a file of its own, so nothing is ever written after a torn frame.
        if path is None or self._games_in_file >= GAMES_PER_FILE:
            number = max((int(file.stem) for file in game_files(self._folder)), default=0) + 1
            path, self._games_in_file = self._folder / f"{number:08d}.games", 0
            data = _frame({"format": STORE_FORMAT, "totals": self.totals.model_dump()}) + data
        with path.open("ab", buffering=0) as file:
            size, rest = file.tell(), memoryview(data)
            try:
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(file.fileno())
            except OSError as error:
                file.truncate(size)
                raise OSError(error.errno, error.strerror, str(path)) from error
        if path != self._path:
            sync_folder(self._folder)
        totals = self.totals.model_copy()
        for game in games:
            totals.add(game)
        self._path, self._games_in_file, self.totals = path, self._games_in_file + len(games), totals
