"""When the trainer may step, when it publishes, and how far behind it is."""

from sai_common.config import TrainingConfig

_MOST_GENERATION_GROWTH = 20
_TOLERATED_STEPS = 100


def samples_allowed(positions: int, config: TrainingConfig) -> int:
    if positions < config.min_positions:
        return 0
    return int(positions * (1 - config.held_out_share) * config.uses_per_position)


def generation_length(steps_so_far: int, config: TrainingConfig) -> int:
    """In steps. Early nets change fast and are worth publishing often."""
    grown = int(config.generation_growth * steps_so_far)
    return min(max(config.generation_steps, grown), _MOST_GENERATION_GROWTH * config.generation_steps)


def lag(backlog_samples: int, config: TrainingConfig) -> float:
    """Above 1, the scheduler slows self-play down."""
    first_lot = config.min_positions * config.uses_per_position
    return max(backlog_samples, 0) / max(_TOLERATED_STEPS * config.batch_size, first_lot)
