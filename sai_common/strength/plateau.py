"""Where one run's curve of panel scores ends, and where it levels off, if it does."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from sai_common.run.curves import Row
from sai_common.strength.statistics import Estimate

_PE_RANK = 3
_PLATEAU_SHARE = 0.95
_FEWEST_SCORES_IN_A_THIRD = 2


class Standing(NamedTuple):
    """None stands for a figure that would mean nothing."""

    last_score: Estimate | None
    panel_evaluation: Estimate | None
    """The paper's PE: the score of the third-best net."""
    time_to_plateau: int | None
    """The paper's TTP, which it does not define. Here: the nodes behind the first net that nears the PE."""


def _has_levelled_off(scored: Sequence[Row]) -> bool:
    """Whether the middle third of its steps scored nearly as well as the last."""
    steps = scored[-1]["steps"]
    middle, last = (
        [row["panel_score"] for row in scored if third * steps < 3 * row["steps"] <= (third + 1) * steps]
        for third in (1, 2)
    )
    if min(len(middle), len(last)) < _FEWEST_SCORES_IN_A_THIRD:
        return False
    return bool(statistics.mean(middle) >= _PLATEAU_SHARE * statistics.mean(last))


def standing(rows: Sequence[Row]) -> Standing:
    scored = [row for row in rows if row["panel"]]
    scores = [Estimate(row["panel_score"], row["panel_margin"]) for row in scored]
    if not (scored and _has_levelled_off(scored)):
        return Standing(scores[-1] if scores else None, None, None)
    level = sorted(scores, reverse=True)[_PE_RANK - 1]
    first = next(row for row in scored if row["panel_score"] >= _PLATEAU_SHARE * level.value)
    has_risen = level.value - scores[0].value > max(level.margin or 0, (1 - _PLATEAU_SHARE) * level.value)
    # A net that learned from stored games has all their nodes behind it from the start.
    is_timed = has_risen and first["nodes"] < scored[-1]["nodes"]
    return Standing(scores[-1], level, first["nodes"] if is_timed else None)
