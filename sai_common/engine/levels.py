"""Opponents from a beginner's to full strength."""

from typing import NamedTuple

import numpy as np

from sai_common.engine.loaded_net import LoadedNet
from sai_common.go.board import Board
from sai_common.go.judging.counting import beside
from sai_common.go.views import black_sign

_LEAST_POLICY = 0.002
_SETTLED_OWNERSHIP = 0.9
_CAREFUL_VISITS = 32


class Level(NamedTuple):
    """How strongly and how variously the engine plays."""

    name: str
    visits: int
    temperature: float = 0.0
    """Above 0, the move is drawn from the net's first impression, flattened by so much."""
    variety_points: float = 0.3

    @property
    def is_careless(self) -> bool:
        """Whether it judges dead stones at a glance when it thinks of passing."""
        return self.visits < _CAREFUL_VISITS


LEVELS = {
    1: Level("Beginner", 8, 3.0),
    2: Level("Novice", 8, 1.5),
    3: Level("Casual", 8, 0.8),
    4: Level("Club", 8),
    5: Level("Strong", 64),
    6: Level("Full strength", 1000, variety_points=0.1),
}


def impulsive_move(
    net: LoadedNet, board: Board, best: int, temperature: float, rng: np.random.Generator
) -> int:
    """A move that looks natural, unread. Only `best` may lie in settled ground."""
    policy, owned = net.policy(board)[:-1], net.black_ownership(board)
    is_eye = (board.black_ownership() == black_sign(board.to_move)) & ~beside(board, board.stones == 0)
    is_natural = (policy >= _LEAST_POLICY) & ~is_eye
    if owned is not None:
        is_natural &= np.abs(owned) < _SETTLED_OWNERSHIP
    is_natural[best] = True
    weights = np.where(is_natural, policy, 0) ** (1 / temperature)
    return int(rng.choice(len(weights), p=weights / weights.sum()))
