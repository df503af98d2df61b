"""Where handicap stones go."""

from sai_common.engine.analyst import Analyst
from sai_common.errors import SaiError
from sai_common.go.board import Board
from sai_common.go.state import BLACK
from sai_common.strength.match import match_search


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


def free_points(analyst: Analyst, count: int) -> list[int]:
    """The net's choice, stone by stone."""
    board, searcher = Board(analyst.size), analyst.side_searcher(match_search(1))
    if not 2 <= count < board.pass_move:
        raise SaiError("invalid number of stones")
    points = []
    for _ in range(count):
        board.to_move = BLACK
        searcher.set_position(board, 0.0)
        searcher.run(1)
        points.append(next(item.move for item in searcher.candidates() if item.move != board.pass_move))
        board.play(points[-1])
    return points
