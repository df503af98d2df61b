"""The records and arrays that the search kernels work on."""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.config.net import Head, Planes, has_history, knows_komi
from sai_common.config.search import SearchConfig
from sai_common.go.state import BOARD, MAX_POINTS
from sai_common.net.outputs import (
    new_outputs,
    output_width,
)

ROOT, NO_NODE = 0, -1
WAITING, EXPANDED, FINISHED = 0, 1, 2
AGZ_FPU, LZ_FPU, SEARCHED_FPU = 0, 1, 2
MAX_CANDIDATES = 64
ALL_PLANES = 0xFFFF

NODE = np.dtype(
    [
        ("parent", np.int32),
        ("first_child", np.int32),
        ("next_sibling", np.int32),
        ("visits", np.int32),
        ("in_flight", np.int32),  # playouts through here that wait for the net; each counts as a loss
        ("prior", np.float32),
        ("black_value_sum", np.float64),  # agent values, through the parent's komi interval
        ("black_lead_sum", np.float64),  # with komi
        ("black_win_sum", np.float64),
        ("black_lead", np.float64),  # the net's own, with komi
        ("beta", np.float64),
        ("komi", np.float64),  # what turns the net's area lead here into the lead under the rules
        ("interval_start", np.float64),  # bonus points for Black
        ("interval_end", np.float64),
        ("own_black_value", np.float64),  # the net's own, through this node's interval
        ("move", np.int16),
        ("untried_move", np.int16),  # the likeliest move without a child, or NO_MOVE
        ("to_move", np.int8),
        ("status", np.int8),
        ("passes", np.int8),  # in a row, up to here
        ("is_confined", np.bool_),  # some points are barred, so a pass stands for playing elsewhere
        ("new_index", np.int32),  # scratch space of `keep_subtree`
    ],
    align=True,
)

AGENT = np.dtype(
    [
        ("net", np.int64),  # tells the caller's nets apart
        ("tactical_planes", np.bool_),
        ("knows_komi", np.bool_),  # false for a single head, whose alpha is a logit
        ("gumbel", np.bool_),
        ("fpu", np.int8),
        ("random_symmetry", np.bool_),
        ("agent_lambda", np.float64),
        ("agent_mu", np.float64),
        ("margin_weight", np.float64),
        ("c_puct", np.float64),
        ("c_puct_growth", np.float64),
        ("fpu_reduction", np.float64),
        ("caution", np.float64),
        ("softmax_temperature", np.float64),
        ("gumbel_scale", np.float64),
        ("gumbel_moves", np.int64),
    ],
    align=True,
)

SEARCH = np.dtype(
    [
        ("agent", AGENT),
        ("komi", np.float64),
        ("counts_territory", np.bool_),
        ("move_cap", np.int64),
        ("node_count", np.int64),
        ("noisy_root", np.bool_),
        ("cached", np.bool_),  # whether it uses the evaluation cache
        ("playouts", np.int64),
        ("evaluations", np.int64),
        ("cache_hits", np.int64),
        # Sequential halving at a Gumbel root.
        ("halving", np.bool_),
        ("pass_tolerance", np.float64),  # points that a pass may lose and still be preferred; 0 is off
        ("candidate_count", np.int64),
        ("visits_per_round", np.int64),
        ("round_left", np.int64),
        ("cursor", np.int64),
        ("candidates", np.int16, (MAX_CANDIDATES,)),
        ("gumbel_noise", np.float32, (MAX_POINTS + 1,)),  # [move]
        ("root_scores", np.float64, (MAX_POINTS + 1,)),  # [move]; scratch space
        ("barred_until_ply", np.int16, (3, MAX_POINTS + 1)),  # [colour, move]
        ("strict_until_ply", np.int64),  # 0 lets a line leave the allowed points
        ("board", BOARD),  # the root's position
    ],
    align=True,
)

IDLE, PLAYING, OVER, ADJOURNED = 0, 1, 2, 3

GAME = np.dtype(
    [
        ("status", np.int64),
        ("black_agent", AGENT),
        ("white_agent", AGENT),
        # Settings; `config/search.py` explains them.
        ("visits", np.int64, (3,)),  # [colour]
        ("cheap_visits", np.int64),
        ("settled_beta", np.float64),
        ("settled_search_share", np.float64),
        ("pass_tolerance", np.float64),
        ("sampled_moves", np.int64),
        ("random_temperature", np.float64),
        ("noise_share", np.float64),
        ("noise_concentration", np.float64),
        ("resign_below", np.float64),
        ("may_resign", np.bool_),
        ("reuse_tree", np.bool_),
        ("whole_komi", np.bool_),
        # Progress.
        ("needs_komi", np.bool_),
        ("searching", np.bool_),
        ("full_search", np.bool_),
        ("resigned", np.bool_),
        ("resigner", np.int64),
        ("playouts_left", np.int64),
        ("first_ply", np.int64),
        ("trained_count", np.int64),
        ("playouts_of_moves", np.int64),  # without the search that is under way
        ("adjourns", np.bool_),  # after that search
    ],
    align=True,
)

TICKET = np.dtype(
    [("key", np.uint64), ("slot", np.int32), ("node", np.int32), ("net", np.int32), ("symmetry", np.int32)],
    align=True,
)


class Tree(NamedTuple):
    """One search's arrays, as the kernels take them."""

    search: Record  # SEARCH
    nodes: Array  # NODE [node]; a child always comes after its parent
    priors: Array  # float32 [node, move]: 0 if illegal, negated once the move has a child


class Slots(NamedTuple):
    """Many games, each with its tree."""

    games: Array  # GAME [slot]
    searches: Array  # SEARCH [slot]
    nodes: Array  # NODE [slot, node]
    priors: Array  # float32 [slot, node, move]
    plies: Array  # PLY [slot, ply]
    policies: Array  # uint16 [slot, trained ply, move]


class Leaves(NamedTuple):
    """Positions on their way to the net."""

    board: Record  # BOARD: where a playout replays its moves
    unturned: Array  # uint16 [points + 1]: the planes before their symmetry
    planes: Array  # uint16 [leaf, points + 1]
    tickets: Array  # TICKET [leaf]


class Cache(NamedTuple):
    """Net outputs by input. They do not depend on komi, so all games and branches share them."""

    salt: Array  # uint64 [1]: changes with the net
    planes: Array  # uint16 [1]: the planes that tell entries apart, as bits
    keys: Array  # uint64 [entry]; no entries turns the cache off
    symmetries: Array  # uint8 [entry]
    outputs: Array  # float32 [entry, column]


def new_leaves(points: int, capacity: int) -> Leaves:
    return Leaves(
        np.zeros(1, BOARD)[0],
        np.zeros(points + 1, np.uint16),
        np.zeros((capacity, points + 1), np.uint16),
        np.zeros(capacity, TICKET),
    )


def new_cache(points: int, megabytes: int) -> Cache:
    entries = megabytes * 2**20 // (4 * output_width(points) + 9)
    return Cache(
        np.ones(1, np.uint64),
        np.full(1, ALL_PLANES, np.uint16),
        np.zeros(entries, np.uint64),
        np.zeros(entries, np.uint8),
        new_outputs(entries, points),
    )


def new_agent(config: SearchConfig, head: Head, planes: Planes, net: int = 0) -> Record:
    fields = config.model_dump() | {
        "net": net,
        "tactical_planes": not has_history(planes),
        "knows_komi": knows_komi(head),
        "gumbel": config.root == "gumbel",
        "fpu": {"agz": AGZ_FPU, "lz": LZ_FPU, "searched": SEARCHED_FPU}[config.fpu],
    }
    if not knows_komi(head):
        fields |= {"agent_lambda": 0.0, "agent_mu": 0.0, "margin_weight": 0.0}
    return np.array([tuple(fields[name] for name in AGENT.names or ())], AGENT)[0]
