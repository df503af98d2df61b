"""Fitting a net's sharpness to games."""

from collections.abc import Sequence

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.logistic import sigmoid
from sai_common.games.forecast import Forecast
from sai_common.net.sharpness import Sharpness

_FACTORS = np.geomspace(0.1, 10, 95).round(2)
_BAND_LOGITS = 0.01, 100
_LEAST_LEAD_POINTS = 0.5  # a smaller one foresees a draw as much as a win


class Forecasts:
    """Many forecasts, as arrays."""

    def __init__(self, forecasts: Sequence[Forecast]) -> None:
        self._black_leads, self._betas, self._black_margins = np.array(forecasts).reshape(-1, 3).T
        self._has_favourite = np.abs(self._black_leads) >= _LEAST_LEAD_POINTS

    @property
    def favourite_scores(self) -> Array:
        return np.asarray(0.5 + np.sign(self._black_margins * self._black_leads)[self._has_favourite] / 2)

    def favourite_win_rates(self, sharpness: Sharpness) -> Array:
        logits = np.abs(sharpness.applied_to(self._betas) * self._black_leads)
        return np.asarray(sigmoid(logits[self._has_favourite]))

    def miss_logits(self, sharpness: Sharpness) -> Array:
        """How far each margin ended from its lead, on the sharpened curve."""
        return np.asarray(np.abs(self._black_margins - self._black_leads) * sharpness.applied_to(self._betas))

    def fitted(self, power: float = 1.0) -> Sharpness:
        """It gives favourites what they won, and its band holds half of the margins."""
        scores = self.favourite_scores
        choices = [Sharpness(factor=factor, power=power) for factor in _FACTORS.tolist()]
        best = min(choices, key=lambda one: abs(np.mean(self.favourite_win_rates(one) - scores)))
        band_logit = np.median(self.miss_logits(best)).clip(*_BAND_LOGITS).round(2)
        return best.model_copy(update={"band_logit": float(band_logit)})
