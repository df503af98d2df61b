"""`sai analyze --out`: many records, of which each is reviewed once."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.base.screen import Screen
from sai_common.base.text import printable
from sai_common.engine.loaded_net import Nets
from sai_common.go.records.collection import Record
from sai_common.go.records.finding import Source, find_sources, records_of
from sai_common.go.records.sgf import SgfGame, parse_game
from sai_common.go.rule_sets import RuleSet
from sai_common.review.review import Review, review_game, review_position
from sai_common.review.shelf import Shelf, open_shelf


class Reviewer(NamedTuple):
    """The settings of `sai analyze`."""

    nets: Nets
    visits: int
    komi: float | None
    rules: RuleSet | None
    turn: int | None
    region: str | None

    def review(self, game: SgfGame, screen: Screen) -> Review:
        net = self.nets.on_board(game.size)
        if self.turn is not None:
            return review_position(net, game, self.turn, self.komi, self.visits, self.region)
        with screen.progress("Reviewing", len(game.move_nodes) + 2) as advance:
            return review_game(net, game, self.komi, self.visits, advance, self.region)

    def fingerprint(self, game: str, size: int) -> str:
        settings = __version__, self.nets.on_board(size).net.hash, *self[1:]
        return hashlib.sha256((repr(settings) + game).encode()).hexdigest()


def _review_one(
    reviewer: Reviewer, shelf: Shelf, source: Source, record: Record, place: str, screen: Screen
) -> str:
    """Returns what became of it."""
    key, name = source.key + record.suffix, source.name + record.suffix
    try:
        game = parse_game(record.text, reviewer.rules)
        game_hash = hashlib.sha256(record.text.sgf.encode(errors="replace")).hexdigest()
        fingerprint = reviewer.fingerprint(game_hash, game.size)
        shelf.follow(key, name, game_hash)
        if shelf.has(key, fingerprint):
            return "skipped"
        screen.note(f"{place} {name}")
        review = reviewer.review(game, screen)
    except SaiError as error:
        return _fail(shelf, key, f"{name}: {error}", screen)
    for warning in review.warnings:
        screen.warn(f"{name}: {warning}")
    stem = Path(source.name).stem + (f"-game-{record.number}" if record.number else "")
    shelf.add(key, name, stem, game_hash, fingerprint, review)
    return "reviewed"


def _fail(shelf: Shelf, key: str, message: str, screen: Screen) -> str:
    screen.warn(message)
    shelf.add_failure(key, printable(message))
    return "failed"


def review_many(
    reviewer: Reviewer, paths: Sequence[Path], number: int | None, folder: Path, screen: Screen
) -> tuple[dict[str, Any], dict[str, int]]:
    """Returns the folder's index, and how many records were reviewed, were skipped and failed."""
    sources, outcomes = find_sources(paths), Counter[str]()
    with open_shelf(folder, {source.key for source in sources}, screen.note) as shelf:
        for count, source in enumerate(sources, 1):
            try:
                records = records_of(source.path, number)
            except (SaiError, OSError) as error:
                reason = error.strerror if isinstance(error, OSError) else error
                outcomes[_fail(shelf, source.key, f"{source.name}: {reason}", screen)] += 1
                continue
            if number is None:
                shelf.keep_only(source.key, {source.key + record.suffix for record in records})
            for record in records:
                outcomes[
                    _review_one(reviewer, shelf, source, record, f"[{count}/{len(sources)}]", screen)
                ] += 1
    return shelf.index(), {name: outcomes[name] for name in ("reviewed", "skipped", "failed")}
