"""The result of a game that has stopped."""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.engine.deadline import Deadline
from sai_common.engine.loaded_net import LoadedNet, repeatable_search
from sai_common.engine.position import Position
from sai_common.engine.scoring import dead_stones
from sai_common.go.board import Board
from sai_common.go.judging import counting
from sai_common.go.orientation import Orientation
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.views import black_sign
from sai_common.search.agents import match_search
from sai_common.search.search_tree import Candidate, SearchTree

_VISITS_TIMES_SIZE = 600
_THREAT_POINTS = 2.0
_MOST_DEFENCES = 3
_DEFENCES_CPU_S = 1.5  # only a slow net or machine gets this far


class Count(NamedTuple):
    """Who gets which points of a finished game."""

    dead: Array
    """bool [point]."""
    black_points: Array
    """[point]: 1 where Black gets a point, and -1 where White does."""
    black_margin: float
    """With prisoners, komi and White's points for a handicap."""


def _best_inside(tree: SearchTree, board: Board, dead: Array, owner: int, mover: int) -> Candidate:
    """The best move in `owner`'s territory. Its lead is what the mover gains over the count by area."""
    cleaned = board.without(dead)
    is_inside = (cleaned.black_ownership() == black_sign(owner)) & (board.stones == EMPTY)
    tree.set_position(board.resumed(mover), cleaned.black_area_lead())
    tree.bar_moves(mover, [*np.flatnonzero(~is_inside).tolist(), board.pass_move], 1)
    tree.run(_VISITS_TIMES_SIZE // board.size, batch=4)
    return tree.candidates()[0]


def _defences(net: LoadedNet, board: Board, dead: Array) -> Array:
    """bool [point]: the points of territory that their owners must give up once the dame are filled.

    A weakness that was there before does not count: the players have agreed that it is none.
    """
    tree = net.new_tree(match_search(2), 2 * _VISITS_TIMES_SIZE, is_cached=False)
    filled, needed = counting.with_dame_filled(board, dead), np.zeros(board.points, bool)
    deadline = Deadline.after_cpu(_DEFENCES_CPU_S)
    for owner, attacker in ((BLACK, WHITE), (WHITE, BLACK)):
        imagined = max(_best_inside(tree, board, dead, owner, attacker).mover_lead, 0)
        for _ in range(_MOST_DEFENCES):
            if deadline.has_passed():
                return needed
            threat = _best_inside(tree, filled, dead, owner, attacker).mover_lead
            if threat < imagined + _THREAT_POINTS:
                break
            defence = _best_inside(tree, filled, dead, owner, owner)
            if defence.move == board.pass_move or threat + defence.mover_lead < _THREAT_POINTS:
                break
            filled.play(defence.move, owner)
            needed[defence.move] = True
    return needed


def _black_territory(net: LoadedNet, board: Board, dead: Array) -> Array:
    orientation = Orientation(board)
    standard, dead = orientation.board, orientation.turned(dead)
    points = counting.black_territory(standard, dead)
    has_dame = (standard.without(dead).black_ownership() == 0).any()
    if net.knows_komi and has_dame and counting.is_finished(standard, dead):
        with repeatable_search():
            points = points * ~_defences(net, standard, dead)
    return orientation.turned_back(points)


def count_game(net: LoadedNet, position: Position, dead: Array | None = None) -> Count:
    """Unless `dead` is given, the net finds the stones that the rules take off."""
    board, rules = position.board(), position.rules
    if dead is None:
        dead = dead_stones.find(net, board) if rules.removes_dead_stones else np.zeros(board.points, bool)
    if not rules.counts_territory:
        points, prisoners = board.without(dead).black_ownership(), 0
    else:
        points, prisoners = _black_territory(net, board, dead), counting.black_extra_prisoners(board, dead)
    return Count(dead, points, float(round(points.sum()) + prisoners - position.full_komi))
