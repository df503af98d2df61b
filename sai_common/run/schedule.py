"""What grows as a run goes on. All of it follows the positions made so far, so no run length is assumed."""

import math

from sai_common.config import Config
from sai_common.config.net import GrowthStep, NetConfig


def experience(positions: int, config: Config) -> int:
    """The run's own positions, and those that its first net is credited with."""
    return positions + config.training.head_start_positions


def net_size(positions: int, config: Config) -> tuple[int, int]:
    """Blocks and channels."""
    reached: list[NetConfig | GrowthStep] = [config.net]
    reached += [step for step in config.net.growth if experience(positions, config) >= step.positions]
    return max(step.blocks for step in reached), max(step.channels for step in reached)


def window_size(positions: int, config: Config) -> int:
    settings = config.training
    grown = settings.window_start + int(settings.window_growth * experience(positions, config))
    return min(grown, settings.window_max)


def lead_bootstrap(positions: int, config: Config) -> float:
    full, ramp = config.training.lead_bootstrap, config.training.bootstrap_ramp_positions
    return full * min(1.0, experience(positions, config) / ramp) if ramp else full


def visits(positions: int, config: Config) -> int:
    first, pace = config.search.visits, config.selfplay.visit_growth_positions
    grown = round(first * math.sqrt(1 + experience(positions, config) / pace)) if pace else first
    return max(first, min(grown, config.selfplay.max_visits))
