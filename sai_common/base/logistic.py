"""The sigmoid, for numbers, for arrays, and inside kernels."""

import math
from typing import Any

import numpy as np


def sigmoid(x: Any) -> Any:
    """No exponent is above zero, so it cannot overflow, and a tiny result keeps its digits."""
    tail = np.exp(-np.abs(x))
    return np.maximum(tail, x >= 0) / (1.0 + tail)


def deviation_of(beta: float) -> float:
    """Of the distribution whose cumulative curve is sigmoid(beta * x)."""
    return math.pi / math.sqrt(3) / beta
