"""Choosing komi. Plain Python, and also compiled into the game kernels."""

import math


def evened_komi(black_lead: float, points: int, whole: bool) -> float:
    """The komi nearest to `black_lead`: a multiple of 0.5, or without `whole` the paper's 0.5 + floor."""
    black_lead = min(max(black_lead, -points), points)
    return math.floor(2 * black_lead + 0.5) / 2 if whole else 0.5 + math.floor(black_lead)
