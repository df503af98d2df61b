"""Which self-play games to ask for, and how many."""

import uuid

import numpy as np

from sai_common.config import Config
from sai_common.games.job import Job, may_resign
from sai_common.run.start_positions import StartPositions
from sai_common.search.komi import evened_komi

_SPARE_JOBS = 8
_SPARE_SHARE = 0.25


def draw_komi(fair_komi: float, beta: float, config: Config, rng: np.random.Generator) -> float:
    """A draw from the logistic distribution whose cumulative curve is the empty board's sigmoid."""
    return evened_komi(rng.logistic(fair_komi, 1 / beta), config.points, config.selfplay.whole_komi)


def new_game(
    fair_komi: float,
    beta: float,
    config: Config,
    rng: np.random.Generator,
    starts: StartPositions | None = None,
) -> Job:
    settings = config.selfplay
    job = Job(id=uuid.uuid4().hex[:16], komi=settings.komi)  # not seeded: ids must differ after a restart
    if starts and rng.random() < settings.start_position_share:
        job.moves = starts.draw(rng)
    elif rng.random() < settings.random_opening_share:
        job.random_moves = int(rng.integers(1, settings.random_opening_moves + 1))
    elif job.komi is None:
        job.komi = draw_komi(fair_komi, beta, config, rng)
    job.may_resign = may_resign(settings, rng)
    return job


def jobs_wanted(worker_slots: int, trainer_lag: float) -> int:
    """Jobs that should be in play or on offer.

    `trainer_lag` is the trainer's backlog over what it tolerates. From 1 to 2 the offer falls to nothing:
    a sharp cut would make workers and trainer take turns at idling.
    """
    return round((worker_slots * (1 + _SPARE_SHARE) + _SPARE_JOBS) * min(max(2 - trainer_lag, 0), 1))
