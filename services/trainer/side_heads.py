"""Heads that only training uses. They are never published: their gradients teach the tower."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from sai_common.config.training import TrainingConfig


def are_wanted(config: TrainingConfig) -> bool:
    return bool(config.soft_policy_weight or config.reply_weight)


class SidePrediction(NamedTuple):
    """Each is [position, move]."""

    soft_policy_logits: Tensor
    """A flattened policy, which ranks the moves that the search rejects."""
    reply_logits: Tensor
    """The opponent's next move."""


class SideHeads(nn.Module):
    """One linear map for the points, and one for the pass."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        heads = len(SidePrediction._fields)
        self.by_point, self.passing = nn.Linear(channels, heads), nn.Linear(channels, heads)
        for parameter in self.parameters():
            nn.init.zeros_(parameter)  # so that a trained tower is not shaken

    def forward(self, tower: Tensor) -> SidePrediction:
        """`tower` is [position, y, x, channel]."""
        points = tower.float().flatten(1, 2)
        logits = torch.cat([self.by_point(points), self.passing(points.mean(1, keepdim=True))], 1)
        return SidePrediction(*logits.unbind(2))
