"""The lead that a search has found.

A plain mean of the leaves counts every poor move that was only explored, and so barely improves with visits.
"""

import math

from sai_common.arrays import Array
from sai_common.go.rules import black_sign
from sai_common.jit import kernel
from sai_common.search.state import NO_NODE, Tree

_DOUBT_POINTS = 4.0  # of a move with one visit
_FADE_PER_POINT = 3.0


@kernel
def _best_mover_lead(tree: Tree, index: int, black_leads: Array) -> float:
    sign, child = black_sign(tree.nodes[index].to_move), tree.nodes[index].first_child
    best_lead, best_bound = 0.0, -math.inf
    while child != NO_NODE:
        lead = sign * black_leads[child]
        bound = lead - _DOUBT_POINTS / math.sqrt(tree.nodes[child].visits)
        if bound > best_bound:
            best_lead, best_bound = lead, bound
        child = tree.nodes[child].next_sibling
    return best_lead


@kernel
def _black_lead(tree: Tree, index: int, black_leads: Array) -> float:
    node, best_lead = tree.nodes[index], _best_mover_lead(tree, index, black_leads)
    visits, weights, weighted_leads, child = 0, 0.0, 0.0, node.first_child
    while child != NO_NODE:
        points_lost = max(best_lead - black_sign(node.to_move) * black_leads[child], 0.0)
        weight = tree.nodes[child].visits / (1 + _FADE_PER_POINT * points_lost)
        visits += tree.nodes[child].visits
        weights += weight
        weighted_leads += weight * black_leads[child]
        child = tree.nodes[child].next_sibling
    return float(
        (node.black_lead + visits * weighted_leads / weights) / (1 + visits) if visits else node.black_lead
    )


@kernel
def find_black_leads(tree: Tree, black_leads: Array) -> None:
    """Fill `black_leads` [node], with komi. A child counts by its visits, and less for each point it loses.

    No leaf may be in flight.
    """
    for index in range(tree.search.node_count - 1, -1, -1):
        black_leads[index] = _black_lead(tree, index, black_leads)
