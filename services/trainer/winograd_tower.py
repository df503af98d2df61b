"""The tower's forward and backward pass in our own float kernels, as one operation of autograd a layer."""

from typing import Any

import torch
from torch import Tensor

from sai_common.arrays import Array
from sai_common.net.backends.simd import float_kernels, winograd
from sai_common.net.backends.simd.emitter import LANES
from sai_common.net.file import PLANE_COUNTS
from sai_common.net.model import Model


def fits(model: Model) -> bool:
    architecture = model.architecture
    return (
        winograd.fits(architecture.board, architecture.channels)
        and not model.norms
        and PLANE_COUNTS[architecture.planes] % LANES == 0
    )


class WinogradTower:
    def __init__(self, model: Model) -> None:
        self._model, architecture = model, model.architecture
        size, channels = architecture.board, architecture.channels
        self._space = winograd.new_space(size, max(channels, PLANE_COUNTS[architecture.planes]))
        self._spread_kernel = torch.from_numpy(winograd.basis(size).spread_kernel).float()
        self._no_skip = torch.zeros(1, size, size, channels)

    def __call__(self, planes: Tensor) -> Tensor:
        """From [position, y, x, plane] to float32 [position, y, x, channel]."""
        tower = self._layer("stem", planes.float(), self._no_skip)
        for block in range(self._model.architecture.blocks):
            inner = self._layer(f"block{block}_first", tower, self._no_skip)
            tower = self._layer(f"block{block}_second", inner, tower)
        return tower

    def _layer(self, name: str, source: Tensor, skip: Tensor) -> Tensor:
        weight, bias = (self._model.layers[name].get_parameter(part) for part in ("weight", "bias"))
        spectra = self._spread_kernel @ weight.permute(2, 3, 1, 0).reshape(9, -1)
        weights = spectra.view(*self._space.half.shape[:2], source.shape[3], -1)
        output: Tensor = _Layer.apply(source, skip, weights, bias, self._space)  # type: ignore[no-untyped-call]
        return output


def _array(tensor: Tensor) -> Array:
    return tensor.detach().numpy()


class _Layer(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, source: Tensor, skip: Tensor, weights: Tensor, bias: Tensor, space: winograd.Space
    ) -> Tensor:
        target = torch.empty(*source.shape[:3], len(bias))
        float_kernels.forward(
            _array(source), _array(skip), _array(target), _array(weights), _array(bias), space
        )
        context.save_for_backward(source, weights, target)
        context.space = space
        return target

    @staticmethod
    def backward(context: Any, *output_gradients: Tensor) -> tuple[Tensor | None, ...]:
        source, weights, target = context.saved_tensors
        for_source, for_skip = context.needs_input_grad[:2]
        gradient = torch.ops.aten.threshold_backward(output_gradients[0], target, 0).contiguous()
        source_gradient = torch.empty_like(source if for_source else source[:0])
        weights_gradient = torch.zeros_like(weights)
        float_kernels.backward(
            _array(source),
            _array(gradient),
            _array(source_gradient),
            _array(weights.mT.contiguous()),
            _array(weights_gradient),
            context.space,
        )
        return (
            source_gradient if for_source else None,
            gradient if for_skip else None,
            weights_gradient,
            gradient.flatten(1).sum(0).view(-1, target.shape[3]).sum(0),  # thrice as fast as in one sum
            None,
        )
