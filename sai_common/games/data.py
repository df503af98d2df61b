"""The base of all that is stored or sent, and the kinds of value in it."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from sai_common.config.values import MAX_BOARD

Name = Annotated[str, Field(min_length=1, max_length=200)]
NetHash = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
Count = Annotated[int, Field(ge=0, lt=2**53)]
Moves = Annotated[list[Annotated[int, Field(ge=0, le=MAX_BOARD**2)]], Field(max_length=1900)]


class Data(BaseModel):
    """The base of all that is stored or sent. It refuses unknown fields."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
