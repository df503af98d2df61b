"""Growing a tree, carrying values up it, and keeping part of it for the next move."""

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel
from sai_common.go.state import NO_MOVE, SYMMETRIES
from sai_common.go.views import black_sign, opponent, value_for
from sai_common.net.outputs import (
    BETA,
    MOVER_ALPHA,
)
from sai_common.search.state import EXPANDED, FINISHED, NO_NODE, ROOT, WAITING, Tree
from sai_common.search.territory import is_late
from sai_common.search.values import interval_end, margin_value, mean_win_rate, sigmoid

_LEAST_LOGIT = np.float32(-50.0)  # keeps every legal move's prior above zero
_OFFERED_PASS_PRIOR = 0.2
_FAR_BELOW = np.float32(1e30)


@kernel
def add_node(tree: Tree, parent: int, move: int) -> int:
    """Add the child of `parent` for `move`, or the root if `parent` is NO_NODE."""
    index: int = tree.search.node_count
    tree.search.node_count += 1
    node = tree.nodes[index]
    node.parent, node.move, node.status = parent, move, WAITING
    node.first_child, node.next_sibling = NO_NODE, NO_NODE
    node.visits, node.in_flight, node.is_confined = 0, 0, False
    node.black_value_sum, node.black_lead_sum, node.black_win_sum = 0.0, 0.0, 0.0
    node.to_move = tree.search.board.to_move
    if parent != NO_NODE:
        above = tree.nodes[parent]
        node.to_move = opponent(above.to_move)
        node.next_sibling, above.first_child = above.first_child, index
        node.prior = tree.priors[parent, move]
        tree.priors[parent, move] = -node.prior
        above.untried_move = likeliest_untried_move(tree.priors[parent])
    return index


@kernel
def likeliest_untried_move(priors: Array) -> int:
    best_move, best_prior = NO_MOVE, np.float32(0.0)
    for move in range(len(priors)):
        if priors[move] > best_prior:
            best_move, best_prior = move, priors[move]
    return best_move


@kernel
def find_child(nodes: Array, parent: int, move: int) -> int:
    child: int = nodes[parent].first_child
    while child != NO_NODE and nodes[child].move != move:
        child = nodes[child].next_sibling
    return child


@kernel
def chooser_value(child: Record) -> float:
    """A visited child's mean value for the player who chooses it."""
    return value_for(opponent(child.to_move), child.black_value_sum / child.visits)


@kernel
def _black_value(search: Record, judge: Record, black_lead: float, beta: float) -> float:
    """The worth of a leaf's sigmoid by the yardstick of the node `judge`."""
    value = mean_win_rate(black_lead, beta, judge.interval_start, judge.interval_end)
    margin = margin_value(black_lead - judge.black_lead, float(search.board.size))
    return float(value + search.agent.margin_weight * (margin - value))


@kernel
def set_sigmoid(search: Record, node: Record, black_lead: float, beta: float) -> None:
    node.black_lead, node.beta = black_lead, beta
    node.interval_start = interval_end(black_lead, beta, search.agent.agent_mu)
    node.interval_end = interval_end(black_lead, beta, search.agent.agent_lambda)
    node.own_black_value = _black_value(search, node, black_lead, beta)


@kernel
def _fast_exp(x: np.float32) -> np.float32:
    """For -50 <= x <= 0, within 0.01%. Unlike the library's, it can be computed for many moves at once."""
    power = np.float32(1.0)
    for order in range(8, 0, -1):
        power = np.float32(1.0) + power * x * np.float32(1 / (64 * order))
    for _ in range(6):
        power *= power
    return power


@kernel
def _set_priors(priors: Array, logits: Array, real_moves: Array, temperature: float) -> None:
    """A softmax over the moves marked 1 in `priors`. `logits` is indexed by move on the turned board."""
    # Arithmetic in place of branches: the processor cannot predict which moves are marked.
    top, total, coolness = -_FAR_BELOW, np.float32(0.0), np.float32(1.0 / temperature)
    for turned in range(len(priors)):
        move = real_moves[turned]
        priors[move] = logits[turned] + (priors[move] - np.float32(1.0)) * _FAR_BELOW
        top = max(top, priors[move])
    for move in range(len(priors)):
        is_marked = np.float32(priors[move] > -_FAR_BELOW / 2)
        priors[move] = is_marked * _fast_exp(max((priors[move] - top) * coolness, _LEAST_LOGIT))
    for move in range(len(priors)):
        total += priors[move]
    for move in range(len(priors)):
        priors[move] *= np.float32(1.0 / total)


@kernel
def _offer_pass(priors: Array) -> None:
    pass_move = len(priors) - 1
    if 0 < priors[pass_move] < _OFFERED_PASS_PRIOR:
        scale = (1 - _OFFERED_PASS_PRIOR) / (1 - priors[pass_move])
        for move in range(pass_move):
            priors[move] *= scale
        priors[pass_move] = _OFFERED_PASS_PRIOR


@kernel
def expand(tree: Tree, index: int, output: Array, symmetry: int) -> None:
    """Give a waiting node the net's `output`: the policy logits, the mover's alpha, and beta."""
    search, node = tree.search, tree.nodes[index]
    real_moves = SYMMETRIES[search.board.size, symmetry]
    _set_priors(tree.priors[index], output, real_moves, search.agent.softmax_temperature)
    black_alpha = black_sign(node.to_move) * output[MOVER_ALPHA]
    komi = node.komi if search.agent.knows_komi else 0.0
    set_sigmoid(search, node, black_alpha - komi, float(output[BETA]))
    if node.is_confined or (search.counts_territory and is_late(node)):
        _offer_pass(tree.priors[index])
    node.untried_move = likeliest_untried_move(tree.priors[index])
    node.status = FINISHED if node.passes >= 2 and index != ROOT else EXPANDED


@kernel
def back_up(tree: Tree, leaf: int) -> None:
    """Each node on the path sees the leaf through its parent's interval, so siblings share a yardstick."""
    black_lead, beta = tree.nodes[leaf].black_lead, tree.nodes[leaf].beta
    black_win = sigmoid(beta * black_lead)
    index = leaf
    while index != NO_NODE:
        node = tree.nodes[index]
        node.visits += 1
        if node.parent == NO_NODE:
            node.black_value_sum += black_win
        else:
            node.black_value_sum += _black_value(tree.search, tree.nodes[node.parent], black_lead, beta)
        node.black_lead_sum += black_lead
        node.black_win_sum += black_win
        index = node.parent
    tree.search.playouts += 1


@kernel
def add_in_flight(nodes: Array, leaf: int, change: int) -> None:
    index = leaf
    while index != NO_NODE:
        nodes[index].in_flight += change
        index = nodes[index].parent


@kernel
def _move_node(tree: Tree, old: int, new: int, new_parent: int) -> None:
    # `new_index` belongs to the place, not to the node: later children look it up by the old index.
    place_mark = tree.nodes[new].new_index
    tree.nodes[new] = tree.nodes[old]
    for move in range(tree.priors.shape[1]):
        tree.priors[new, move] = tree.priors[old, move]
    node = tree.nodes[new]
    node.new_index = place_mark
    node.parent, node.first_child, node.next_sibling = new_parent, NO_NODE, NO_NODE
    if new_parent != NO_NODE:
        node.next_sibling = tree.nodes[new_parent].first_child
        tree.nodes[new_parent].first_child = new


@kernel
def _forget_dropped_visits(tree: Tree) -> None:
    """Give each node one visit more than its children have, as the search assumes. Its means stay."""
    for index in range(tree.search.node_count - 1, -1, -1):
        node = tree.nodes[index]
        visits, child = 1, node.first_child
        while child != NO_NODE:
            visits += tree.nodes[child].visits
            child = tree.nodes[child].next_sibling
        if node.status == EXPANDED:
            share, node.visits = visits / node.visits, visits
            node.black_value_sum *= share
            node.black_lead_sum *= share
            node.black_win_sum *= share


@kernel
def keep_subtree(tree: Tree, move: int, limit: int) -> None:
    """Make the child for `move` the root, with at most its `limit` oldest nodes. No leaf may be in flight."""
    top = find_child(tree.nodes, ROOT, move) if tree.search.node_count else NO_NODE
    old_count, tree.search.node_count = tree.search.node_count, 0
    if top == NO_NODE or tree.nodes[top].status != EXPANDED or limit < 1:
        return
    _move_node(tree, top, ROOT, NO_NODE)
    tree.nodes[top].new_index = ROOT
    count = 1
    for old in range(top + 1, old_count):
        node = tree.nodes[old]
        new_parent = tree.nodes[node.parent].new_index if node.parent >= top else NO_NODE
        node.new_index = NO_NODE
        if new_parent != NO_NODE and count < limit:
            node.new_index = count
            _move_node(tree, old, count, new_parent)
            count += 1
        elif new_parent != NO_NODE:
            tree.priors[new_parent, node.move] = node.prior
            tree.nodes[new_parent].untried_move = likeliest_untried_move(tree.priors[new_parent])
    tree.search.node_count = count
    _forget_dropped_visits(tree)
