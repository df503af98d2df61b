"""The columns of a net's output: float32 [position, column], with a logit for each move, alpha, and beta."""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array

MOVER_ALPHA, BETA = -2, -1
"""A single head gives its win logit as alpha, and 1 as beta."""
LOGITS = slice(MOVER_ALPHA)
"""One for each point, then the pass."""
LOGIT_STEPS, LEAST_LOGIT_STEP = 256, -(2**15)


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


class Answers(NamedTuple):
    """Outputs as they travel from a server, in half the bytes."""

    logits: Array
    """int16 [position, move], in steps of 1 / LOGIT_STEPS below the position's highest."""
    sigmoids: Array
    """float32 [position, 2]: alpha and beta. They are not finite if a logit was not."""

    @classmethod
    def of(cls, outputs: Array) -> "Answers":
        top = outputs[:, LOGITS].max(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):
            steps = np.rint((outputs[:, LOGITS] - top) * LOGIT_STEPS).clip(LEAST_LOGIT_STEP)
            return cls(steps.astype(np.int16), outputs[:, MOVER_ALPHA:] + 0 * top)

    def outputs(self) -> Array:
        return joined_outputs(self.logits * np.float32(1 / LOGIT_STEPS), *self.sigmoids.T)
