"""What all sections share: their base class, and the ranges of common values."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from sai_common.base.errors import SaiError

MIN_BOARD, MAX_BOARD = 2, 19
MAX_KOMI = 1000

Share = Annotated[float, Field(ge=0, le=1)]
Weight = Annotated[float, Field(ge=0, le=1000)]
Komi = Annotated[float, Field(ge=-MAX_KOMI, le=MAX_KOMI, multiple_of=0.5, allow_inf_nan=False)]
Visits = Annotated[int, Field(ge=1, le=100_000)]
Limit = Annotated[int, Field(ge=1, lt=2**53)]


class Section(BaseModel):
    """A group of settings: checked, frozen, and closed to unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def checked_board(size: int) -> int:
    if not MIN_BOARD <= size <= MAX_BOARD:
        raise SaiError(f"the board size must be from {MIN_BOARD} to {MAX_BOARD}, not {size}")
    return size
