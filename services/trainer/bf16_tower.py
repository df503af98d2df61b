"""The tower's forward and backward pass in our own bf16 kernels, as one operation of torch's autograd."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from sai_common.arrays import Array
from sai_common.net.backends.simd import bf16_kernels, has_instructions
from sai_common.net.backends.simd.emitter import LANES
from sai_common.net.backends.simd.layout import (
    aligned,
    board_tiles,
    bordered,
    group_width,
    pack_weights,
    padded_channels,
)
from sai_common.net.file import PLANE_COUNTS
from sai_common.net.model import Model


def fits(model: Model, batch_size: int) -> bool:
    architecture = model.architecture
    return (
        has_instructions("avx512bf16")
        and not model.norms
        and batch_size % 2 == 0
        and padded_channels(architecture.channels) == architecture.channels
        and PLANE_COUNTS[architecture.planes] % LANES == 0
    )


def _packed(weights: Tensor) -> Array:
    """From [layer, out, in, y, x]."""
    return pack_weights(weights.bfloat16().permute(0, 1, 3, 4, 2).view(torch.int16).numpy())


class _Positions:
    def __init__(self, count: int, size: int, channels: int) -> None:
        self.cells, points = bordered(count, size, channels, np.int16)
        self.points = torch.from_numpy(points).view(torch.bfloat16)


class Bf16Tower:
    """It keeps one batch's activations, so each call's backward pass must come before the next call."""

    def __init__(self, model: Model, batch_size: int) -> None:
        architecture = model.architecture
        self._size, channels = architecture.board, architecture.channels
        layers = [layer for name, layer in model.layers.items() if name.startswith(("stem", "block"))]
        self._weights = [layer.get_parameter("weight") for layer in layers]
        self._biases = [layer.get_parameter("bias") for layer in layers]
        self._tiles = board_tiles(self._size)
        widths = [PLANE_COUNTS[architecture.planes]] + [channels] * len(layers)
        # Layer `i` reads activation `i` and writes the next. Even layers after the stem end a block.
        self._activations = [_Positions(batch_size, self._size, width) for width in widths]
        self._gradients = [_Positions(batch_size, self._size, channels) for _ in range(3)]
        self._no_skip = _Positions(1, self._size, channels).cells

    def __call__(self, planes: Tensor) -> Tensor:
        """From [position, y, x, plane] to float32 [position, y, x, channel]."""
        output: Tensor = _Pass.apply(self, planes, *self._weights, *self._biases)  # type: ignore[no-untyped-call]
        return output

    def forward(self, planes: Tensor) -> Tensor:
        self._activations[0].points.copy_(planes)
        packed = [*_packed(self._weights[0][None]), *_packed(torch.stack([*self._weights[1:]]))]
        cells = [positions.cells for positions in self._activations]
        for layer, (weights, bias) in enumerate(zip(packed, self._biases, strict=True)):
            skip = cells[layer - 1] if layer and layer % 2 == 0 else self._no_skip
            bf16_kernels.forward(
                cells[layer], skip, cells[layer + 1], bias.detach().numpy(), weights, self._tiles
            )
        return self._activations[-1].points.float()

    def _layer_gradients(self, inputs: Array, outputs: Array) -> tuple[Tensor, Tensor]:
        (_, cells, input_width), output_width = inputs.shape, outputs.shape[2]
        totals = bf16_kernels.LayerGradients(
            aligned((3, 3, input_width, output_width), np.float32),
            np.zeros(output_width, np.float32),
            aligned((cells, input_width), np.uint32),
            aligned((cells, output_width), np.uint32),
        )
        totals.weights.fill(0)
        bf16_kernels.add_layer_gradients(inputs, outputs, self._size, group_width(output_width), totals)
        return torch.from_numpy(totals.weights).permute(3, 2, 0, 1), torch.from_numpy(totals.bias)

    def backward(self, output_gradient: Tensor) -> Sequence[Tensor]:
        """The gradients of the weights, then of the biases."""
        current, free, above = self._gradients
        current.points.copy_(
            torch.ops.aten.threshold_backward(output_gradient.bfloat16(), self._activations[-1].points, 0)
        )
        reversed_weights = _packed(torch.stack([*self._weights[1:]]).transpose(1, 2).flip(3, 4))
        by_layer = []
        for layer in reversed(range(len(self._weights))):
            inputs = self._activations[layer].cells
            by_layer.append(self._layer_gradients(inputs, current.cells))
            if layer:
                skip = above.cells if layer % 2 else self._no_skip
                bf16_kernels.backward(
                    current.cells, skip, free.cells, inputs, reversed_weights[layer - 1], self._tiles
                )
                current, free, above = free, above, current
        weights, biases = zip(*reversed(by_layer), strict=True)
        return weights + biases


class _Pass(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, tower: Bf16Tower, planes: Tensor, *_parameters: Tensor) -> Tensor:
        context.tower = tower
        return tower.forward(planes)

    @staticmethod
    def backward(context: Any, *output_gradients: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, *context.tower.backward(output_gradients[0])
