"""The `net` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sai_common.base.errors import SaiError
from sai_common.config.values import Section

TIED_CHANNELS = 8

Blocks = Annotated[int, Field(ge=1, le=40)]
Channels = Annotated[int, Field(ge=4, le=512)]
Head = Literal["pooled", "V", "Y", "single"]
Block = Literal["plain", "pooling"]
Planes = Literal["reading", "tactical", "history17", "history18"]


class GrowthStep(Section):
    """A size that the net takes once the run has made so many positions."""

    positions: int = Field(ge=1)
    blocks: Blocks
    channels: Channels


class NetConfig(Section):
    """The net's shape."""

    blocks: Blocks = 6
    """Residual blocks. Raise it on resume to move a run to a larger net."""
    channels: Channels = 32
    """Width of the tower. Raise it on resume to move a run to a larger net."""
    block: Block = "plain"
    """`pooling` lets each block see the whole board. A `plain` net can gain that on resume or by `--from`."""
    head: Head = "pooled"
    """`V` and `Y` are the paper's, `single` is Leela Zero's win rate, `pooled` adds ownership."""
    planes: Planes = "reading"
    """`history*` are the paper's. `tactical` has liberties and area; `reading` adds ladders."""
    batch_norm: bool = False
    """Train with batch normalisation. It is folded into the published weights."""
    tied: bool = False
    """Tie the weights, so that all 8 views of a board get one answer. A run can turn it off, but not on."""
    growth: tuple[GrowthStep, ...] = (
        GrowthStep(positions=400_000, blocks=6, channels=48),
        GrowthStep(positions=2_000_000, blocks=10, channels=48),
        GrowthStep(positions=5_000_000, blocks=12, channels=64),
        GrowthStep(positions=15_000_000, blocks=14, channels=96),
    )
    """Sizes that the net grows to by itself: a list of `{positions, blocks, channels}`."""

    @property
    def can_be_tied(self) -> bool:
        widths = [self.channels, *(step.channels for step in self.growth)]
        return (
            self.head == "pooled" and not self.batch_norm and not any(one % TIED_CHANNELS for one in widths)
        )

    @model_validator(mode="after")
    def _check_ties(self) -> Self:
        if self.tied and not self.can_be_tied:
            raise ValueError(
                f"tied needs the pooled head, no batch norm, and a multiple of {TIED_CHANNELS} channels"
            )
        return self

    @property
    def knows_komi(self) -> bool:
        return knows_komi(self.head)


def knows_komi(head: Head) -> bool:
    """Whether the net gives a sigmoid. A single head gives one win rate, for the komi that it trained at."""
    return head != "single"


def has_history(planes: Planes) -> bool:
    """The other kinds are packed alike, as the tactical planes."""
    return planes in ("history17", "history18")


def check_net_fits(own: NetConfig, wanted: NetConfig, whose: str) -> None:
    """Refuse settings under which a trained net of the shape `own` could not go on."""
    for name in ("head", "planes", "batch_norm"):
        if getattr(own, name) != getattr(wanted, name):
            raise SaiError(f"{whose} has net.{name} = {getattr(own, name)}, and that cannot change")
    if wanted.tied and not own.tied:
        raise SaiError(f"{whose} has net.tied = false, and tying it would undo what it has learned")
    if own.block not in ("plain", wanted.block):
        raise SaiError(f"{whose} has net.block = {own.block}, and cannot lose those blocks")
    for name in ("blocks", "channels"):
        if getattr(own, name) > getattr(wanted, name):
            raise SaiError(f"{whose} has net.{name} = {getattr(own, name)}; it can grow but not shrink")
