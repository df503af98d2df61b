"""A folder of reviews: a page for each game, an index, and a document that tells what has been done."""

import itertools
import re
from dataclasses import asdict, dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from sai_common.engine.review.formats import MISTAKE_POINTS, as_page
from sai_common.engine.review.review import Review
from sai_common.errors import SaiError
from sai_common.files import read_document, write_atomically, write_document
from sai_common.pages import build_page

INDEX, DOCUMENT = "index.html", "index.json"
_MOST_STEM_BYTES = 150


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


@dataclass
class _Contents:
    """Both by the game's source."""

    games: dict[str, Entry] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


class Shelf:
    """Every change is written at once, so that an interrupted command loses at most one game."""

    def __init__(self, folder: Path) -> None:
        self._folder, document = folder, read_document(folder / DOCUMENT)
        if document is None and (folder / INDEX).exists():
            raise SaiError(f"{folder / INDEX} is not an index of reviews; choose another folder")
        try:
            self._contents = TypeAdapter(_Contents).validate_python(document or {})
        except ValidationError as error:
            raise SaiError(f"{folder / DOCUMENT} is not a list of reviews; choose another folder") from error
        folder.mkdir(parents=True, exist_ok=True)
        self._save()

    def has(self, source: str, fingerprint: str) -> bool:
        entry = self._contents.games.get(source)
        return bool(entry and entry.fingerprint == fingerprint and (self._folder / entry.page).is_file())

    def _page_name(self, source: str, stem: str) -> str:
        old = self._contents.games.get(source)
        if old and Path(old.page).name == old.page:
            return old.page
        safe = re.sub(r"[^\w.-]+", "-", stem).encode()[:_MOST_STEM_BYTES].decode(errors="ignore").strip(".-")
        taken = {INDEX, *(entry.page.lower() for entry in self._contents.games.values())}
        names = (f"{safe or 'game'}{f'-{count}' if count > 1 else ''}.html" for count in itertools.count(1))
        return next(
            name for name in names if name.lower() not in taken and not (self._folder / name).exists()
        )

    def add(self, source: str, record: str, stem: str, fingerprint: str, review: Review) -> None:
        """`record` is the game's name in the index, and `stem` that of its page."""
        page, tallies = self._page_name(source, stem), (Tally.of(review, colour) for colour in "BW")
        write_atomically(self._folder / page, as_page(review).encode())
        self._contents.games[source] = Entry(record, page, fingerprint, review.result[:40], *tallies)
        self._contents.failures.pop(source, None)
        self._save()

    def add_failure(self, source: str, message: str) -> None:
        self._contents.failures[source] = message
        self._save()

    def forget_failures(self) -> None:
        self._contents.failures.clear()
        self._save()

    def index(self) -> dict[str, Any]:
        players: dict[str, Tally] = {}
        for entry in self._contents.games.values():
            for tally in (entry.black, entry.white):
                players.setdefault(tally.name, Tally(tally.name)).add(tally)
        return {
            "players": [
                asdict(one) for one in sorted(players.values(), key=lambda one: (-one.games, one.name))
            ],
            "games": [asdict(entry) for entry in self._contents.games.values()],
            "failures": list(self._contents.failures.values()),
            "mistake_points": MISTAKE_POINTS,
        }

    def _save(self) -> None:
        write_document(self._folder / DOCUMENT, asdict(self._contents))
        page = build_page(
            "Reviews", [resources.files("sai_common.engine.review") / "index_page"], self.index()
        )
        write_atomically(self._folder / INDEX, page.encode())
