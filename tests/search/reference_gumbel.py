"""The root search of Danihelka et al. (2022), sections 3 and 4 and appendix D, written for reading.

It departs from them where SAI does: PUCT goes on below the root, two moves stay in the race to the end, the
move is chosen among all that were visited, and a pass is always tried after a pass.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from tests.search.reference_search import Node, playout

C_VISIT = 50


class Decision(NamedTuple):
    sampled: int
    best: int
    policy: dict


def q_values(root):
    return {move: root.for_mover(node.black_value_sum / node.visits) for move, node in root.children.items()}


def sigma(root, q):
    most_visits = max(child.visits for child in root.children.values())
    return (C_VISIT + most_visits) * root.config.gumbel_scale * q


def mixed_value(root):
    q, visits = q_values(root), sum(child.visits for child in root.children.values())
    mean_q = np.average(list(q.values()), weights=[root.priors[move] for move in q])
    return (root.for_mover(root.black_value(root)) + visits * mean_q) / (1 + visits)


def improved_logits(root):
    completed_q = dict.fromkeys(root.priors, mixed_value(root)) | q_values(root)
    return {move: math.log(prior) + sigma(root, completed_q[move]) for move, prior in root.priors.items()}


def search(board, komi, config, evaluate, uniform):
    """`uniform()` draws from 0 to 1."""
    root = Node(board, komi, config, evaluate)
    root.visits, left = 1, config.visits
    gumbel = {move: -math.log(-math.log(uniform())) for move in sorted(root.priors)}

    def top(moves, count, logits):
        return sorted(moves, key=lambda move: -(gumbel[move] + logits[move]))[:count]

    logits = {move: math.log(prior) for move, prior in root.priors.items()}
    forced = {board.pass_move: math.inf} if board.passes else {}
    remaining = top(logits, min(config.gumbel_moves, config.visits), logits | forced)
    phases = max(1, math.ceil(math.log2(len(remaining))))
    while left:
        for move in (remaining * max(1, config.visits // (phases * len(remaining))))[:left]:
            playout(root, komi, evaluate, first_move=move)
            left -= 1
        logits = improved_logits(root)
        remaining = top(remaining, max(2, math.ceil(len(remaining) / 2)), logits)
    return Decision(
        sampled=top(root.children, 1, logits)[0],
        best=max(root.children, key=logits.get),
        policy=dict(zip(logits, softmax(list(logits.values())), strict=True)),
    )
