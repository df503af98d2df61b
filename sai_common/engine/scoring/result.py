"""The result of a game that has stopped."""

from typing import Literal, NamedTuple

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

_MOST_VISITS, _VISITS_TIMES_POINTS = 133, 10_800
_THREAT_POINTS = 5.0  # a real weakness costs stones; a smaller threat is mostly the net's error
_MOST_DEFENCES = 3
_DEFENCES_CPU_S = 1.5  # only a slow net or machine gets this far


Reason = Literal["seki", "connection", "defence"]
"""The last two are stones that the owner must add once the dame are filled."""


class Count(NamedTuple):
    """Who gets which points of a finished game."""

    dead: Array
    """bool [point]."""
    black_points: Array
    """[point]: 1 where Black gets a point, and -1 where White does."""
    black_margin: float
    """With prisoners, komi and White's points for a handicap."""
    left_out: dict[Reason, Array]
    """bool [point]: the enclosed points that territory rules give to nobody."""


def _best_inside(tree: SearchTree, board: Board, dead: Array, owner: int, mover: int) -> Candidate:
    """The best move in `owner`'s territory. Its lead is what the mover gains over the count by area."""
    cleaned = board.without(dead)
    is_inside = (cleaned.black_ownership() == black_sign(owner)) & (board.stones == EMPTY)
    tree.set_position(board.resumed(mover), cleaned.black_area_lead())
    tree.bar_moves(mover, [*np.flatnonzero(~is_inside).tolist(), board.pass_move], 1)
    tree.run(min(_MOST_VISITS, _VISITS_TIMES_POINTS // board.points), batch=4)
    return tree.candidates()[0]


def _defences(net: LoadedNet, board: Board, dead: Array) -> Array:
    """bool [point]: the points of territory that their owners must give up once the dame are filled.

    A weakness that was there before does not count: the players have agreed that it is none.
    """
    tree = net.new_tree(match_search(2), 2 * _MOST_VISITS, is_cached=False)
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


def _black_territory(net: LoadedNet, board: Board, dead: Array) -> tuple[Array, dict[Reason, Array]]:
    orientation = Orientation(board)
    standard, dead = orientation.board, orientation.turned(dead)
    points, is_in_seki, is_connection = counting.territory(standard, dead)
    has_dame, is_defence = (standard.without(dead).black_ownership() == 0).any(), np.zeros_like(dead)
    if net.knows_komi and has_dame and counting.is_finished(standard, dead):
        with repeatable_search():
            is_defence = _defences(net, standard, dead) & (points != 0)
    left_out: dict[Reason, Array] = {"seki": is_in_seki, "connection": is_connection, "defence": is_defence}
    return orientation.turned_back(points * ~is_defence), {
        reason: orientation.marks_turned_back(marks) for reason, marks in left_out.items()
    }


def count_game(net: LoadedNet, position: Position, dead: Array | None = None) -> Count:
    """Unless `dead` is given, it finds the stones that the rules take off."""
    board, rules = position.board(), position.rules
    if dead is None:
        dead = dead_stones.find(net, board) if rules.removes_dead_stones else np.zeros(board.points, bool)
    if not rules.counts_territory:
        points, left_out, prisoners = board.without(dead).black_ownership(), dict[Reason, Array](), 0
    else:
        (points, left_out), prisoners = (
            _black_territory(net, board, dead),
            counting.black_extra_prisoners(board, dead),
        )
    return Count(dead, points, float(round(points.sum()) + prisoners - position.full_komi), left_out)
