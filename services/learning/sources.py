"""The games that a net is to learn from, read a lot at a time."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from sai_common.base.errors import SaiError
from sai_common.base.text import printable
from sai_common.games.game import Game
from sai_common.games.recorded import game_of_record
from sai_common.go.records.collection import Record
from sai_common.go.records.finding import check_exist, find_sources, records_of, whole_game
from sai_common.run.identity import open_run
from sai_common.run.paths import RunPaths, has_run
from sai_common.run.store import game_files, read_file

_RECORDS_THAT_CHOOSE_THE_BOARD = 200
_MOST_NAMED = 1000


class SourceFile(NamedTuple):
    """It is known by its contents, so it may be moved or renamed."""

    path: Path
    digest: str
    size_bytes: int
    is_stored: bool
    """One of a run's game files, and not a file of records."""

    @classmethod
    def at(cls, path: Path, is_stored: bool) -> "SourceFile":
        with path.open("rb") as file:
            return cls(path, hashlib.file_digest(file, "sha256").hexdigest()[:16], file.tell(), is_stored)


class Reading(BaseModel):
    """How far a directory has read its sources."""

    sources: str
    """The fingerprint of those that it began with."""
    finished: list[str] = []
    begun: dict[str, tuple[int, int]] = {}
    """By a file's digest, how many of its games have been read, and how many it has."""
    unusable: int = 0
    reasons: list[str] = []
    share_in_first_window: float | None = None

    def note_unusable(self, reason: str) -> None:
        self.unusable += 1
        if len(self.reasons) < _MOST_NAMED:
            self.reasons.append(printable(reason))


def _game_of(record: Record) -> Game:
    return game_of_record(whole_game(record))


class Sources:
    """Run directories, and files and folders of records."""

    def __init__(self, paths: Sequence[Path]) -> None:
        check_exist(paths)
        self.runs = [path for path in paths if has_run(path)]
        others = [path for path in paths if path not in self.runs]
        records = [SourceFile.at(source.path, False) for source in find_sources(others)] if others else []
        stored = [SourceFile.at(path, True) for run in self.runs for path in game_files(RunPaths(run).games)]
        # Ordering records by their hash shuffles them, whatever their names. A run's games stay oldest first.
        ordered = [*sorted(records, key=lambda file: file.digest), *stored]
        self.files = list({file.digest: file for file in ordered}.values())
        if not self.files:
            raise SaiError(f"{paths[0]} has no games yet")
        self.fingerprint = hashlib.sha256(" ".join(file.digest for file in self.files).encode()).hexdigest()[
            :16
        ]

    def board(self) -> int:
        """The runs' own, or else the commonest among some of the records."""
        sizes = sorted({open_run(run, None, {}).config.board for run in self.runs})
        if len(sizes) > 1:
            raise SaiError(
                f"the runs play {sizes[0]}x{sizes[0]} and {sizes[1]}x{sizes[1]}; choose with --board"
            )
        problems: list[str] = []
        sizes = sizes or list(
            itertools.islice(self._record_sizes(problems.append), _RECORDS_THAT_CHOOSE_THE_BOARD)
        )
        if not sizes:
            raise SaiError(f"none of the records can be read; {problems[0]}")
        return Counter(sizes).most_common(1)[0][0]

    def _record_sizes(self, on_problem: Callable[[str], None]) -> Iterator[int]:
        for file in self.files:
            for name, read in _items(file, on_problem):
                try:
                    yield read().board
                except SaiError as error:
                    on_problem(f"{name}: {error}")


def _items(file: SourceFile, on_damage: Callable[[str], None]) -> list[tuple[str, Callable[[], Game]]]:
    """Each game's name, and a function that gives it or raises SaiError. That call is the slow part."""
    name = printable(str(file.path))
    if file.is_stored:
        games = (item for item in read_file(file.path, on_damage) if isinstance(item, Game))
        return [(f"{name}, game {game.id}", game.model_copy) for game in games]
    try:
        return [(name + record.suffix, partial(_game_of, record)) for record in records_of(file.path)]
    except SaiError as error:
        on_damage(f"{name}: {error}")
        return []


class Reader:
    """Goes through the games that `reading` has not had yet, and keeps it up to date."""

    def __init__(self, sources: Sources, reading: Reading) -> None:
        self._reading, finished = reading, set(reading.finished)
        self._waiting = [file for file in sources.files if file.digest not in finished]
        self._sizes_bytes = {file.digest: file.size_bytes for file in sources.files}
        self._all_bytes = max(1, sum(self._sizes_bytes.values()))
        self._finished_bytes = self._all_bytes - sum(file.size_bytes for file in self._waiting)
        self._games = self._read()
        self.is_exhausted = not self._waiting

    @property
    def share_read(self) -> float:
        begun = self._reading.begun.items()
        begun_bytes = sum(self._sizes_bytes.get(digest, 0) * read // count for digest, (read, count) in begun)
        return (self._finished_bytes + begun_bytes) / self._all_bytes

    def _read(self) -> Iterator[tuple[str, Game]]:
        reading = self._reading
        for file in self._waiting:
            first, _ = reading.begun.get(file.digest, (0, 0))
            items = _items(file, (lambda _: None) if first else reading.note_unusable)
            for count, (name, read) in enumerate(items[first:], first + 1):
                reading.begun[file.digest] = count, len(items)
                try:
                    yield name, read()
                except SaiError as error:
                    reading.note_unusable(f"{name}: {error}")
            reading.begun.pop(file.digest, None)
            reading.finished.append(file.digest)
            self._finished_bytes += file.size_bytes
        self.is_exhausted = True

    def next_lot(self, count: int) -> list[tuple[str, Game]]:
        return list(itertools.islice(self._games, count))
