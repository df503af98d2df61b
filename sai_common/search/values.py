"""The lambda agent's value. A `lead` here includes komi, and all is in one player's view."""

import math

from sai_common.base import logistic
from sai_common.compiling.jit import kernel

sigmoid = kernel(logistic.sigmoid)


@kernel
def interval_end(lead: float, beta: float, agent_lambda: float) -> float:
    """The bonus points that move the win rate a share `agent_lambda` of the way to one half."""
    if agent_lambda == 0.0:
        return 0.0
    unlikely = (1.0 - agent_lambda) * sigmoid(-abs(beta * lead)) + agent_lambda / 2
    logit = math.log((1.0 - unlikely) / unlikely)
    return math.copysign(logit, lead) / beta - lead


@kernel
def mean_win_rate(lead: float, beta: float, start: float, end: float) -> float:
    """The mean of sigmoid(beta * (lead + bonus)) for a bonus from `start` to `end`."""
    first, last = beta * (lead + start), beta * (lead + end)
    if abs(last - first) < 1e-3:
        return float(sigmoid((first + last) / 2))
    # A difference of two softplus terms, with no exponent above zero.
    tails = math.log((1.0 + math.exp(-abs(last))) / (1.0 + math.exp(-abs(first))))
    return (max(last, 0.0) - max(first, 0.0) + tails) / (last - first)


@kernel
def margin_value(points_gained: float, scale: float) -> float:
    """From 0 to 1. Its tails are long, so a point still counts in a game that is decided."""
    return 0.5 + 0.5 * points_gained / (abs(points_gained) + scale)
