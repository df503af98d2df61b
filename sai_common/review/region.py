"""Judging a part of the board by itself. The rest is filled with living stones, and offers no gain."""

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.engine.position import Bar, Position
from sai_common.go.board import MAX_MOVES, Board
from sai_common.go.judging.counting import beside, spread
from sai_common.go.rule_sets import AREA
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.steps import SetUp
from sai_common.go.vertices import parse_vertex, rectangle
from sai_common.go.views import opponent

_NEAR_STEPS = 2  # a wall may stand just outside the region
_LEAST_FILLED_POINTS = 16  # fewer may have no room for eyes
_OTHER_SIDE_SHARE, _LEAST_WALL_STEPS = 0.45, 4  # the net knows even games best


def parse_region(text: str, size: int) -> Array:
    """bool [point], from rectangles such as `A1:F4`, or several with commas between."""
    is_inside = np.zeros(size * size, bool)
    for part in text.split(","):
        corners = [parse_vertex(corner.strip(), size) for corner in part.split(":")]
        if len(corners) > 2 or size * size in corners:
            raise SaiError(f"{part:.40} is not a region; give two corners, such as A1:F4")
        is_inside[rectangle(corners, size)] = True
    return is_inside


def _steps_from(board: Board, is_source: Array, is_passable: Array) -> Array:
    """[point]; infinite where no path leads."""
    steps, count = np.where(is_source, 0.0, np.inf), 0
    while (is_new := beside(board, steps == count) & is_passable & np.isinf(steps)).any():
        steps[is_new] = count = count + 1
    return steps


def _owners(board: Board, is_inside: Array) -> Array:
    """[point]: who gets each empty point outside. Around the region, it is the surrounding side."""
    stones = board.stones
    is_empty, away = stones == EMPTY, _steps_from(board, is_inside, ~is_inside)
    is_free, is_near = is_empty & ~is_inside, away <= _NEAR_STEPS
    black, white = (_steps_from(board, is_near & (stones == colour), is_empty) for colour in (BLACK, WHITE))
    outer = BLACK if (black < white)[is_free].sum() >= (white < black)[is_free].sum() else WHITE
    is_other = ~is_near & (stones == opponent(outer))
    if is_other.any():
        is_own = is_inside | (stones == outer)
        goes_to_other = _steps_from(board, is_other, is_empty) < _steps_from(board, is_own, is_empty)
    else:
        goes_to_other = away >= max(np.quantile(away[is_free], 1 - _OTHER_SIDE_SHARE), _LEAST_WALL_STEPS)
        goes_to_other &= np.count_nonzero(goes_to_other & is_free) >= _LEAST_FILLED_POINTS
    return np.asarray(np.where(goes_to_other, opponent(outer), outer) * is_free)


def _frame(board: Board, is_inside: Array) -> SetUp:
    stones = board.stones
    if np.count_nonzero((stones == EMPTY) & ~is_inside) < _LEAST_FILLED_POINTS:
        return SetUp(())
    added, (rows, columns) = _owners(board, is_inside), np.divmod(np.arange(board.points), board.size)
    for colour in (BLACK, WHITE):
        added[(added == colour) & beside(board, stones == opponent(colour))] = EMPTY
    for colour in (BLACK, WHITE):
        is_eye = ((rows + 2 * columns) % 5 == 0) & ~beside(board, stones + added != colour)
        added[is_eye & (added == colour)] = EMPTY
    for colour in (BLACK, WHITE):
        is_own = stones + added == colour
        added[is_own & ~spread(board, is_own & beside(board, stones + added == EMPTY), is_own)] = EMPTY
    return SetUp(tuple((point, int(added[point])) for point in np.flatnonzero(added).tolist()))


def confined(position: Position, is_inside: Array) -> Position:
    """The position in its frame, by area and without komi. Both sides play inside, or pass."""
    board, outside = position.board(), tuple(np.flatnonzero(~is_inside).tolist())
    stones = dict(enumerate(board.stones.tolist())) | dict(_frame(board, is_inside).contents)
    kos = Bar(position.to_move, tuple(np.flatnonzero(~board.legal_moves()).tolist()), 1)
    bars = (kos, *(Bar(colour, outside, MAX_MOVES) for colour in (BLACK, WHITE)))
    return Position(position.size, (SetUp(tuple(stones.items())),), position.to_move, 0.0, AREA, bars)
