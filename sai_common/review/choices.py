"""The moves of one search as people are shown them, each with what it loses against that search's best."""

from collections.abc import Sequence
from dataclasses import dataclass

from sai_common.go.vertices import format_vertex
from sai_common.search.search_tree import Candidate

SHOWN_MOVES = 5
_VARIATION_MOVES = 8
_LEAST_VISITS = 30  # with these, over nine in ten lie within 1.5 points of a search after the move


@dataclass(frozen=True)
class Choice:
    """A move, as the first of its line."""

    variation: list[str]
    points_lost: float | None
    """None if it has too few visits to say."""


def variation_of(item: Candidate, size: int) -> list[str]:
    return [format_vertex(point, size) for point in item.variation[:_VARIATION_MOVES]]


def points_lost(item: Candidate, best: Candidate) -> float:
    """None is shown above the best: it could only look better for its few visits."""
    return round(max(0.0, best.mover_lead - item.mover_lead), 2)


def has_a_figure(visits: int, order: int) -> bool:
    return order == 0 or visits >= _LEAST_VISITS


def choices(candidates: Sequence[Candidate], size: int) -> list[Choice]:
    """Best first."""
    best, *others = candidates
    return [
        Choice(
            variation_of(item, size), points_lost(item, best) if has_a_figure(item.visits, order) else None
        )
        for order, item in enumerate([best, *(one for one in others if one.visits > 1)][:SHOWN_MOVES])
    ]
