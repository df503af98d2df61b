"""Finding the dead stones of a game that has stopped. The stones alone decide: not their history or colour,
nor which way the board is turned."""

import numpy as np

from sai_common.arrays import Array
from sai_common.engine.loaded_net import LoadedNet, repeatable_search
from sai_common.go.board import Board
from sai_common.go.counting import bent_fours, chains_beside
from sai_common.go.orientation import Orientation
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.search.komi import evened_komi
from sai_common.strength.match import match_search

_MOST_VISITS, _VISITS_TIMES_SIZE = 24, 216  # larger boards take more moves, and slower ones
_DEAD_OWNERSHIP = 0.25  # in doubt, a stone lives


def _played_out(net: LoadedNet, board: Board, visits: int) -> Array:
    """Black's ownership [point] after the net has played both sides to the end, at an even komi."""
    searcher, points = net.searcher(match_search(visits), 2 * visits + 2, is_cached=False), board.pass_move
    searcher.set_position(board, evened_komi(net.sigmoid(board)[0], points, True) if net.knows_komi else 0.0)
    for _ in range(2 * points):
        searcher.run(visits, batch=4)
        move = searcher.best_move()
        board.play(move)
        if board.passes >= 2:
            break
        searcher.advance(move)
    return board.black_ownership()


def _ownership_with_first_move(net: LoadedNet, board: Board, colour: int, is_hurried: bool) -> Array:
    predicted = net.black_ownership(board.resumed(colour))
    if is_hurried:
        return _played_out(net, board.resumed(colour), 1) if predicted is None else predicted
    # One slip can turn a game played out, so two of three must agree.
    visits = min(_MOST_VISITS, _VISITS_TIMES_SIZE // board.size)
    played, second = (_played_out(net, board.resumed(colour), visits) for _ in range(2))
    if (played != second).any():
        played = np.median([played, second, _played_out(net, board.resumed(colour), visits)], axis=0)
    return played if predicted is None else (played + predicted) / 2


def _expected_black_ownership(net: LoadedNet, board: Board, is_hurried: bool) -> Array:
    """[point]: the mean of the game played out, and of the net's own view, with either side to move.

    A chain without any territory is judged mostly with its opponent to move: its owner gave it up by passing.
    """
    with repeatable_search():
        black_first, white_first = [
            _ownership_with_first_move(net, board, one, is_hurried) for one in (BLACK, WHITE)
        ]
    stones = board.stones
    is_landless = (stones != EMPTY) & ~chains_beside(
        board, (stones == EMPTY) & (board.black_ownership() != 0)
    )
    attacked = np.where(stones == BLACK, white_first, black_first)
    even = (black_first + white_first) / 2
    return np.asarray(np.where(is_landless, (even + attacked) / 2, even))


def black_ownership(net: LoadedNet, board: Board) -> Array:
    """[point], quickly, with or without an ownership head."""
    return _ownership_with_first_move(net, board, board.to_move, is_hurried=True)


def dead_by_ownership(board: Board, black_ownership: Array) -> Array:
    """A chain is dead as a whole, when its points are expected to go to the opponent."""
    stones, groups = board.stones, board.groups()
    lost = np.where(stones == BLACK, -black_ownership, black_ownership)
    mean_lost = np.bincount(groups, lost)[groups] / np.bincount(groups)[groups]
    return np.asarray((stones != EMPTY) & (mean_lost > _DEAD_OWNERSHIP))


def find(net: LoadedNet, board: Board, is_hurried: bool = False) -> Array:
    """bool [point]."""
    if not board.stones.any():
        return np.zeros(board.pass_move, bool)
    orientation = Orientation(board)
    ownership = orientation.turned_back(_expected_black_ownership(net, orientation.board, is_hurried))
    known = bent_fours(board)
    return dead_by_ownership(board, np.where(known != 0, known, ownership))
