"""A folder of reviews: a page for each game, an index, and a document that tells what has been done."""

import contextlib
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import asdict, dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError

from sai_common.base.errors import SaiError
from sai_common.base.files import PARTIAL_SUFFIX, is_document, read_document, write_atomically, write_document
from sai_common.base.writable import Kind, check_writable
from sai_common.pages import PAGE, build_page
from sai_common.review.formats import MISTAKE_POINTS, as_page
from sai_common.review.review import Review

INDEX, DOCUMENT = "index.html", "index.json"
_JOURNAL, _LOCK = ".added.jsonl", ".lock"
_NUMBER = re.compile(r", game \d+$")
_MOST_STEM_BYTES = 150
_GROWTH_BETWEEN_SAVES = 0.1


_NAMELESS = ("", "black", "white", "unknown", "anonymous")  # each stands for any number of people


@dataclass
class Tally:
    """A player's losses, in one game or in many."""

    name: str
    games: int = 0
    moves: int = 0
    points_lost: float = 0.0
    mistakes: int = 0

    @classmethod
    def of(cls, review: Review, colour: str) -> "Tally":
        losses = [move.points_lost for move in review.moves if move.colour == colour]
        name = (review.black or "Black") if colour == "B" else (review.white or "White")
        return cls(
            name, 1, len(losses), round(sum(losses), 2), sum(loss >= MISTAKE_POINTS for loss in losses)
        )

    def add(self, other: "Tally") -> None:
        self.games, self.moves = self.games + other.games, self.moves + other.moves
        self.points_lost = round(self.points_lost + other.points_lost, 2)
        self.mistakes += other.mistakes


@dataclass(frozen=True)
class Entry:
    """A reviewed game."""

    record: str
    page: str
    fingerprint: str
    """Of the record and the settings."""
    result: str
    black: Tally
    white: Tally
    game: str = ""
    """A hash of the record alone, by which it is known again elsewhere. 0.3.0 kept none."""


@dataclass
class _Contents:
    """Both by the game's source."""

    games: dict[str, Entry] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


_ADDED = TypeAdapter(tuple[str, str, Entry])
"""A line of the journal: the source, the one that it takes the place of, and its entry."""


class Shelf:
    """A review joins a journal at once, so that an interrupted command loses at most one game.

    The index is written whenever it has grown by a share, which keeps the time in step with the entries.
    """

    def __init__(self, folder: Path, present: Collection[str]) -> None:
        """`present` are this command's files. A game in any other may have moved into one of them."""
        self._folder, self._unsaved = folder, 0
        check_writable(folder / INDEX, PAGE, is_named=False)
        try:
            self._contents = TypeAdapter(_Contents).validate_python(read_document(folder / DOCUMENT) or {})
        except ValidationError as error:
            raise SaiError(f"{folder / DOCUMENT} is not a list of reviews; choose another folder") from error
        self._contents.failures.clear()
        journal = folder / _JOURNAL
        for line in journal.read_bytes().splitlines() if journal.exists() else ():
            with contextlib.suppress(ValueError):  # a line that an interruption cut short
                self._enter(*_ADDED.validate_python(json.loads(line)))
        self._pages = {INDEX, *(entry.page.lower() for entry in self._contents.games.values())}
        self._page_numbers = defaultdict[str, Iterator[int]](lambda: itertools.count(1))
        self._absent = defaultdict[str, list[str]](list)
        self._sources_in = defaultdict[str, list[str]](list)
        for source, entry in reversed(self._contents.games.items()):
            self._sources_in[file := _NUMBER.sub("", source)].append(source)
            # Without a hash only the name tells, and only if the file has really gone.
            if file not in present and (entry.game or not Path(file).exists()):
                self._absent[entry.game or entry.record].append(source)
        self.save()

    def _enter(self, source: str, former: str, entry: Entry) -> None:
        if former != source:
            self._contents.games.pop(former, None)
        self._contents.games[source] = entry

    def _record(self, source: str, former: str, entry: Entry) -> None:
        self._enter(source, former, entry)
        with (self._folder / _JOURNAL).open("a") as journal:
            journal.write(json.dumps([source, former, asdict(entry)]) + "\n")
        self._unsaved += 1
        if self._unsaved > _GROWTH_BETWEEN_SAVES * len(self._contents.games):
            self.save()

    def keep_only(self, file: str, sources: Collection[str]) -> None:
        """These are all the games that the file holds today."""
        for source in self._sources_in[file]:
            if source not in sources:
                self._contents.games.pop(source, None)

    def follow(self, source: str, record: str, game: str) -> None:
        """A game that was reviewed in another place brings its entry. `record` is its name in the index."""
        if source not in self._contents.games and (places := self._absent[game] or self._absent[record]):
            former = places.pop()
            self._record(source, former, replace(self._contents.games[former], record=record))

    def _own_page(self, source: str) -> str | None:
        """Unless the user has put another file in its place."""
        entry = self._contents.games.get(source)
        if entry and Path(entry.page).name == entry.page:
            path = self._folder / entry.page
            return entry.page if not path.exists() or PAGE.is_own(path) else None
        return None

    def has(self, source: str, fingerprint: str) -> bool:
        page = self._own_page(source)
        is_current = page and self._contents.games[source].fingerprint == fingerprint
        return bool(page and is_current and (self._folder / page).is_file())

    def _new_page(self, stem: str) -> str:
        safe = re.sub(r"[^\w.-]+", "-", stem).encode()[:_MOST_STEM_BYTES].decode(errors="ignore").strip(".-")
        names = (
            f"{safe or 'game'}{f'-{count}' if count > 1 else ''}.html" for count in self._page_numbers[safe]
        )
        page = next(
            name for name in names if name.lower() not in self._pages and not (self._folder / name).exists()
        )
        self._pages.add(page.lower())
        return page

    def add(self, source: str, record: str, stem: str, game: str, fingerprint: str, review: Review) -> None:
        """`stem` is the name of its page."""
        page, (black, white) = (
            self._own_page(source) or self._new_page(stem),
            (Tally.of(review, one) for one in "BW"),
        )
        write_atomically(self._folder / page, as_page(review).encode())
        self._record(source, source, Entry(record, page, fingerprint, review.result[:40], black, white, game))

    def add_failure(self, source: str, message: str) -> None:
        self._contents.failures[source] = message

    def index(self) -> dict[str, Any]:
        players: dict[str, Tally] = {}
        for entry in self._contents.games.values():
            for tally in (entry.black, entry.white):
                if tally.name.strip("? ").casefold() not in _NAMELESS:
                    players.setdefault(tally.name, Tally(tally.name)).add(tally)
        return {
            "players": [
                asdict(one) for one in sorted(players.values(), key=lambda one: (-one.games, one.name))
            ],
            "games": [asdict(entry) for entry in self._contents.games.values()],
            "failures": list(self._contents.failures.values()),
            "mistake_points": MISTAKE_POINTS,
        }

    def save(self) -> None:
        write_document(self._folder / DOCUMENT, asdict(self._contents))
        page = build_page("Reviews", [resources.files("sai_common.review") / "index_page"], self.index())
        write_atomically(self._folder / INDEX, page.encode())
        (self._folder / _JOURNAL).unlink(missing_ok=True)
        self._unsaved = 0


def _is_shelf(folder: Path) -> bool:
    is_new = [path.name for path in folder.iterdir() if not path.name.endswith(PARTIAL_SUFFIX)] == [_LOCK]
    return is_new or is_document(folder / DOCUMENT, "games", "failures")


@contextlib.contextmanager
def open_shelf(folder: Path, present: Collection[str], note: Callable[[str], None]) -> Iterator[Shelf]:
    """One command at a time has it, and another waits."""
    check_writable(folder, Kind("reviews", is_own=_is_shelf, is_folder=True))
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        note(f"waiting for another sai analyze to leave {folder}")
        lock.acquire()
    with contextlib.ExitStack() as stack:
        stack.callback(lock.release)
        shelf = Shelf(folder, present)
        stack.callback(shelf.save)
        yield shelf
