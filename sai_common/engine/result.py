"""The result of a game that has stopped."""

from sai_common.arrays import Array
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.go import counting


def black_margin(net: LoadedNet, position: Position, dead: Array) -> float:
    """With komi and White's points for a handicap. `dead` is bool [point]."""
    board = position.board()
    return float(counting.black_lead(board, dead, position.rules) - position.full_komi)
