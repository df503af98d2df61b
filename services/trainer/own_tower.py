"""The tower's forward and backward pass in our own float kernels, as one operation of torch's autograd."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from sai_common.base.arrays import Array
from sai_common.compiling.processors import Processor
from sai_common.net.backends.simd.arithmetic import FLOATS
from sai_common.net.backends.simd.layout import aligned, on_board
from sai_common.net.backends.simd.library import Library, best_processor
from sai_common.net.backends.simd.plan import Plan
from sai_common.net.backends.simd.small_layers import CopyOut, LoadPlanes
from sai_common.net.inputs import new_words
from sai_common.net.model import Model
from sai_common.net.tower import PLANES, Declined
from sai_services.trainer.own_layers import Workspace, own_layer


class OwnTower:
    """It keeps one batch's values, so each call's backward pass must come before the next call.

    Making one may raise Declined.
    """

    def __init__(self, model: Model, positions: int, processor: Processor | None = None) -> None:
        if model.norms:
            raise Declined("they have no batch norm")
        architecture, library = (
            model.architecture,
            Library(processor or best_processor(), FLOATS, trains=True),
        )
        plan = self.plan = Plan.cheapest(architecture, library, FLOATS.tile_sides, positions)
        space, size, last = Workspace(plan, positions), architecture.board, architecture.tower()[-1].target
        self._layers = [own_layer(layer, model.layers[layer.name], space) for layer in architecture.tower()]
        for layer in reversed(self._layers):
            layer.plan_backward()
        self._words = new_words(positions, architecture)
        output, self._channels = aligned((positions, size, size, plan.width(last))), architecture.channels
        self._load = space.program(LoadPlanes(space.grid, self._words, space.values[PLANES]))
        self._copy_out = space.program(
            CopyOut(space.grid, space.values[last], space.values[last].groups, output)
        )
        self._output = torch.from_numpy(output)
        self._output_gradient = torch.from_numpy(on_board(space.output_gradient, space.grid))

    def __call__(self, words: Array) -> Tensor:
        """From the words of the planes to float32 [position, y, x, channel]."""
        parameters = [tensor for layer in self._layers for tensor in (layer.weight, layer.bias)]
        output: Tensor = _Pass.apply(self, words, *parameters)  # type: ignore[no-untyped-call]
        return output[..., : self._channels] if output.shape[3] > self._channels else output

    def forward(self, words: Array) -> Tensor:
        self._words[:] = words
        self._load()
        for layer in self._layers:
            layer.forward()
        self._copy_out()
        return self._output.detach()

    def backward(self, output_gradient: Tensor) -> Iterator[Tensor]:
        """The gradients of each layer's weight and bias."""
        gated = torch.ops.aten.threshold_backward(output_gradient, self._output, 0)
        self._output_gradient.copy_(gated.reshape(self._output_gradient.shape))
        for gradients in reversed([layer.backward() for layer in reversed(self._layers)]):
            yield from gradients


class _Pass(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, tower: OwnTower, words: Array, *_parameters: Tensor) -> Tensor:
        context.tower = tower
        return tower.forward(words)

    @staticmethod
    def backward(context: Any, *output_gradients: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, *context.tower.backward(output_gradients[0])
