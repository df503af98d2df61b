"""PUCT: choosing a child, noise at the root, and choosing the move."""

import math

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel, shared
from sai_common.go.state import NO_MOVE
from sai_common.go.views import value_for
from sai_common.search.nodes import chooser_value, likeliest_untried_move
from sai_common.search.state import AGZ_FPU, NO_NODE, ROOT, SEARCHED_FPU, Tree

_USUAL_VISITS = 100  # where `c_puct` holds, whatever its growth
_GROWTH_OFFSET_VISITS = 30  # so that young nodes explore about alike


@kernel
def _first_play_value(tree: Tree, index: int, tried_prior: float, tried_value_sum: float) -> float:
    """For the mover, as is `tried_value_sum`: the sum over every visit of a child."""
    agent, node = tree.search.agent, tree.nodes[index]
    if agent.fpu == AGZ_FPU:
        return 0.5
    value = value_for(node.to_move, node.own_black_value)
    if agent.fpu == SEARCHED_FPU:
        # Else a node that the net overrates tries every move, and the bad ones drag its mean down.
        value = (value + tried_value_sum) / node.visits
    reduction = 0.0 if index == ROOT and tree.search.noisy_root else agent.fpu_reduction
    return float(value - reduction * math.sqrt(tried_prior))


@kernel
def _exploration(agent: Record, child_visits: int) -> float:
    weight: float = agent.c_puct
    if agent.c_puct_growth:
        growth = (1 + child_visits + _GROWTH_OFFSET_VISITS) / (_USUAL_VISITS + _GROWTH_OFFSET_VISITS)
        weight *= growth**agent.c_puct_growth
    return weight * math.sqrt(child_visits)


@kernel
def select_child(tree: Tree, index: int) -> tuple[int, int]:
    """The most urgent move, and its child (NO_NODE if it has none yet)."""
    node = tree.nodes[index]
    exploration = _exploration(tree.search.agent, node.visits - 1 + node.in_flight)
    urgent_move, best_child, best_urgency = NO_MOVE, NO_NODE, -math.inf
    tried_prior, tried_value_sum = 0.0, 0.0
    child_index = node.first_child
    while child_index != NO_NODE:
        child = tree.nodes[child_index]
        value_sum = chooser_value(child) * child.visits if child.visits else 0.0
        tried_prior += child.prior
        tried_value_sum += value_sum
        started = child.visits + child.in_flight
        urgency = value_sum / max(started, 1) + exploration * child.prior / (1 + started)
        if urgency > best_urgency:
            urgent_move, best_child, best_urgency = child.move, child_index, urgency
        child_index = child.next_sibling
    if node.untried_move != NO_MOVE:
        prior = tree.priors[index, node.untried_move]
        if _first_play_value(tree, index, tried_prior, tried_value_sum) + exploration * prior > best_urgency:
            return node.untried_move, NO_NODE
    return urgent_move, best_child


@kernel
def add_root_noise(tree: Tree, share: float, concentration: float) -> None:
    priors, noise, total = tree.priors[ROOT], tree.search.root_scores, 0.0
    for move in range(len(priors)):
        noise[move] = np.random.gamma(concentration, 1.0) + 1e-30 if priors[move] != 0 else 0.0
        total += noise[move]
    for move in range(len(priors)):
        mixed = (1 - share) * abs(priors[move]) + share * noise[move] / total
        priors[move] = math.copysign(mixed, priors[move])
    child = tree.nodes[ROOT].first_child
    while child != NO_NODE:
        tree.nodes[child].prior = -priors[tree.nodes[child].move]
        child = tree.nodes[child].next_sibling
    tree.nodes[ROOT].untried_move = likeliest_untried_move(priors)
    tree.search.noisy_root = True


@shared
def rank_of_move(visits: int, mover_value: float, caution: float) -> float:
    """The best of the visited moves has the highest. Without caution, the value only breaks ties."""
    return mover_value - caution / math.sqrt(visits) if caution else visits + mover_value / 2


@kernel
def best_move(tree: Tree) -> int:
    """With no visits at all, the policy decides."""
    chosen: int = tree.nodes[ROOT].untried_move
    best_rank, child_index = -math.inf, tree.nodes[ROOT].first_child
    while child_index != NO_NODE:
        child = tree.nodes[child_index]
        rank = rank_of_move(child.visits, chooser_value(child), tree.search.agent.caution)
        if rank > best_rank:
            chosen, best_rank = child.move, rank
        child_index = child.next_sibling
    return chosen


@kernel
def visit_shares(tree: Tree, shares: Array) -> None:
    """Fill `shares` [move], the policy's training target."""
    shares[: tree.priors.shape[1]] = 0.0
    child = tree.nodes[ROOT].first_child
    while child != NO_NODE:
        shares[tree.nodes[child].move] = tree.nodes[child].visits / (tree.nodes[ROOT].visits - 1)
        child = tree.nodes[child].next_sibling


@kernel
def sample_move(tree: Tree, temperature: float) -> int:
    """Draw with weight visits^(1/temperature) among the moves with at least two visits."""
    chosen, total, child_index = best_move(tree), 0.0, tree.nodes[ROOT].first_child
    while child_index != NO_NODE:
        child = tree.nodes[child_index]
        if child.visits >= 2:
            weight = (child.visits / tree.nodes[ROOT].visits) ** (1.0 / temperature)
            total += weight
            if np.random.random() * total < weight:
                chosen = child.move
        child_index = child.next_sibling
    return chosen
