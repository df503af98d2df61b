"""The result of a game that has stopped."""

from typing import NamedTuple

import numpy as np

from sai_common.arrays import Array
from sai_common.engine import dead_stones
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.go import counting


class Count(NamedTuple):
    dead: Array
    """bool [point]."""
    black_points: Array
    """[point]: 1 where Black gets a point, and -1 where White does."""
    black_margin: float
    """With prisoners, komi and White's points for a handicap."""


def count_game(net: LoadedNet, position: Position, dead: Array | None = None) -> Count:
    """Unless `dead` is given, the net finds the stones that the rules take off."""
    board, rules = position.board(), position.rules
    if dead is None:
        dead = dead_stones.find(net, board) if rules.removes_dead_stones else np.zeros(board.pass_move, bool)
    points = counting.black_points(board, dead, rules)
    lead = int(points.sum()) + (counting.black_extra_prisoners(board, dead) if rules.counts_territory else 0)
    return Count(dead, points, float(lead - position.full_komi))
