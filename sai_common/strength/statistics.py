"""Means over a few seeds, and their differences, with 95% intervals from Student's t."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sai_common.strength.match import Z_95


class Estimate(NamedTuple):
    """A number with half its 95% interval, which one seed cannot give."""

    value: float
    margin: float | None


def t_95(freedom: float, intervals: int = 1) -> float:
    """By Bonferroni's rule, 95% is the chance that all of so many `intervals` hold."""
    from scipy.stats import t  # it takes a second to load, and a report of one run has no use for it

    return float(t.ppf(1 - 0.025 / intervals, freedom))


def _variance_of_mean(seeds: Sequence[Estimate]) -> float:
    """Seeds that tie, as short matches let them, are no surer than their own games."""
    values = [seed.value for seed in seeds]
    if max(values) - min(values) > 1e-9:
        return float(np.var(values, ddof=1)) / len(seeds)
    return float(np.mean([((seed.margin or 0) / Z_95) ** 2 for seed in seeds])) / len(seeds)


def mean_over_seeds(seeds: Sequence[Estimate]) -> Estimate:
    margin = t_95(len(seeds) - 1) * math.sqrt(_variance_of_mean(seeds)) if len(seeds) > 1 else None
    return Estimate(float(np.mean([seed.value for seed in seeds])), margin)


def difference(seeds: Sequence[Estimate], others: Sequence[Estimate], intervals: int = 1) -> Estimate:
    """Welch's. Runs are not paired by seed: timing parts them within seconds."""
    gap = mean_over_seeds(seeds).value - mean_over_seeds(others).value
    if min(len(seeds), len(others)) < 2:
        return Estimate(gap, None)
    own, other = _variance_of_mean(seeds), _variance_of_mean(others)
    if not own + other:
        return Estimate(gap, 0.0)
    freedom = (own + other) ** 2 / (own**2 / (len(seeds) - 1) + other**2 / (len(others) - 1))
    return Estimate(gap, t_95(freedom, intervals) * math.sqrt(own + other))
