"""How many more games a run's budget pays for."""

import math
from collections.abc import Mapping
from typing import Any

from sai_common.config import Config
from sai_common.run.budget import is_spent

_SURPLUS = 1.02  # the trainer stops at the very game, while a shortfall would cost another round


def games_left(trainer: Mapping[str, Any], config: Config) -> float:
    """With those in play. `trainer` is its status; until that is known, a run with a budget waits."""
    budget, training = config.budget, config.training
    if not budget.limits:
        return math.inf
    if not trainer or is_spent(trainer, budget):
        return 0

    def games_for(total: str, wanted: float, guess_a_game: float) -> float:
        a_game: float = trainer[total] / trainer["games"] if trainer[total] else guess_a_game
        return math.ceil(_SURPLUS * (wanted - int(trainer[total])) / a_game)

    counts: list[float] = [budget.games - trainer["games"]] if budget.games else []
    if budget.nodes:
        counts.append(games_for("nodes", budget.nodes, config.search.visits * config.points))
    if budget.steps:
        samples = trainer["samples"] + (budget.steps - trainer["steps"]) * training.batch_size
        positions = samples / (training.uses_per_position * (1 - training.held_out_share)) + 1
        needed = games_for("positions", max(positions, training.min_positions), config.points)
        counts.append(needed if trainer["window_positions"] else max(needed, 1))  # all may be held out
    return max(0, min(counts))
