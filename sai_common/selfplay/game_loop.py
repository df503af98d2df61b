"""Kernels that play whole games, each as far as it can go without the net."""

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel
from sai_common.games.game import POLICY_UNIT
from sai_common.go.rules import find_legal_moves, play
from sai_common.go.state import BLACK
from sai_common.go.views import value_for
from sai_common.search import gumbel, puct
from sai_common.search.komi import evened_komi
from sai_common.search.nodes import chooser_value, find_child, keep_subtree, set_sigmoid
from sai_common.search.playout import NEEDS_NET, finish_playout, is_over, start_playout
from sai_common.search.state import ADJOURNED, NO_NODE, OVER, PLAYING, ROOT, Cache, Leaves, Slots, Tree

MAX_LEAVES_PER_GAME = 8
_RANDOM_PASS_SHARE = 0.04  # shows the net handicaps and early passes, which its own play never does
_LEAST_BETA_TO_PASS = 0.25  # below it, leads are too rough to tell a harmless pass
_ROUT_LEAD_PER_POINT = 0.55
_evened_komi = kernel(evened_komi)


@kernel
def play_random_moves(board: Record, moves: Array) -> None:
    """Fill `moves` with random legal moves, and play them."""
    for index in range(len(moves)):
        find_legal_moves(board)
        moves[index], legal_count = board.points, 0
        if board.passes > 0 or np.random.random() >= _RANDOM_PASS_SHARE:
            for point in range(board.points):
                legal_count += board.legal[point]
                if board.legal[point] and np.random.random() * legal_count < 1:
                    moves[index] = point
        play(board, int(moves[index]))


@kernel
def _even_out_komi(tree: Tree, game: Record) -> None:
    search, root = tree.search, tree.nodes[ROOT]
    black_alpha = root.black_lead + search.komi
    search.komi = _evened_komi(black_alpha, search.board.points, game.whole_komi)
    set_sigmoid(search, root, black_alpha - search.komi, root.beta)
    game.needs_komi = False


@kernel
def _can_judge_a_pass(tree: Tree) -> bool:
    untrained_beta = 10 / tree.search.board.points
    return bool(tree.nodes[ROOT].beta > max(_LEAST_BETA_TO_PASS, 1.2 * untrained_beta))


@kernel
def _full_search_share(tree: Tree, game: Record) -> float:
    """Routs are long, as the loser plays on inside the winner's ground, and they teach least of all."""
    root = tree.nodes[ROOT]
    if not tree.search.agent.knows_komi:
        return 1.0
    is_rout = abs(root.black_lead) > _ROUT_LEAD_PER_POINT * tree.search.board.points
    return float(game.settled_search_share ** (2 if is_rout else int(root.beta > game.settled_beta)))


@kernel
def _begin_move(tree: Tree, game: Record) -> None:
    search, root = tree.search, tree.nodes[ROOT]
    if game.needs_komi:
        _even_out_komi(tree, game)
    share = _full_search_share(tree, game)
    game.full_search = share == 1 or np.random.random() < share
    visits = game.visits[root.to_move] if game.full_search else game.cheap_visits
    game.searching, game.playouts_left = True, visits - root.visits
    if game.full_search and search.agent.gumbel:
        game.playouts_left = visits
        search.pass_tolerance = game.pass_tolerance if _can_judge_a_pass(tree) else 0.0
        gumbel.start_halving(tree, visits)
    elif game.full_search and game.noise_share > 0:
        puct.add_root_noise(tree, game.noise_share, game.noise_concentration)


@kernel
def _move_value(tree: Tree, move: int) -> float:
    child, root = find_child(tree.nodes, ROOT, move), tree.nodes[ROOT]
    return (
        value_for(root.to_move, root.own_black_value)
        if child == NO_NODE
        else chooser_value(tree.nodes[child])
    )


@kernel
def _black_lead_after(tree: Tree, move: int) -> float:
    """Without komi."""
    child = find_child(tree.nodes, ROOT, move)
    if child == NO_NODE:
        return float(tree.nodes[ROOT].black_lead + tree.search.komi)
    return float(tree.nodes[child].black_lead_sum / tree.nodes[child].visits + tree.search.komi)


@kernel
def _choose_moves(tree: Tree, game: Record) -> tuple[int, int]:
    """The best move, and the move to play."""
    halving = tree.search.halving
    best = gumbel.best_candidate(tree, 0.0) if halving else puct.best_move(tree)
    if not game.full_search or tree.search.board.ply >= game.sampled_moves:
        return best, best
    sampled = gumbel.best_candidate(tree, 1.0) if halving else puct.sample_move(tree, game.random_temperature)
    return best, (best if _move_value(tree, sampled) <= game.resign_below else sampled)


@kernel
def _record_policy(tree: Tree, policy: Array) -> None:
    shares = tree.search.root_scores
    if tree.search.halving:
        gumbel.improved_policy(tree, shares)
    else:
        puct.visit_shares(tree, shares)
    for move in range(len(policy)):
        policy[move] = int(shares[move] * POLICY_UNIT + 0.5)


@kernel
def _resigns(tree: Tree, game: Record, best: int) -> bool:
    board = tree.search.board
    may_give_up = best != board.points and board.ply > board.points // 4 and game.resigner == 0
    if may_give_up and _move_value(tree, best) <= game.resign_below:
        game.resigner, game.resigned = board.to_move, game.may_resign
    return bool(game.resigned)


@kernel
def _record_ply(tree: Tree, game: Record, ply: Record, best: int, move: int) -> None:
    ply.black_alpha, ply.beta = tree.nodes[ROOT].black_lead + tree.search.komi, tree.nodes[ROOT].beta
    ply.best_black_lead, ply.played_black_lead = _black_lead_after(tree, best), _black_lead_after(tree, move)
    ply.mover_value, ply.move, ply.trained = _move_value(tree, best), move, game.full_search


@kernel
def _end_move(tree: Tree, game: Record, plies: Array, policies: Array) -> None:
    search = tree.search
    best, move = _choose_moves(tree, game)
    if _resigns(tree, game, best):
        game.status = OVER
        return
    _record_ply(tree, game, plies[search.board.ply - game.first_ply], best, move)
    if game.full_search and tree.nodes[ROOT].visits > 1:
        _record_policy(tree, policies[game.trained_count])
        game.trained_count += 1
    else:
        plies[search.board.ply - game.first_ply].trained = False
    play(search.board, move)
    keep_subtree(tree, move, game.visits[search.board.to_move] if game.reuse_tree else 0)
    search.agent = game.black_agent if search.board.to_move == BLACK else game.white_agent
    game.searching, search.halving, search.noisy_root = False, False, False
    game.playouts_of_moves = search.playouts
    if is_over(search.board, search.move_cap):
        game.status = OVER
    elif game.adjourns:
        game.status = ADJOURNED


@kernel
def _can_start_another(tree: Tree, game: Record) -> bool:
    """Whether the next playout needs none of the answers that are still out."""
    return bool(tree.search.halving and game.playouts_left > 0 and gumbel.is_in_sweep(tree))


@kernel
def _advance_game(slots: Slots, slot: int, tree: Tree, leaves: Leaves, first: int, cache: Cache) -> int:
    """Play on until the game needs the net or is over. Its leaves go from `first` to the place returned."""
    game, place = slots.games[slot], first
    while game.status == PLAYING and place - first < MAX_LEAVES_PER_GAME:
        if place > first and not _can_start_another(tree, game):
            break
        if tree.search.node_count > 0 and not game.searching:
            _begin_move(tree, game)
        if game.searching and game.playouts_left <= 0:
            _end_move(tree, game, slots.plies[slot], slots.policies[slot])
            continue
        game.playouts_left -= 1
        if start_playout(tree, leaves, place, cache) == NEEDS_NET:
            leaves.tickets[place].slot = slot
            place += 1
    return place


@kernel
def advance_games(slots: Slots, answered: Array, outputs: Array, leaves: Leaves, cache: Cache) -> int:
    """Take the `outputs` for the tickets `answered`, and return how many new leaves wait for the net."""
    count, answer = 0, 0
    for slot in range(len(slots.games)):
        tree = Tree(slots.searches[slot], slots.nodes[slot], slots.priors[slot])
        while answer < len(outputs) and answered[answer].slot == slot:
            finish_playout(tree, answered[answer], outputs[answer], cache)
            answer += 1
        count = _advance_game(slots, slot, tree, leaves, count, cache)
    return count
