"""Whether training has blown up. No net is published, and no checkpoint saved, until it has been checked."""

from collections.abc import Callable

from sai_common.base.arrays import Array
from sai_services.trainer.learner import Learner

# How far the loss may rise above the best so far: a share of that, plus a constant. Sound training stays
# within a few percent. A net that has forgotten everything is only a third to a half worse, so the average,
# which is published, gets little room.
_RISE_OF_THE_AVERAGE, _RISE_OF_THE_MODEL = (0.2, 0.3), (0.5, 0.5)
# A net that explodes may have died by the time it is measured, and a dead one is as good as an untrained one.
_RISE_OF_THE_STEPS = 30, 0
_FIRST_POSITIONS, _CONFIRMING_POSITIONS = 64, 512
_SUSPICIOUS_SHARE_OF_THE_RISE = 0.3


class Guard:
    """Holds on to the best sound net, and measures later weights beside it on the same positions.

    Comparing with the best, and not with the last, keeps a slow decay from passing step by step.
    """

    def __init__(self, learner: Learner) -> None:
        self._best = learner.copy_of_average()

    def problem(self, learner: Learner, step_loss: float, draw: Callable[[int], Array]) -> str | None:
        """A few positions clear a net that is plainly sound. Any other is judged on many.

        `step_loss` is the mean total of the steps since the last net.
        """
        suspicion = self._problem(learner, step_loss, draw(_FIRST_POSITIONS), _SUSPICIOUS_SHARE_OF_THE_RISE)
        return suspicion and self._problem(learner, step_loss, draw(_CONFIRMING_POSITIONS), 1)

    def _problem(self, learner: Learner, step_loss: float, batch: Array, share_of_rise: float) -> str | None:
        """Both the average, which is published, and the model, which training goes on from, must be sound."""
        models = self._best, learner.copy_of_average(), learner.copy_of_model()
        best_loss, average_loss, model_loss = (learner.measure(batch, model)["total"] for model in models)
        for loss, (share, more) in (
            (average_loss, _RISE_OF_THE_AVERAGE),
            (model_loss, _RISE_OF_THE_MODEL),
            (step_loss, _RISE_OF_THE_STEPS),
        ):
            if not loss <= best_loss + share_of_rise * (share * best_loss + more):  # so that NaN fails too
                return f"the loss rose from {best_loss:.3g} to {loss:.3g}"
        if average_loss < best_loss:
            self._best = models[1]
        return None
