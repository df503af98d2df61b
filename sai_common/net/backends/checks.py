"""Checking that a fast path still gives the net's answers."""

from dataclasses import dataclass

import numpy as np

from sai_common.base.arrays import Array
from sai_common.net.file import Architecture, Net
from sai_common.net.outputs import LOGITS, MOVER_ALPHA, softmax

_SAMPLE_POSITIONS = 128
_CHECKED_POSITIONS = 48


@dataclass(frozen=True)
class Disagreement:
    """How far one back end's answers are from another's."""

    policy_distance: float
    """Mean total variation distance between the two policies, from 0 to 1."""
    alpha_error: float
    """Mean absolute difference, in points."""

    def is_small(self, architecture: Architecture) -> bool:
        return self.policy_distance < 0.06 and self.alpha_error < 0.1 * architecture.board


def disagreement(outputs: Array, reference: Array) -> Disagreement:
    distance = np.abs(softmax(outputs[:, LOGITS]) - softmax(reference[:, LOGITS])).sum(axis=1).mean() / 2
    return Disagreement(float(distance), float(np.abs(outputs - reference)[:, MOVER_ALPHA].mean()))


def sample_positions(net: Net) -> Array:
    """Packed positions like those that the net will meet: its own, or else from random games."""
    if net.calibration is not None:
        return net.calibration
    from sai_common.go.board import Board, add_random_moves  # Numba is slow to load, and seldom needed

    architecture, rng = net.architecture, np.random.default_rng(0)
    positions: list[Array] = []
    while len(positions) < _SAMPLE_POSITIONS:
        board = Board(architecture.board)
        for ply, move in enumerate(add_random_moves(architecture.board, [], architecture.points, rng)):
            if ply % (1 + architecture.points // 20) == 0:
                positions.append(board.packed_planes(architecture.planes))
            board.play(move)
    return np.stack(positions)


def checked_positions(net: Net) -> Array:
    sample = sample_positions(net)
    return sample[:: -(-len(sample) // _CHECKED_POSITIONS)]
