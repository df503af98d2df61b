"""A round robin's cross table, with Elo."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sai_common.strength.elo import Result, fit_elo


def cross_table(names: Sequence[str], results: Sequence[Result]) -> dict[str, Any]:
    """`cross_table` is [player, opponent]: the player's share of the points. The ratings' mean is 0."""
    place = {name: index for index, name in enumerate(names)}
    points = np.zeros((len(names), len(names)))
    for first, second, first_points, games in results:
        points[place[first], place[second]] += first_points
        points[place[second], place[first]] += games - first_points
    played, ratings = points + points.T, fit_elo(results, None)
    return {
        "players": [
            {
                "name": name,
                "games": round(played[row].sum()),
                "score": float(points[row].sum() / played[row].sum()),
                "elo": ratings[name].elo,
                "elo_margin": ratings[name].margin,
            }
            for name, row in place.items()
        ],
        "cross_table": [
            [won / games if games else None for won, games in zip(own, totals, strict=True)]
            for own, totals in zip(points.tolist(), played.tolist(), strict=True)
        ],
    }
