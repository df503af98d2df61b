"""What the net is trained on."""

import torch
from torch import Tensor
from torch.nn import functional

from sai_common.config import Config
from sai_common.games.game import POLICY_UNIT
from sai_common.net.model import Prediction
from sai_services.trainer.side_heads import SidePrediction

OBJECTIVE = "objective"
"""Among the losses, the sum whose gradient is taken."""
_LEAD_HUBER_POINTS = 2.0
_MOST_TRUSTED_BETA = 0.5
_SOFT_POWER = 0.25
_SOFT_FLOOR = 0.01  # of a policy unit: a target that was rounded to 0 is not impossible


def _weighted_sum(terms: dict[str, tuple[float, Tensor]]) -> Tensor:
    return torch.stack([weight * loss for weight, loss in terms.values()]).sum()


def _score_surprise(alpha: Tensor, beta: Tensor, mover_lead: Tensor) -> Tensor:
    """Minus the log of the sigmoid's rise from half a point below the final lead to half a point above."""
    miss = mover_lead - alpha
    sides = functional.softplus(-beta * (miss + 0.5)) + functional.softplus(beta * (miss - 0.5))
    return sides - torch.log(-torch.expm1(-beta))


def compute_losses(
    prediction: Prediction, side: SidePrediction | None, targets: dict[str, Tensor], config: Config
) -> dict[str, Tensor]:
    """Each loss by name, unweighted, and two weighted sums. To add a loss, add it to `terms`.

    `total` leaves out the side heads, so that it compares with that of a published net, which has none.
    """
    logits, alpha, beta, ownership_logits = prediction
    settings, knows_komi, is_counted = config.training, config.net.knows_komi, targets["is_counted"]
    win_rate = torch.sigmoid(beta * (alpha + targets["signed_komi"]) if knows_komi else alpha)
    terms = {
        "policy": (1.0, functional.cross_entropy(logits, targets["policy"] / POLICY_UNIT)),
        "win": (
            settings.win_weight,
            4 * functional.mse_loss(win_rate, targets["score"]),
        ),  # the paper's -1 to 1
    }
    if knows_komi and settings.lead_weight:
        # A resignation gives no lead, but without a bound alpha would run away on such games.
        possible = alpha.detach().clamp(-config.points, config.points)
        lead = torch.where(is_counted > 0, targets["searched_lead"], possible)
        errors = functional.smooth_l1_loss(alpha, lead, reduction="none", beta=_LEAD_HUBER_POINTS)
        trust = beta.detach().clamp(max=_MOST_TRUSTED_BETA)  # noisy targets would drown the other losses
        terms["lead"] = settings.lead_weight, (errors * trust.where(is_counted > 0, 1)).mean()
    if knows_komi and settings.spread_weight:
        # Alpha has a quieter target of its own; through this loss, settled positions would drown the rest.
        surprise = _score_surprise(alpha.detach(), beta, targets["corrected_lead"])
        terms["spread"] = settings.spread_weight, (surprise * is_counted).mean()
    if ownership_logits is not None and settings.ownership_weight:
        owned = (targets["ownership"] + 1) / 2
        errors = functional.binary_cross_entropy_with_logits(2 * ownership_logits, owned, reduction="none")
        terms["ownership"] = settings.ownership_weight, (errors.mean(1) * targets["has_ownership"]).mean()
    total = _weighted_sum(terms)
    if side and settings.soft_policy_weight:
        flattened = ((targets["policy"] + _SOFT_FLOOR) / POLICY_UNIT) ** _SOFT_POWER
        errors = functional.cross_entropy(side.soft_policy_logits, flattened / flattened.sum(1, keepdim=True))
        terms["soft_policy"] = settings.soft_policy_weight, errors
    if side and settings.reply_weight:
        errors = functional.cross_entropy(side.reply_logits, targets["reply"].long())
        terms["reply"] = settings.reply_weight, errors
    return {name: loss for name, (_, loss) in terms.items()} | {
        "total": total,
        OBJECTIVE: _weighted_sum(terms),
    }
