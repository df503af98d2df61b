"""The columns of a net's output: float32 [position, column], with a logit for each move, alpha, and beta."""

import numpy as np

from sai_common.base.arrays import Array

MOVER_ALPHA, BETA = -2, -1
"""A single head gives its win logit as alpha, and 1 as beta."""
LOGITS = slice(MOVER_ALPHA)
"""One for each point, then the pass."""


def output_width(points: int) -> int:
    return points + 1 - MOVER_ALPHA


def new_outputs(positions: int, points: int) -> Array:
    return np.zeros((positions, output_width(points)), np.float32)


def joined_outputs(logits: Array, mover_alpha: Array, beta: Array) -> Array:
    outputs = new_outputs(len(logits), logits.shape[1] - 1)
    outputs[:, LOGITS], outputs[:, MOVER_ALPHA], outputs[:, BETA] = logits, mover_alpha, beta
    return outputs


def softmax(logits: Array) -> Array:
    """Along the last axis."""
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
