"""A playout in two halves: down to a leaf that needs the net, and back up with the net's answer."""

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel
from sai_common.go.planes import pack_planes, turn_planes
from sai_common.go.rules import black_area_lead, copy_board, find_legal_moves, play
from sai_common.go.state import MAX_PLIES, NO_MOVE, ZOBRIST
from sai_common.net.file import FINISHED_BETA
from sai_common.search.gumbel import select_candidate
from sai_common.search.nodes import add_in_flight, add_node, back_up, expand
from sai_common.search.puct import select_child
from sai_common.search.state import EXPANDED, FINISHED, NO_NODE, ROOT, WAITING, Cache, Leaves, Tree
from sai_common.search.territory import black_area_excess

COMPLETE, NEEDS_NET, COLLIDED = 0, 1, 2


@kernel
def seed_kernels(seed: int) -> None:
    """Seed the random numbers of kernels that run on this thread."""
    np.random.seed(seed)


@kernel
def is_over(board: Record, move_cap: int) -> bool:
    return bool(board.passes >= 2 or board.ply >= move_cap or board.seen_count > MAX_PLIES)


@kernel
def _descend(tree: Tree, board: Record) -> tuple[int, bool]:
    """Replay the most urgent path on `board`. Returns its last node, and whether that is new."""
    copy_board(tree.search.board, board)
    if tree.search.node_count == 0:
        return add_node(tree, NO_NODE, NO_MOVE), True
    index = ROOT
    while tree.nodes[index].status == EXPANDED:
        if index == ROOT and tree.search.halving:
            move, child = select_candidate(tree)
        else:
            move, child = select_child(tree, index)
        play(board, move)
        if child == NO_NODE:
            return add_node(tree, index, move), True
        index = child
    return index, False


@kernel
def _mark_allowed_moves(tree: Tree, leaf: int, board: Record) -> None:
    priors, barred_until_ply = tree.priors[leaf], tree.search.barred_until_ply[board.to_move]
    allowed_points, legal_points, ply = 0, 0, board.ply
    for point in range(board.points):
        is_allowed = (board.legal[point] != 0) & (ply >= barred_until_ply[point])
        priors[point] = is_allowed
        allowed_points += is_allowed
        legal_points += board.legal[point] != 0
    may_leave = leaf != ROOT and tree.search.strict_until_ply == 0
    is_confined = tree.nodes[leaf].is_confined = may_leave and allowed_points < legal_points
    priors[board.points] = is_confined or allowed_points == 0 or ply >= barred_until_ply[board.points]


@kernel
def _input_key(packed: Array, board: Record, cache: Cache) -> np.uint64:
    key: np.uint64 = cache.salt[0] + np.uint64(board.passes)
    for index in range(len(packed)):
        mixed = (np.uint64(packed[index] & cache.planes[0]) + np.uint64(1)) * ZOBRIST[index & 1, index >> 1]
        key += (mixed ^ (mixed >> np.uint64(32))) * ZOBRIST[2, 0]
    return key


@kernel
def _answer_from_cache(tree: Tree, leaf: int, cache: Cache, key: np.uint64) -> bool:
    entry = key % np.uint64(len(cache.keys))
    if cache.keys[entry] != key:
        return False
    expand(tree, leaf, cache.outputs[entry], int(cache.symmetries[entry]))
    back_up(tree, leaf)
    tree.search.cache_hits += 1
    return True


@kernel
def _keeps_dead_stones(search: Record, board: Record) -> bool:
    """Whether a player may pass and leave dead stones: they cost points to take, or moves are barred."""
    return bool(search.counts_territory or board.ply < search.strict_until_ply)


@kernel
def _queue_leaf(tree: Tree, leaf: int, leaves: Leaves, place: int, cache: Cache) -> int:
    search, board, ticket = tree.search, leaves.board, leaves.tickets[place]
    node = tree.nodes[leaf]
    node.komi, node.passes = search.komi, min(board.passes, 2)
    if search.counts_territory:
        node.komi += black_area_excess(board)
    if _keeps_dead_stones(search, board):
        board.passes = 0  # or the net would think that a pass brings its dead stones to life
    find_legal_moves(board)
    _mark_allowed_moves(tree, leaf, board)
    pack_planes(board, search.agent.tactical_planes, leaves.unturned)
    if search.cached:
        ticket.key = _input_key(leaves.unturned, board, cache)
        if _answer_from_cache(tree, leaf, cache, ticket.key):
            return COMPLETE
    ticket.node, ticket.net = leaf, search.agent.net
    ticket.symmetry = int(np.random.random() * 8) if search.agent.random_symmetry else 0
    turn_planes(leaves.unturned, board.size, ticket.symmetry, leaves.planes[place])
    add_in_flight(tree.nodes, leaf, 1)
    return NEEDS_NET


@kernel
def _is_counted(search: Record, board: Record) -> bool:
    """Whether the game is over, and its result needs no net."""
    if _keeps_dead_stones(search, board):
        return bool(board.ply >= search.move_cap or board.seen_count > MAX_PLIES)
    return is_over(board, search.move_cap)


@kernel
def start_playout(tree: Tree, leaves: Leaves, place: int, cache: Cache) -> int:
    """Returns COMPLETE; NEEDS_NET, with the leaf put at `place`; or COLLIDED with a leaf in flight."""
    leaf, is_new = _descend(tree, leaves.board)
    node = tree.nodes[leaf]
    if is_new and node.move == leaves.board.points and tree.nodes[node.parent].is_confined:
        # The line leaves the allowed points, and is worth what the net thought of it with none barred.
        node.black_lead, node.beta = tree.nodes[node.parent].black_lead, tree.nodes[node.parent].beta
        node.status = FINISHED
    elif is_new and leaf != ROOT and _is_counted(tree.search, leaves.board):
        node.black_lead, node.beta = black_area_lead(leaves.board) - tree.search.komi, FINISHED_BETA
        node.status = FINISHED
    elif is_new:
        return _queue_leaf(tree, leaf, leaves, place, cache)
    if node.status == WAITING:
        return COLLIDED
    back_up(tree, leaf)
    return COMPLETE


@kernel
def finish_playout(tree: Tree, ticket: Record, output: Array, cache: Cache) -> None:
    add_in_flight(tree.nodes, ticket.node, -1)
    expand(tree, int(ticket.node), output, int(ticket.symmetry))
    back_up(tree, int(ticket.node))
    tree.search.evaluations += 1
    if tree.search.cached:
        entry = ticket.key % np.uint64(len(cache.keys))
        cache.keys[entry], cache.symmetries[entry] = ticket.key, ticket.symmetry
        for index in range(len(output)):
            cache.outputs[entry, index] = output[index]


@kernel
def gather_leaves(tree: Tree, leaves: Leaves, cache: Cache, playouts: int) -> int:
    """Try `playouts` playouts in one tree. Returns how many leaves wait for the net."""
    count = 0
    for _ in range(playouts):
        outcome = start_playout(tree, leaves, count, cache)
        if outcome == COLLIDED:
            break
        count += outcome == NEEDS_NET
    return count


@kernel
def absorb_outputs(tree: Tree, leaves: Leaves, outputs: Array, cache: Cache) -> None:
    for place in range(len(outputs)):
        finish_playout(tree, leaves.tickets[place], outputs[place], cache)
