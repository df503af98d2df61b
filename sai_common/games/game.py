"""What is recorded of a game that was played."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from sai_common.base.arrays import Array
from sai_common.config.values import MAX_BOARD, MIN_BOARD, Komi
from sai_common.games.data import Count, Data, Moves, Name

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
    is_record: bool = Field(default=False, exclude_if=lambda is_record: not is_record)
    """It was read from a record, whose result stands even if its last position counts otherwise."""
    dead_stones: Moves | None = Field(default_factory=list, exclude_if=lambda stones: stones == [])
    """Those that a record's count takes off. None if its last position does not show who owns what."""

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
