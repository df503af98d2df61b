"""The `search` section."""

from typing import Literal

from pydantic import Field

from sai_common.config.values import Section, Share, Visits, Weight


class SearchConfig(Section):
    """How a move is searched."""

    root: Literal["gumbel", "puct"] = "gumbel"
    """How the root shares out its visits."""
    visits: Visits = 32
    """Visits a move. Under `puct` the root and reused visits count; under `gumbel` they do not."""
    agent_lambda: Share = 0.5
    """How far the agent looks beyond a bare win: 0 plays for the win rate alone."""
    agent_mu: Share = 0.0
    """The other end of the agent's komi interval. 0 is the paper's agent."""
    margin_weight: Share = 0.3
    """Share of the value given to points gained, whoever wins. 0 is the paper's agent."""
    c_puct: Weight = 0.45
    """Weight of the prior in PUCT."""
    c_puct_growth: Share = 0.0
    """That weight is multiplied by ((a node's visits + 30) / 130) to this power."""
    fpu: Literal["lz", "searched", "agz"] = "lz"
    """An unvisited move's value: the parent's by the net (`lz`), its mean (`searched`) or 0.5 (`agz`)."""
    fpu_reduction: Share = 0.12
    """Under `lz` and `searched`, that value falls by this times the root of the prior already tried."""
    softmax_temperature: float = Field(default=1.15, ge=0.05, le=10)
    """Divides the policy logits at every node."""
    random_temperature: float = Field(default=1.0, ge=0.05, le=10)
    """Under `puct`, a sampled move is drawn with weight visits^(1/T)."""
    sampled_moves: int = Field(default=16, ge=0, le=10_000)
    """Moves are sampled until the game is this long; after that the best is played."""
    noise_share: Share = 0.25
    """Under `puct`, the share of Dirichlet noise in the root's prior."""
    noise_alpha: float = Field(default=0.03, gt=0, le=10)
    """Dirichlet concentration on 19x19. It is scaled by 361 / points."""
    gumbel_moves: int = Field(default=4, ge=2, le=64)
    """Under `gumbel`, the moves that the root compares."""
    gumbel_scale: float = Field(default=1.0, gt=0, le=100)
    """Under `gumbel`, a unit of value is worth this times (50 + most visits) logits."""
    caution: Share = 0.0
    """Under `puct`, the best move has the top value less this / sqrt(visits). 0 takes the most visited."""
    reuse_tree: bool = True
    """Keep the subtree of the move played."""
    random_symmetry: bool = True
    """Evaluate each leaf under one of the 8 symmetries, at random."""
