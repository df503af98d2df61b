"""Where handicap stones go, and how many a game has."""

from collections.abc import Iterable, Sequence
from itertools import islice

from sai_common.base.errors import SaiError
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, SetUp, Step

_MOST_HANDICAP_KOMI = 0.5


def most_fixed_stones(size: int) -> int:
    return 0 if size < 7 else 9 if size % 2 and size > 7 else 4


def fixed_points(size: int, count: int) -> list[int]:
    """The placement of the GTP specification."""
    if not 2 <= count <= most_fixed_stones(size):
        raise SaiError("invalid number of stones")
    low = 2 if size < 13 else 3
    high, middle = size - 1 - low, size // 2
    ring = [(low, low), (high, high), (high, low), (low, high)]
    ring += [(middle, low), (middle, high), (low, middle), (high, middle)]
    chosen = [*ring[: count - 1], (middle, middle)] if count > 4 and count % 2 else ring[:count]
    return [row * size + column for row, column in chosen]


def handicap_step(points: Iterable[int]) -> SetUp:
    return SetUp(tuple((point, BLACK) for point in points), WHITE)


def _count(contents: dict[int, int]) -> int:
    stones = list(contents.values())
    return stones.count(BLACK) if stones.count(BLACK) > 1 and WHITE not in stones else 0


def _are_two_white_stones(steps: Iterable[Step], pass_move: int) -> bool:
    stones = (step for step in steps if not isinstance(step, Move) or step.point != pass_move)
    return [isinstance(step, Move) and step.colour for step in islice(stones, 2)] == [WHITE, WHITE]


def guessed_handicap(steps: Sequence[Step], size: int, komi: float) -> int:
    """Black's stones before White's first, set up or played. One stone is no handicap.

    White may pass between played ones, but a single pass under an even game's komi is a move like any other.
    If White then plays twice, a position was sent colour by colour.
    """
    set_up: dict[int, int] = {}
    played: dict[int, int] = {}
    passes = 0
    for index, step in enumerate(steps):
        if not isinstance(step, Move):
            set_up |= dict(step.contents)
        elif step.point != size * size and step.colour == BLACK:
            played[step.point] = BLACK
        elif step.point != size * size:
            played = {} if _are_two_white_stones(steps[index:], size * size) else played
            break
        elif step.colour == BLACK or _count(set_up):
            break
        else:
            passes += 1
    is_even = passes == 1 and len(played) == 2 and not set_up and komi > _MOST_HANDICAP_KOMI
    return 0 if is_even else _count(set_up | played)
