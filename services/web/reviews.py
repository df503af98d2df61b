"""A review in parts, which can go on from where an earlier one was interrupted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sai_common.review.formats import page_data
from sai_common.review.review import review_in_steps
from sai_services.web.answers import visits_on
from sai_services.web.engines import Engine
from sai_services.web.records import for_the_page
from sai_services.web.requests import RecordToReview


def review_parts(engine: Engine, record: RecordToReview) -> Iterator[dict[str, Any]]:
    """Each is the review with only the moves that are new to the page."""
    game = record.game()
    length = len(game.move_nodes)
    sent = min(record.reviewed, length)
    for review in review_in_steps(engine.net(game.size), game, None, visits_on(game.size), known=sent):
        new = [move for move in review.moves if move.number > sent]
        sent += len(new)
        part = page_data(replace(review, moves=new, warnings=for_the_page(review.warnings)))
        yield part | {"length": length, "is_whole": False}
    yield part | {"length": length, "is_whole": True, "moves": []}
