"""The `budget` and `training` sections."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from sai_common.config.values import Limit, Section, Share, Weight


def _check_device(name: str) -> str:
    if not re.fullmatch("auto|cpu|cuda(:(0|[1-9][0-9]?))?", name):
        raise ValueError("write auto, cpu, cuda, or a GPU's number as in cuda:1")
    return name


class BudgetConfig(Section):
    """Where a run ends: at the first of these totals that it reaches."""

    nodes: Limit | None = None
    """Playouts of self-play in the whole run. The flag is `--nodes`."""
    games: Limit | None = None
    """Self-play games, with branches. The flag is `--games`."""
    steps: Limit | None = None
    """Training steps. The flag is `--steps`."""

    @property
    def limits(self) -> dict[str, int]:
        return self.model_dump(exclude_none=True)


class TrainingConfig(Section):
    """How the net learns from the games."""

    # Steps pay more than games, and searched leads more than final scores. From a million positions on 9x9,
    # these values scored 60% of 400 games against half the steps and a weaker bootstrap, though with a fifth
    # more games and a lower rate. On 7x7 the two are level (experiments/recipe.toml).
    optimizer: Literal["muon", "sgd"] = "muon"
    """`muon` (AdamW outside the tower), or the paper's SGD with Nesterov momentum."""
    learning_rate: float = Field(default=0.0025, gt=0, le=1)
    """The rate after warm-up."""
    rate_decay_steps: int = Field(default=8000, ge=0)
    """The rate is divided by a power of 1 + steps / this, so no run length is assumed. 0 keeps it."""
    rate_decay_power: Share = 0.75
    """That power."""
    head_start_positions: int = Field(default=0, ge=0)
    """The rate, net, visits and window start as if the run had made this many. `--from` sets it."""
    weight_decay: Share = 0.05
    """Decoupled under `muon`; an L2 penalty under `sgd`."""
    batch_size: int = Field(default=256, ge=2, le=65_536)
    """Positions a step."""
    uses_per_position: float = Field(default=6.0, gt=0, le=100)
    """The trainer waits for games rather than sample a position more often than this, on average."""
    min_positions: int = Field(default=2000, ge=1)
    """Positions needed before the first step."""
    window_start: int = Field(default=6000, ge=1)
    """The window holds this many positions, plus `window_growth` of all, up to `window_max`."""
    window_growth: Share = 0.5
    """See `window_start`."""
    window_max: int = Field(default=1_000_000, ge=100, le=100_000_000)
    """See `window_start`."""
    held_out_share: float = Field(default=0.02, ge=0, le=0.5)
    """Share of games, each with its branches, that only measure the loss."""
    generation_steps: int = Field(default=40, ge=1)
    """The fewest steps between nets."""
    generation_growth: Share = 0.02
    """Steps between nets, as a share of all steps so far, when that is more (up to 20 times the fewest)."""
    average_share: Share = 0.04
    """Published weights are a moving average over this share of all steps. 0 publishes the raw weights."""
    win_weight: Weight = 0.25
    """Weight of the paper's win/loss error."""
    lead_weight: Weight = 0.8
    """Weight of alpha's error against the searched lead. Each position's error is scaled by its beta."""
    spread_weight: Weight = 0.15
    """Weight of the final score's likelihood, which trains beta."""
    ownership_weight: Weight = 4.0
    """Weight of the ownership error (`pooled` head only)."""
    soft_policy_weight: Weight = 4.0
    """Weight of a second, flattened policy target, for a head that only training uses."""
    reply_weight: Weight = 0.3
    """Weight of predicting the opponent's next move, likewise."""
    lead_bootstrap: Weight = 1.5
    """How far alpha's target trusts searches over the final score, for each unit of their beta. 0: never."""
    bootstrap_ramp_positions: int = Field(default=1_000_000, ge=0)
    """`lead_bootstrap` rises from 0 over this many positions, as young searches mislead. 0: no ramp."""
    device: Annotated[str, AfterValidator(_check_device)] = "auto"
    """Where the trainer computes: `auto`, `cpu`, `cuda`, or one of several GPUs, as `cuda:1`."""
