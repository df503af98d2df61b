"""The tower's wiring, written once. The net file, torch, ONNX Runtime and our kernels all follow it.

A tower is a list of layers, each of which reads named values and writes one. A back end that meets a kind of
layer that it does not know raises `Declined`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from sai_common.config.net import Block

PLANES = "planes"
"""The value that a tower starts from."""


class Convolution(NamedTuple):
    """`target` = ReLU(`source` convolved 3x3 + bias + `shift` + `skip`), for each point and channel."""

    name: str
    source: str
    target: str
    shift: str | None = None
    skip: str | None = None

    def weight_shape(self, inputs: int, outputs: int) -> tuple[int, ...]:
        return outputs, inputs, 3, 3

    @property
    def input_parts(self) -> int:
        """How often the source's channels stand along the second axis of its weights."""
        return 1

    @property
    def starts_silent(self) -> bool:
        """Whether its weights are 0 when a trained net gains it, so that the net computes what it did."""
        return self.skip is not None


class Pooling(NamedTuple):
    """`target` = a dense layer on the board's means, then its peaks, of `source`: one value a channel."""

    name: str
    source: str
    target: str

    def weight_shape(self, inputs: int, outputs: int) -> tuple[int, ...]:
        return outputs, self.input_parts * inputs

    @property
    def input_parts(self) -> int:
        return 2

    @property
    def starts_silent(self) -> bool:
        return True


Layer: TypeAlias = Convolution | Pooling


class Declined(Exception):
    """A fast path cannot run this net. The message says why."""

    @classmethod
    def layer(cls, layer: Layer) -> "Declined":
        return cls(f"no {type(layer).__name__} layer is known there")


def _plain_block(name: str, source: str, shift: str | None = None) -> list[Layer]:
    first = Convolution(f"{name}_first", source, f"{name}_first", shift=shift)
    return [first, Convolution(f"{name}_second", first.target, name, skip=source)]


def _pooling_block(name: str, source: str) -> list[Layer]:
    """Every point hears of the whole board: of a ko threat far away, or of who is ahead."""
    pooling = Pooling(f"{name}_pool", source, f"{name}_pool")
    return [pooling, *_plain_block(name, source, pooling.target)]


_BLOCKS: dict[Block, Callable[[str, str], list[Layer]]] = {"plain": _plain_block, "pooling": _pooling_block}


def block_layers(block: Block, index: int, source: str = "") -> list[Layer]:
    return _BLOCKS[block](f"block{index}", source)


def tower_layers(block: Block, blocks: int) -> list[Layer]:
    """In the order in which they run. The last one's target is the tower's output."""
    layers: list[Layer] = [Convolution("stem", PLANES, "stem")]
    for index in range(blocks):
        layers += block_layers(block, index, layers[-1].target)
    return layers


def values_read(layer: Layer) -> list[str]:
    others = (layer.shift, layer.skip) if isinstance(layer, Convolution) else ()
    return [layer.source, *filter(None, others)]


def last_reads(layers: Sequence[Layer]) -> dict[str, Layer]:
    """For each value, the layer after which it is no longer needed."""
    return {value: layer for layer in layers for value in values_read(layer)}
