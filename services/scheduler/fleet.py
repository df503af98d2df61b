"""Fitting self-play to the fleet: how deep it searches, how many games it plays, and what holds it back."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from sai_common.config import Config
from sai_common.run.presence import InferenceReport, Presence, Stage, WorkerReport, reports_of

_TRAINER_LOAD = 0.85  # the rest is for bursts, nets and checkpoints
_LARGEST_STEP_A_SECOND = 0.05  # of the logarithm: the visits double in 14 s at the soonest
_USUAL_LAG, _LAG_GAIN = 0.1, 2.0
_HYSTERESIS = 0.04
_FULL_LOAD = 0.65
_STARVED_SHARE = 0.2  # more processes would then only share the same cores
_IN_PLAY_SHARE = 0.08
_OFFER_SHARE = 1.25
_FEWEST_GAMES_A_WORKER = 16


class Flow(NamedTuple):
    """How fast the two halves of a run go."""

    playouts_per_second: float
    """Of all workers."""
    trainer_positions_per_second: float
    """What the trainer could take, if it never waited. 0 while that is unknown."""
    trainer_lag: float


def next_visits(visits: float, scheduled: int, flow: Flow, seconds: float, config: Config) -> float:
    """Spare self-play goes into deeper searches, so that it makes no more positions than the trainer takes.

    The estimate assumes that a position costs one playout for each visit. If that is wrong, or if workers are
    held back and so report too few playouts, the trainer falls behind, and its lag raises the visits.
    """
    if not config.selfplay.spends_spare_compute or not flow.trainer_positions_per_second:
        return scheduled
    wanted = flow.playouts_per_second / (_TRAINER_LOAD * flow.trainer_positions_per_second)
    wanted *= 1 + _LAG_GAIN * max(flow.trainer_lag - _USUAL_LAG, 0)
    wanted = max(wanted, visits * flow.trainer_lag) if flow.trainer_lag > 1 else wanted
    largest = _LARGEST_STEP_A_SECOND * seconds
    step = min(max(0.2 * seconds * math.log(max(wanted, 1) / visits), -largest), largest)
    return max(scheduled, min(visits * math.exp(step), config.selfplay.max_visits))


def announced_visits(visits: float, announced: int, scheduled: int, config: Config) -> int:
    """Workers may have to resize every tree when the visits change, so a small change is not passed on."""
    is_at_an_end = visits in (scheduled, config.selfplay.max_visits)
    return round(visits) if is_at_an_end or abs(visits / announced - 1) > _HYSTERESIS else announced


def usable_slots(
    worker_slots: Sequence[int], stored_games: int, stored_positions: int, config: Config
) -> int:
    """Games in play teach nothing until they end, and grow stale as the trainer steps on."""
    limit, settings, training = sum(worker_slots), config.selfplay, config.training
    if settings.slow_start_games:
        limit = min(limit, settings.slow_start_games * len(worker_slots) + int(_IN_PLAY_SHARE * stored_games))
    if settings.max_game_steps:
        positions_a_game = stored_positions / stored_games if stored_positions else config.points / 2
        steps_a_game = positions_a_game * training.uses_per_position / training.batch_size
        limit = min(
            limit,
            max(int(settings.max_game_steps / steps_a_game), _FEWEST_GAMES_A_WORKER * len(worker_slots)),
        )
    return limit


def fair_share(usable: int, worker_slots: Sequence[int]) -> int | None:
    """The most games that one worker may take, or the first to ask would take them all. None: any number."""
    if len(worker_slots) < 2 or usable >= sum(worker_slots):
        return None
    return math.ceil(_OFFER_SHARE * usable * max(worker_slots) / sum(worker_slots)) + 1


def limiting_stage(processes: Sequence[Presence], trainer_lag: float) -> Stage:
    """What to add. Where nothing is busy, too few leaves are in flight, and that calls for workers."""
    if trainer_lag > 1 or not any(process.service == "trainer" for process in processes):
        return "trainer"
    servers, workers = reports_of(processes, InferenceReport), reports_of(processes, WorkerReport)
    loads: dict[Stage, float] = {  # a stage that nobody serves is as good as full
        "inference": statistics.fmean([server.load for server in servers] or [1]),
        "workers": statistics.fmean([worker.load for worker in workers] or [1]),
        "bus": max((server.bus_load for server in servers), default=0),
    }
    busiest = max(loads, key=lambda stage: loads[stage])
    stage: Stage = busiest if loads[busiest] > _FULL_LOAD else "workers"
    starved = [report.starved_share for report in (workers if stage == "workers" else servers)]
    return "cpu" if statistics.fmean(starved or [0]) > _STARVED_SHARE else stage
