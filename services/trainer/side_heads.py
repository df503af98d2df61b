"""Heads that only training uses. They are never published: their gradients teach the tower."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from sai_common.config.training import TrainingConfig
from sai_common.games.game import POLICY_UNIT

_SOFT_POWER = 0.25
_SOFT_FLOOR = 0.01  # of a policy unit: a target that was rounded to 0 is not impossible


def are_wanted(config: TrainingConfig) -> bool:
    return bool(config.soft_policy_weight or config.reply_weight)


class SideHeads(nn.Module):
    """A flattened policy, which ranks the moves that the search rejects, and the opponent's next move."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.by_point, self.passing = nn.Linear(channels, 2), nn.Linear(channels, 2)
        for parameter in self.parameters():
            nn.init.zeros_(parameter)  # so that a trained tower is not shaken

    def loss(self, tower: Tensor, targets: dict[str, Tensor], config: TrainingConfig) -> Tensor:
        """Weighted. `tower` is [position, y, x, channel]."""
        points = tower.float().flatten(1, 2)
        soft, reply = torch.cat(
            [self.by_point(points), self.passing(points.mean(1, keepdim=True))], 1
        ).unbind(2)
        flattened = ((targets["policy"] + _SOFT_FLOOR) / POLICY_UNIT) ** _SOFT_POWER
        soft_loss = functional.cross_entropy(soft, flattened / flattened.sum(1, keepdim=True))
        reply_loss = functional.cross_entropy(reply, targets["reply"].long())
        return config.soft_policy_weight * soft_loss + config.reply_weight * reply_loss
