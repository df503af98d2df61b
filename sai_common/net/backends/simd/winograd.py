"""Winograd's convolution of a tile: (side + 2)² products for side² points, in place of nine for each.

Rows of points and of taps are polynomials. Each is evaluated at `side + 2` places, and so along columns too:
that is its spectrum. There a convolution is one product for each place.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array


class Basis(NamedTuple):
    """Places come in mirrored pairs, whose rows differ only in the signs of their odd columns.

    Then come 0 and, for an even side, infinity. Each row of `inputs` and `outputs` begins with a 1.
    """

    inputs: Array  # [place, point of a row with its two neighbours]
    outputs: Array  # [place, point of a row]; transposed, it leads back from a spectrum
    taps: Array  # [place * place, 3 * 3]

    @property
    def pairs(self) -> int:
        return (len(self.inputs) - 1) // 2


def _evaluation(places: int, terms: int) -> Array:
    # Evenly around the projective line, rounding errors grow least.
    slopes = np.tan(np.pi * np.arange(1, (places + 1) // 2) / places).round(12)
    rows = np.vander([*np.outer(slopes, (1, -1)).flat, 0], terms, increasing=True)
    return np.concatenate([rows, np.eye(terms)[-1:]])[:places]


@cache
def basis(side: int) -> Basis:
    places = side + 2
    inputs = np.linalg.inv(_evaluation(places, places)).T
    inputs[np.abs(inputs) < 1e-10 * np.abs(inputs).max(axis=1, keepdims=True)] = 0
    # Of its even columns if it has any, so that a mirrored pair keeps its mirror.
    leading = np.array([next(filter(None, [*row[0::2], *row[1::2]])) for row in inputs])[:, None]
    taps = leading * _evaluation(places, 3)
    return Basis(inputs / leading, _evaluation(places, side), np.kron(taps, taps))


def spectrum_bounds(side: int) -> Array:
    """[place * place]: the most that an input's spectrum can reach, if its points lie from 0 to 1."""
    matrix = np.kron(basis(side).inputs, basis(side).inputs)
    return np.asarray(np.maximum(matrix.clip(min=0).sum(axis=1), -matrix.clip(max=0).sum(axis=1)))
