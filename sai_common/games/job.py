"""A game to be played."""

import numpy as np
from pydantic import Field

from sai_common.config.net import Head, Planes
from sai_common.config.search import SearchConfig
from sai_common.config.selfplay import SelfPlayConfig
from sai_common.config.values import Komi
from sai_common.games.data import Count, Data, Moves, Name, NetHash

BEST = "best"
"""In place of a net's hash: whichever net is the run's best just now."""


class Entrant(Data):
    """One side of a match: a net, and how it searches."""

    net: NetHash
    head: Head
    planes: Planes
    search: SearchConfig


class Pairing(Data):
    """The place of a game in a match."""

    match: Name
    index: Count
    black: Entrant
    white: Entrant


class Progress(Data):
    """What a worker had played of a game when it left. The fields are those of `Game`."""

    ply_bytes: bytes
    policy_bytes: bytes
    resigner: int = Field(ge=0, le=2)
    playouts: Count
    evaluations: Count


class Job(Data):
    """A game to be played."""

    id: Name
    moves: Moves = Field(default_factory=list)
    """Played before the search starts, and never trained on."""
    random_moves: int = Field(default=0, ge=0, le=100)
    """Random moves to add to them."""
    komi: Komi | None = None
    """None asks for the komi that the net finds even after those moves."""
    family: Name | None = None
    """For a branch: the game from the empty board that it comes from."""
    parent: Name | None = None
    depth: Count = 0
    may_resign: bool = False
    pairing: Pairing | None = None
    """None is self-play with the best net."""
    progress: Progress | None = Field(default=None, exclude_if=lambda progress: progress is None)


def may_resign(settings: SelfPlayConfig, rng: np.random.Generator) -> bool:
    """Drawn for each new game. Some are played out, to measure how often a resignation is wrong."""
    return settings.resign_below > 0 and bool(rng.random() >= settings.played_out_share)
