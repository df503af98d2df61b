"""Gumbel root search (Danihelka et al., 2022): sample a few moves, then halve them round by round."""

import math

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.go.state import NO_MOVE
from sai_common.go.views import black_sign, value_for
from sai_common.search.nodes import chooser_value, find_child
from sai_common.search.state import NO_NODE, ROOT, Tree

_VISIT_OFFSET = 50
_PASS_LEAD_LOGITS = 3.0


@kernel
def _mover_lead(tree: Tree, child: int) -> float:
    return float(
        black_sign(tree.nodes[ROOT].to_move) * tree.nodes[child].black_lead_sum / tree.nodes[child].visits
    )


@kernel
def _prefer_harmless_pass(tree: Tree) -> None:
    """Under area rules it costs nothing to fill one's own territory, and games would go on doing so."""
    scores, pass_move = tree.search.root_scores, tree.search.board.points
    passing, best, child = find_child(tree.nodes, ROOT, pass_move), NO_NODE, tree.nodes[ROOT].first_child
    while child != NO_NODE:
        if best == NO_NODE or scores[tree.nodes[child].move] > scores[tree.nodes[best].move]:
            best = child
        child = tree.nodes[child].next_sibling
    if passing in (NO_NODE, best):
        return
    if _mover_lead(tree, passing) >= _mover_lead(tree, best) - tree.search.pass_tolerance:
        scores[pass_move] = scores[tree.nodes[best].move] + _PASS_LEAD_LOGITS


@kernel
def _score_moves(tree: Tree) -> None:
    """Fill `root_scores` with the improved policy's logits. An unvisited move gets the root's mean value."""
    root, scores = tree.nodes[ROOT], tree.search.root_scores
    most_visits, tried_prior, tried_value = 0, 0.0, 0.0
    child_index = root.first_child
    while child_index != NO_NODE:
        child = tree.nodes[child_index]
        most_visits = max(most_visits, child.visits)
        tried_prior += child.prior
        tried_value += child.prior * chooser_value(child)
        child_index = child.next_sibling
    mean_value = value_for(root.to_move, root.own_black_value)
    if tried_prior > 0:
        mean_value += (tried_value / tried_prior - mean_value) * (root.visits - 1) / root.visits
    for move in range(tree.priors.shape[1]):
        prior = abs(tree.priors[ROOT, move])
        scores[move] = math.log(prior) if prior > 0 else -math.inf
    logits_per_value = (_VISIT_OFFSET + most_visits) * tree.search.agent.gumbel_scale
    child_index = root.first_child
    while child_index != NO_NODE:
        child = tree.nodes[child_index]
        scores[child.move] += logits_per_value * (chooser_value(child) - mean_value)
        child_index = child.next_sibling
    if tree.search.pass_tolerance > 0:
        _prefer_harmless_pass(tree)


@kernel
def _offer_candidate(tree: Tree, move: int, limit: int) -> None:
    """Insert `move` among the candidates, which stay sorted by noisy score, best first."""
    search = tree.search
    score = search.root_scores[move] + search.gumbel_noise[move]
    place = search.candidate_count
    while place > 0:
        rival = search.candidates[place - 1]
        if search.root_scores[rival] + search.gumbel_noise[rival] >= score:
            break
        if place < limit:
            search.candidates[place] = rival
        place -= 1
    if place < limit:
        search.candidates[place] = move
    search.candidate_count = min(search.candidate_count + 1, limit)


@kernel
def _start_round(tree: Tree) -> None:
    search = tree.search
    search.cursor = 0
    search.round_left = search.candidate_count * max(1, search.visits_per_round // search.candidate_count)


@kernel
def start_halving(tree: Tree, visits: int) -> None:
    search = tree.search
    search.halving, search.candidate_count = True, 0
    for move in range(tree.priors.shape[1]):
        prior = abs(tree.priors[ROOT, move])
        if prior > 0:
            must_try = move == search.board.points and (search.pass_tolerance > 0 or search.board.passes > 0)
            search.root_scores[move] = math.inf if must_try else math.log(prior)
            search.gumbel_noise[move] = -math.log(1e-20 - math.log(np.random.random() + 1e-20))
            _offer_candidate(tree, move, min(search.agent.gumbel_moves, visits))
    search.visits_per_round = visits // max(1, math.ceil(math.log2(search.candidate_count)))
    _start_round(tree)


@kernel
def select_candidate(tree: Tree) -> tuple[int, int]:
    """The next move to visit, and its child (NO_NODE if it has none yet)."""
    search = tree.search
    if search.round_left == 0:
        _score_moves(tree)
        count, search.candidate_count = search.candidate_count, 0
        for place in range(count):
            _offer_candidate(tree, search.candidates[place], max(2, (count + 1) // 2))
        _start_round(tree)
    move = int(search.candidates[search.cursor % search.candidate_count])
    search.cursor += 1
    search.round_left -= 1
    return move, find_child(tree.nodes, ROOT, move)


@kernel
def is_in_sweep(tree: Tree) -> bool:
    """Whether a candidate still awaits its turn. Their subtrees are apart, so all can be searched at once."""
    return bool(tree.search.cursor % tree.search.candidate_count)


@kernel
def best_candidate(tree: Tree, noise_weight: float) -> int:
    """With weight 1, a sample of the improved policy; with 0, its best visited move."""
    _score_moves(tree)
    best_move, best_score, child = NO_MOVE, -math.inf, tree.nodes[ROOT].first_child
    while child != NO_NODE:
        move = tree.nodes[child].move
        score = tree.search.root_scores[move] + noise_weight * tree.search.gumbel_noise[move]
        if score > best_score:
            best_move, best_score = move, score
        child = tree.nodes[child].next_sibling
    return best_move


@kernel
def improved_policy(tree: Tree, shares: Array) -> None:
    """Fill `shares` [move], the policy's training target. It may be `root_scores` itself."""
    _score_moves(tree)
    moves, top, total = tree.priors.shape[1], -math.inf, 0.0
    for move in range(moves):
        top = max(top, tree.search.root_scores[move])
    for move in range(moves):
        shares[move] = math.exp(tree.search.root_scores[move] - top)
        total += shares[move]
    for move in range(moves):
        shares[move] /= total
