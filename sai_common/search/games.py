"""What a game to be played is, and what is recorded of it."""

from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_serializer, model_validator

from sai_common.arrays import Array
from sai_common.config import MAX_BOARD, MIN_BOARD, Head, Komi, Planes, SearchConfig

Name = Annotated[str, Field(min_length=1, max_length=200)]
NetHash = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
Count = Annotated[int, Field(ge=0, lt=2**53)]
Moves = Annotated[list[Annotated[int, Field(ge=0, le=MAX_BOARD**2)]], Field(max_length=1900)]

BEST = "best"
"""In place of a net's hash: whichever net is the run's best just now."""
POLICY_UNIT = 65535
PLY = np.dtype(
    [
        # Leads are on the board, without komi, before the move.
        ("black_alpha", "<f4"),  # the net's own
        ("beta", "<f4"),
        ("best_black_lead", "<f4"),  # searched, after the best move
        ("played_black_lead", "<f4"),  # searched, after the move that was played
        ("mover_value", "<f4"),  # of the best move
        ("move", "<i2"),
        ("trained", "<i2"),  # 1 if it was searched in full and has a policy target
    ]
)


class Data(BaseModel):
    """The base of all that is stored or sent. It refuses unknown fields."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Entrant(Data):
    """One side of a match: a net, and how it searches."""

    net: NetHash
    head: Head
    planes: Planes
    search: SearchConfig

    @field_serializer("search")
    def _as_version_1(self, search: SearchConfig) -> dict[str, object]:
        """Version 1 of the messages has no `c_puct_growth`, and a worker refuses what it does not know."""
        return search.model_dump(exclude=None if search.c_puct_growth else {"c_puct_growth"})


class Pairing(Data):
    """The place of a game in a match."""

    match: Name
    index: Count
    black: Entrant
    white: Entrant


class Job(Data):
    """A game to be played."""

    id: Name
    moves: Moves = []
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


class Game(Data):
    """A game that was played, with its training targets."""

    id: Name
    family: Name
    parent: Name | None
    depth: Count
    board: int = Field(ge=MIN_BOARD, le=MAX_BOARD)
    komi: Komi
    opening: Moves
    ply_bytes: bytes
    policy_bytes: bytes
    black_area_lead: int | None
    """None after a resignation."""
    resigner: int = Field(ge=0, le=2)
    """The first colour whose value fell to the threshold, or 0. If there is a lead, the game went on."""
    playouts: Count
    evaluations: Count
    worker: str = Field(default="", max_length=200)
    net: str = Field(default="", max_length=16)
    generation: Count = 0

    @property
    def plies(self) -> Array:
        """PLY [ply], from the end of the opening on."""
        return np.frombuffer(self.ply_bytes, PLY)

    @property
    def policies(self) -> Array:
        """uint16 [trained ply, move], in units of 1 / POLICY_UNIT."""
        return np.frombuffer(self.policy_bytes, "<u2").reshape(-1, self.board**2 + 1)

    @property
    def moves(self) -> list[int]:
        return [*self.opening, *self.plies["move"].tolist()]

    @property
    def black_score(self) -> float:
        """1 for a win, 0.5 for a draw."""
        if self.black_area_lead is None:
            return float(self.resigner == 2)
        return (self.black_area_lead > self.komi) + (self.black_area_lead == self.komi) / 2

    @model_validator(mode="after")
    def _check_arrays(self) -> Self:
        numbers = np.frombuffer(self.ply_bytes, "<f4").reshape(len(self.plies), PLY.itemsize // 4)[:, :5]
        if not (np.abs(numbers) < 1e6).all():
            raise ValueError("a searched value is not finite")
        if len(self.policies) != np.count_nonzero(self.plies["trained"]):
            raise ValueError("the policy targets do not match the moves")
        if (np.abs(self.policies.sum(axis=1) / POLICY_UNIT - 1) > 0.01).any():
            raise ValueError("a policy target does not sum to one")
        if self.black_area_lead is None and not self.resigner:
            raise ValueError("the game has no result")
        return self
