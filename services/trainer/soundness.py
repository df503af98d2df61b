"""Whether training has blown up. No net is published, and no checkpoint saved, until it has been checked."""

from sai_common.base.arrays import Array
from sai_services.trainer.learner import Learner

# Sound training stays within a few percent of the best loss so far, and a net that blows up goes far past it.
_MOST_LOSS_RATIO, _LOSS_SLACK = 1.5, 0.5


class Guard:
    """Holds on to the best sound net, and measures later weights beside it on the same positions.

    Comparing with the best, and not with the last, keeps a slow decay from passing step by step.
    """

    def __init__(self, learner: Learner) -> None:
        self._best = learner.copy_of_average()

    def problem(self, learner: Learner, batch: Array) -> str | None:
        """Both the average, which is published, and the model, which training goes on from, must be sound."""
        models = self._best, learner.copy_of_average(), learner.copy_of_model()
        best_loss, average_loss, model_loss = (learner.measure(batch, model)["total"] for model in models)
        for loss in (average_loss, model_loss):
            if not loss <= _MOST_LOSS_RATIO * best_loss + _LOSS_SLACK:  # so that NaN fails too
                return f"the loss rose from {best_loss:.3g} to {loss:.3g}"
        if average_loss < best_loss:
            self._best = models[1]
        return None
