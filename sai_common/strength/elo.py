"""Maximum-likelihood Elo ratings with intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sai_common.base.logistic import sigmoid
from sai_common.strength.match import Z_95, game_score

ELO_PER_LOGIT = 400 / math.log(10)
_PRIOR_GAMES = 0.5  # drawn, in each pairing: it keeps a clean sweep finite


class Result(NamedTuple):
    """All the games between two players."""

    first: str
    second: str
    first_points: float
    games: int

    @classmethod
    def of(cls, first: str, second: str, first_margins: Sequence[float]) -> "Result":
        return cls(first, second, sum(map(game_score, first_margins)), len(first_margins))


class Rating(NamedTuple):
    """A player's strength against the anchor's."""

    elo: float
    margin: float
    """Half the 95% interval of its distance from the anchor."""


def fit_elo(results: Sequence[Result], anchor: str | None) -> dict[str, Rating]:
    """`anchor`, or else the mean, is rated 0. A player with no chain of games to it gets a huge margin."""
    names = list(
        dict.fromkeys([anchor or results[0].first, *(name for result in results for name in result[:2])])
    )
    place = {name: index for index, name in enumerate(names)}
    points = np.zeros((len(names), len(names)))  # [winner, loser]
    for first, second, first_points, games in results:
        points[place[first], place[second]] += first_points + _PRIOR_GAMES / 2
        points[place[second], place[first]] += games - first_points + _PRIOR_GAMES / 2
    played, logits = points + points.T, np.zeros(len(names))
    for _ in range(200):
        expected = sigmoid(logits[:, None] - logits[None, :])
        curvature = played * expected * (1 - expected)
        information = np.diag(curvature.sum(axis=1) + 1e-9) - curvature
        covariance = np.linalg.inv(information[1:, 1:])
        step = covariance @ (points - played * expected).sum(axis=1)[1:]
        largest = np.abs(step).max(initial=0)
        logits[1:] += step / max(1.0, largest / 2)
        if largest < 1e-7:
            break
    covariance = np.pad(covariance, (1, 0))
    if anchor is None:
        centring = np.eye(len(names)) - 1 / len(names)
        logits, covariance = centring @ logits, centring @ covariance @ centring
    margins = Z_95 * np.sqrt(np.diag(covariance))
    return {
        name: Rating(float(logit * ELO_PER_LOGIT), float(margin * ELO_PER_LOGIT))
        for name, logit, margin in zip(names, logits, margins, strict=True)
    }
