"""How many more games a run's budget pays for."""

import math

from sai_common.config import Config
from sai_common.run.status import TrainerStatus

_SURPLUS = 1.02  # the trainer ignores games past the budget, while too few would mean waiting for more


def games_left(trainer: TrainerStatus, config: Config) -> float:
    """With those in play. Until the trainer has told its totals, a run with a budget waits."""
    budget, training = config.budget, config.training
    if not budget.limits:
        return math.inf
    if trainer.net_size is None or trainer.spent.reaches(budget):
        return 0

    def games_for(wanted: float, so_far: int, guess_a_game: float) -> float:
        a_game = so_far / trainer.games if so_far else guess_a_game
        return math.ceil(_SURPLUS * (wanted - so_far) / a_game)

    counts: list[float] = [budget.games - trainer.games] if budget.games else []
    if budget.nodes:
        counts.append(games_for(budget.nodes, trainer.nodes, config.search.visits * config.points))
    if budget.steps:
        samples = trainer.samples + (budget.steps - trainer.steps) * training.batch_size
        positions = samples / (training.uses_per_position * (1 - training.held_out_share)) + 1
        needed = games_for(max(positions, training.min_positions), trainer.positions, config.points)
        counts.append(needed if trainer.window_positions else max(needed, 1))  # all may be held out
    return max(0, min(counts))
