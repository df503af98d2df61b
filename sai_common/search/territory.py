"""Searching under territory rules with a net that counts area.

The two leads differ by the stones that each side has put down, so a stone costs a point and a pass does not.
Dead stones come off for nothing, so only the net can count a finished game.
"""

from sai_common.base.arrays import Record
from sai_common.compiling.jit import kernel
from sai_common.go.views import black_sign

_LATE_BETA = 0.6


@kernel
def black_area_excess(board: Record) -> float:
    """How far Black's final area lead will be above its territory lead.

    While the game lasts, it is an even chance that the mover will also put down the last stone.
    """
    return float(board.black_extra_stones + (0.5 * black_sign(board.to_move) if board.passes < 2 else 0.0))


@kernel
def is_late(node: Record) -> bool:
    """Whether to try a pass. A net that counts area would rather fill territory, or capture dead stones."""
    return bool(node.passes > 0 or node.beta > _LATE_BETA)
