"""Which published nets a run keeps under `retention.nets`."""

from collections.abc import Sequence

from sai_common.config import Config

_CHOICES_FOR_A_CURVE_POINT = 4


def spare_generations(kept: Sequence[int], best: int | None, config: Config) -> list[int]:
    """Those of `kept`, oldest first, that may go. None may while the best one is unknown."""
    if not config.retention.nets or best is None or not kept:
        return []
    # The stride only ever doubles, so the strength curve never comes to need a net that is gone.
    stride = 1
    while kept[-1] > stride * _CHOICES_FOR_A_CURVE_POINT * config.evaluation.curve_nets:
        stride *= 2
    return [one for one in kept[: -config.retention.nets] if one % stride and one != best]
