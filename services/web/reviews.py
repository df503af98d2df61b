"""A review in parts, which can go on from where an earlier one was interrupted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.go.records.sgf import SgfGame
from sai_common.go.steps import SetUp
from sai_common.review.formats import page_data
from sai_common.review.review import Review, review_in_steps
from sai_services.web.answers import visits_on
from sai_services.web.engines import Engine
from sai_services.web.records import for_the_page
from sai_services.web.requests import RecordToReview

_REPEATED_MOVES = 2  # they carry a ko, or the passes that ended the game


def _rest_of(game: SgfGame, skipped: int) -> SgfGame:
    """The game with its first moves as set-up stones, and a komi that makes up for what that hides."""
    played = Position.of_record(game, skipped)
    stones = tuple((point, stone) for point, stone in enumerate(played.board().stones.tolist()) if stone)
    steps = [SetUp(stones, played.to_move), *game.steps[len(played.steps) :]]
    rest = replace(game, steps=steps, move_nodes=game.move_nodes[skipped:])

    def white_head_start(one: SgfGame) -> float:
        end = Position.of_record(one, len(one.move_nodes))
        return end.full_komi + (end.board().black_extra_stones if end.rules.counts_territory else 0)

    return replace(rest, komi=played.komi + white_head_start(game) - white_head_start(rest))


def _reviews(net: LoadedNet, game: SgfGame, skipped: int) -> Iterator[Review]:
    """Each has the moves after the skipped ones."""
    whole = review_in_steps(net, game, None, visits_on(game.size))
    if not skipped:
        yield from whole
        return
    head = next(whole)
    for rest in review_in_steps(net, _rest_of(game, skipped), None, head.visits):
        moves = [replace(move, number=skipped + move.number) for move in rest.moves]
        warnings = list(dict.fromkeys(head.warnings + rest.warnings))
        yield replace(head, moves=moves, count=rest.count, warnings=warnings)


def review_parts(engine: Engine, record: RecordToReview) -> Iterator[dict[str, Any]]:
    """Each is the review with only the moves that are new to the page."""
    game = record.game()
    length = len(game.move_nodes)
    sent = min(record.reviewed, length)
    for review in _reviews(engine.net(game.size), game, max(sent - _REPEATED_MOVES, 0)):
        new = [move for move in review.moves if move.number > sent]
        sent += len(new)
        part = page_data(replace(review, moves=new, warnings=for_the_page(review.warnings)))
        yield part | {"length": length, "is_whole": False}
    yield part | {"length": length, "is_whole": True, "moves": []}
