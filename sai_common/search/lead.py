"""The sigmoid that a search has found: the lead of best play, and how settled it is.

A plain mean of the leaves counts every poor move that was only explored, and so barely improves with visits.
"""

import math

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.go.views import black_sign
from sai_common.search.state import NO_NODE, Tree

FOUND = np.dtype([("black_lead", np.float32), ("spread", np.float32)])
"""The lead includes komi. The spread is 1 / beta, in points."""

_DOUBT_POINTS = 4.0  # of a move with one visit
_FADE_PER_POINT = 3.0
_OWN_VISITS = 3.0  # what the net's own answer counts for: a node's first few visits are mostly noise


@kernel
def _best_mover_lead(tree: Tree, index: int, found: Array) -> float:
    sign, child = black_sign(tree.nodes[index].to_move), tree.nodes[index].first_child
    best_lead, best_bound = 0.0, -math.inf
    while child != NO_NODE:
        lead = sign * found[child].black_lead
        bound = lead - _DOUBT_POINTS / math.sqrt(tree.nodes[child].visits)
        if bound > best_bound:
            best_lead, best_bound = lead, bound
        child = tree.nodes[child].next_sibling
    return best_lead


@kernel
def _find_sigmoid(tree: Tree, index: int, found: Array) -> None:
    node, best_lead = tree.nodes[index], _best_mover_lead(tree, index, found)
    visits, weights, lead_sum, spread_sum, child = 0, 0.0, 0.0, 0.0, node.first_child
    while child != NO_NODE:
        points_lost = max(best_lead - black_sign(node.to_move) * found[child].black_lead, 0.0)
        weight = tree.nodes[child].visits / (1 + _FADE_PER_POINT * points_lost)
        visits += tree.nodes[child].visits
        weights += weight
        lead_sum += weight * found[child].black_lead
        spread_sum += weight * found[child].spread
        child = tree.nodes[child].next_sibling
    visits_per_weight = visits / weights if visits else 0.0
    total = _OWN_VISITS + visits
    found[index].black_lead = (_OWN_VISITS * node.black_lead + visits_per_weight * lead_sum) / total
    found[index].spread = (_OWN_VISITS / node.beta + visits_per_weight * spread_sum) / total


@kernel
def find_sigmoids(tree: Tree, found: Array) -> None:
    """Fill `found`, FOUND [node]. A child counts by its visits, and less for each point that it loses.

    No leaf may be in flight.
    """
    for index in range(tree.search.node_count - 1, -1, -1):
        _find_sigmoid(tree, index, found)
