"""Gating: the sequential probability ratio test of the paper's server."""

import math
from collections.abc import Sequence

from sai_common.config.evaluation import GatingConfig
from sai_common.strength.match import game_score


def verdict(margins: Sequence[float], config: GatingConfig) -> bool | None:
    """Whether to promote the net with these margins, of colour-swapped pairs. None: play on.

    They come in the order scheduled, since quick wins finish first.
    """
    hoped = 1 / (1 + 10 ** (-config.elo / 400))
    bound = math.log((1 - config.error_rate) / config.error_rate)
    points = 0.0
    for games in range(2, min(len(margins), config.max_games) + 1, 2):
        points += game_score(margins[games - 2]) + game_score(margins[games - 1])
        evidence = points * math.log(2 * hoped) + (games - points) * math.log(2 * (1 - hoped))
        if evidence <= -bound:
            return False
        if evidence >= bound and games >= config.min_games:
            return True
        if games == config.max_games:
            return points >= games / 2 + math.sqrt(games)
    return None
