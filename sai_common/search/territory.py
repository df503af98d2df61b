"""Searching under territory rules with a net that counts area.

The two leads differ by the stones that each side has put down, so a stone costs a point and a pass does not.
Dead stones come off for nothing, so only the net can count a finished game.
"""

from sai_common.arrays import Array, Record
from sai_common.go.rules import black_sign
from sai_common.jit import kernel

_LEAST_PASS_PRIOR = 0.2
_LATE_BETA = 0.6


@kernel
def black_area_excess(board: Record) -> float:
    """How far Black's final area lead will be above its territory lead.

    While the game lasts, it is an even chance that the mover will also put down the last stone.
    """
    return float(board.black_extra_stones + (0.5 * black_sign(board.to_move) if board.passes < 2 else 0.0))


@kernel
def offer_pass(node: Record, priors: Array) -> None:
    """A net that counts area would rather fill territory, or capture dead stones, than pass."""
    pass_move = len(priors) - 1
    if 0 < priors[pass_move] < _LEAST_PASS_PRIOR and (node.passes > 0 or node.beta > _LATE_BETA):
        scale = (1 - _LEAST_PASS_PRIOR) / (1 - priors[pass_move])
        for move in range(pass_move):
            priors[move] *= scale
        priors[pass_move] = _LEAST_PASS_PRIOR
