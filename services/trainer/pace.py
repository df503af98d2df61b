"""When the trainer may step, when it publishes, and how far behind it is."""

from sai_common.config import Config
from sai_common.config.training import TrainingConfig

_MOST_GENERATION_GROWTH = 20
_TOLERATED_STEPS = 100
_PATIENCE_FOR_VISITS = 5


def samples_allowed(positions: int, config: TrainingConfig, has_all_games: bool = False) -> int:
    if positions < config.min_positions and not has_all_games:
        return 0
    return int(positions * (1 - config.held_out_share) * config.uses_per_position)


def generation_length(steps_so_far: int, config: TrainingConfig) -> int:
    """In steps. Early nets change fast and are worth publishing often."""
    grown = int(config.generation_growth * steps_so_far)
    return min(max(config.generation_steps, grown), _MOST_GENERATION_GROWTH * config.generation_steps)


def lag(backlog_samples: int, config: Config) -> float:
    """The backlog, as a share of what is tolerated. Above 1, the scheduler slows self-play down.

    More is tolerated where the scheduler may raise the visits, as that shrinks a backlog and idles nobody.
    """
    settings, patience = config.training, _PATIENCE_FOR_VISITS if config.selfplay.spends_spare_compute else 1
    first_lot = settings.min_positions * settings.uses_per_position
    return max(backlog_samples, 0) / max(patience * _TOLERATED_STEPS * settings.batch_size, first_lot)
