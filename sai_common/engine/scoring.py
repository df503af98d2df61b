"""Counting a game that stopped with dead stones on the board."""

from dataclasses import dataclass

import numpy as np

from sai_common.arrays import Array
from sai_common.engine.analyst import Analyst
from sai_common.go.board import MAX_MOVES, Board
from sai_common.go.state import BLACK, EMPTY, NEIGHBOURS, WHITE
from sai_common.search.komi import evened_komi
from sai_common.search.playout import seed_kernels
from sai_common.strength.match import match_search

CAREFUL_VISITS = 24
_DEAD_OWNERSHIP = 0.25  # in doubt, a stone lives


@dataclass(frozen=True)
class Count:
    dead: Array
    """bool [point]."""
    cleaned: Board
    """The position without the dead stones."""


def resumed(board: Board, to_move: int) -> Board:
    """A copy in which no pass has been played yet, so that the game goes on."""
    copy = board.copy()
    copy.record["passes"], copy.to_move = 0, to_move
    return copy


def _played_out(analyst: Analyst, board: Board, visits: int) -> Array:
    """Black's ownership [point] after the net has played both sides to the end, at an even komi."""
    searcher, points = analyst.side_searcher(match_search(visits)), board.pass_move
    komi = evened_komi(analyst.sigmoid(board)[0], points, whole=True) if analyst.knows_komi else 0.0
    searcher.set_position(board, komi)
    for _ in range(min(2 * points, MAX_MOVES - int(board.record["seen_count"]), MAX_MOVES - board.ply)):
        searcher.run(visits, batch=4)
        move = searcher.candidates()[0].move
        board.play(move)
        if board.passes >= 2:
            break
        searcher.advance(move)
    return board.black_ownership()


def _ownership_with_first_move(analyst: Analyst, board: Board, colour: int, visits: int) -> Array:
    predicted = analyst.predicted_black_ownership(resumed(board, colour))
    # One slip can turn a game played out, so two of three must agree.
    played, second = (_played_out(analyst, resumed(board, colour), visits) for _ in range(2))
    if (played != second).any():
        played = np.median([played, second, _played_out(analyst, resumed(board, colour), visits)], axis=0)
    return played if predicted is None else (played + predicted) / 2


def _chains_beside(board: Board, is_marked: Array) -> Array:
    """bool [point]: the stones whose chain touches a marked point."""
    stones, groups = board.stones, board.groups()
    is_beside = np.isin(NEIGHBOURS[board.size, : board.pass_move], np.flatnonzero(is_marked)).any(axis=1)
    return np.isin(groups, groups[is_beside & (stones != EMPTY)])


def expected_black_ownership(analyst: Analyst, board: Board, visits: int = CAREFUL_VISITS) -> Array:
    """[point]: the mean of the game played out, and of the net's own view, with either side to move.

    A chain without any territory is judged mostly with its opponent to move: its owner gave it up by passing.
    """
    seed_kernels(0)  # a position always gets the same verdict
    black_first, white_first = (
        _ownership_with_first_move(analyst, board, one, visits) for one in (BLACK, WHITE)
    )
    stones = board.stones
    is_landless = (stones != EMPTY) & ~_chains_beside(
        board, (stones == EMPTY) & (board.black_ownership() != 0)
    )
    attacked = np.where(stones == BLACK, white_first, black_first)
    even = (black_first + white_first) / 2
    return np.asarray(np.where(is_landless, (even + attacked) / 2, even))


def count_with(board: Board, black_ownership: Array) -> Count:
    """A chain is dead as a whole, when its points are expected to go to the opponent."""
    stones, groups = board.stones, board.groups()
    lost = np.where(stones == BLACK, -black_ownership, black_ownership)
    mean_lost = np.bincount(groups, lost)[groups] / np.bincount(groups)[groups]
    dead, cleaned = (stones != EMPTY) & (mean_lost > _DEAD_OWNERSHIP), Board(board.size)
    cleaned.set_up(np.where(dead, EMPTY, stones))
    return Count(dead, cleaned)


def count(analyst: Analyst, board: Board, visits: int = CAREFUL_VISITS) -> Count:
    return count_with(board, expected_black_ownership(analyst, board, visits))


def _is_self_atari(board: Board, point: int, colour: int) -> bool:
    trial = resumed(board, colour)
    if not trial.legal_moves()[point]:
        return True
    trial.play(point)
    return bool(trial.liberties()[point] == 1)


def in_seki(cleaned: Board) -> Array:
    """bool [point]: living stones beside a liberty that neither side dares to fill."""
    is_shared = cleaned.black_ownership() == 0
    for point in np.flatnonzero(is_shared).tolist():
        is_shared[point] = all(_is_self_atari(cleaned, point, colour) for colour in (BLACK, WHITE))
    return _chains_beside(cleaned, is_shared)
