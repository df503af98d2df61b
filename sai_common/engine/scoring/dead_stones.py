"""Finding the dead stones of a game that has stopped. The stones alone decide: not their history or colour,
nor which way the board is turned."""

from typing import Literal

import numpy as np

from sai_common.arrays import Array
from sai_common.engine.loaded_net import LoadedNet, repeatable_search
from sai_common.go.board import Board
from sai_common.go.counting import bent_fours, chains_beside, is_finished
from sai_common.go.orientation import Orientation
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.search.agents import match_search
from sai_common.search.komi import evened_komi

_MOST_VISITS, _VISITS_TIMES_SIZE = 24, 216  # larger boards take more moves, and slower ones
_DEEP_VISITS_TIMES_POINTS = 13_000
_DEAD_OWNERSHIP = 0.25  # in doubt, a stone lives

Care = Literal["glance", "usual", "thorough"]
"""The net alone; games played out too; and deeper games where those leave a doubt."""


def _played_out(net: LoadedNet, board: Board, visits: int) -> Array:
    """Black's ownership [point] after the net has played both sides to the end, at an even komi."""
    tree, points = net.new_tree(match_search(visits), 2 * visits + 2, is_cached=False), board.pass_move
    tree.set_position(board, evened_komi(net.sigmoid(board)[0], points, True) if net.knows_komi else 0.0)
    for _ in range(2 * points):
        tree.run(visits, batch=4)
        move = tree.best_move()
        board.play(move)
        if board.passes >= 2:
            break
        tree.advance(move)
    return board.black_ownership()


def black_ownership(net: LoadedNet, board: Board) -> Array:
    """[point], quickly, with or without an ownership head."""
    predicted = net.black_ownership(board.resumed(board.to_move))
    return _played_out(net, board.resumed(board.to_move), 1) if predicted is None else predicted


def _views(net: LoadedNet, board: Board, visits: int) -> list[Array]:
    """Black's ownership by the net, and then by each game played out."""
    views = [black_ownership(net, board)]
    views += [_played_out(net, board.copy(), visits) for _ in range(2 if visits else 0)]
    if visits and (views[1] != views[2]).any():  # one slip can turn a game, so two of three must agree
        views.append(_played_out(net, board.copy(), visits))
    return views


def _expected_black_ownership(net: LoadedNet, board: Board, visits: int) -> tuple[Array, bool]:
    """[point]: the mean of the net's view and of the games played out, with either side to move; and whether
    they all agree on the dead stones.

    A chain without any territory is judged mostly with its opponent to move: its owner gave it up by passing.
    """
    with repeatable_search():
        views = [_views(net, board.resumed(colour), visits) for colour in (BLACK, WHITE)]
    black_first, white_first = [
        (own + np.median(played, axis=0)) / 2 if played else own for own, *played in views
    ]
    verdicts = {dead_by_ownership(board, view).tobytes() for side in views for view in side}
    stones = board.stones
    is_landless = (stones != EMPTY) & ~chains_beside(
        board, (stones == EMPTY) & (board.black_ownership() != 0)
    )
    attacked = np.where(stones == BLACK, white_first, black_first)
    even = (black_first + white_first) / 2
    return np.asarray(np.where(is_landless, (even + attacked) / 2, even)), len(verdicts) == 1


def dead_by_ownership(board: Board, black_ownership: Array) -> Array:
    """A chain is dead as a whole, when its points are expected to go to the opponent."""
    stones, groups = board.stones, board.groups()
    lost = np.where(stones == BLACK, -black_ownership, black_ownership)
    mean_lost = np.bincount(groups, lost)[groups] / np.bincount(groups)[groups]
    return np.asarray((stones != EMPTY) & (mean_lost > _DEAD_OWNERSHIP))


def find(net: LoadedNet, board: Board, care: Care = "thorough") -> Array:
    """bool [point]."""
    if not board.stones.any():
        return np.zeros(board.pass_move, bool)
    orientation = Orientation(board)
    standard, visits = orientation.board, min(_MOST_VISITS, _VISITS_TIMES_SIZE // board.size)
    ownership, is_agreed = _expected_black_ownership(net, standard, 0 if care == "glance" else visits)
    if care == "thorough" and not is_agreed and is_finished(standard, dead_by_ownership(standard, ownership)):
        ownership, _ = _expected_black_ownership(
            net, standard, _DEEP_VISITS_TIMES_POINTS // max(board.pass_move, 81)
        )
    known = bent_fours(board)
    return dead_by_ownership(board, np.where(known != 0, known, orientation.turned_back(ownership)))
