"""The paper's search, written for reading. The Numba search must agree with it visit for visit."""

import math

import numpy as np
from scipy.special import expit, logit

from sai_common.go.state import BLACK


class Node:
    def __init__(self, board, komi, config, evaluate):
        self.board, self.config, self.visits, self.black_value_sum = board, config, 0, 0.0
        self.children, self.priors = {}, {}
        if board.passes >= 2:
            self.lead, self.beta = board.black_area_lead() - komi, 10.0
            return
        *logits, alpha, self.beta = evaluate(board.packed_planes("history17")[None])[0].astype(float)
        self.lead = (alpha if board.to_move == BLACK else -alpha) - komi
        legal = np.flatnonzero(board.legal_moves())
        weights = np.exp(np.array(logits)[legal] / config.softmax_temperature)
        self.priors = dict(
            sorted(zip(legal, weights / weights.sum(), strict=True), key=lambda pair: -pair[1])
        )

    def black_value(self, leaf):
        gain, weight = leaf.lead - self.lead, self.config.margin_weight
        margin = 0.5 + 0.5 * gain / (abs(gain) + self.board.size)
        return (1 - weight) * self.black_win_rate(leaf) + weight * margin

    def black_win_rate(self, leaf):
        """The leaf's mean win rate over this node's interval of bonus points."""
        win_rate, share = expit(self.beta * self.lead), self.config.agent_lambda
        if share == 0:
            return expit(leaf.beta * leaf.lead)
        end = logit((1 - share) * win_rate + share / 2) / self.beta - self.lead
        rise = np.logaddexp(0, leaf.beta * (leaf.lead + end)) - np.logaddexp(0, leaf.beta * leaf.lead)
        return rise / (leaf.beta * end)

    def for_mover(self, black_value):
        return black_value if self.board.to_move == BLACK else 1 - black_value

    def urgency(self, move):
        child, config = self.children.get(move), self.config
        if child:
            value = self.for_mover(child.black_value_sum / child.visits)
        elif config.fpu == "agz":
            value = 0.5
        else:
            tried = sum(self.priors[other] for other in self.children)
            black_value = self.black_value(self)
            if config.fpu == "searched":
                black_value += sum(other.black_value_sum for other in self.children.values())
                black_value /= self.visits
            value = self.for_mover(black_value) - config.fpu_reduction * math.sqrt(tried)
        c_puct = config.c_puct * ((self.visits + 30) / 130) ** config.c_puct_growth
        exploration = c_puct * self.priors[move] * math.sqrt(self.visits - 1)
        return value + exploration / (1 + (child.visits if child else 0))


def playout(root, komi, evaluate, first_move=None):
    path = [root]
    while path[-1].visits and path[-1].priors:
        node = path[-1]
        is_given = node is root and first_move is not None
        move = first_move if is_given else max(node.priors, key=node.urgency)
        if move not in node.children:
            after = node.board.copy()
            after.play(move)
            node.children[move] = Node(after, komi, root.config, evaluate)
        path.append(node.children[move])
    for parent, node in zip([None, *path], path, strict=False):
        node.visits += 1
        node.black_value_sum += parent.black_value(path[-1]) if parent else 0


def search(board, komi, config, evaluate):
    root = Node(board, komi, config, evaluate)
    root.visits = 1
    while root.visits < config.visits:
        playout(root, komi, evaluate)
    return root
