"""Each kind of the tower's layers in our own kernels, both ways. torch does what is not per point."""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from sai_common.net.backends.simd.arithmetic import FLOATS
from sai_common.net.backends.simd.convolution import Convolve, Weights, new_space
from sai_common.net.backends.simd.gradients import ConvolveBack, PoolBack
from sai_common.net.backends.simd.layout import GROUP, Rows, Values, aligned, new_values
from sai_common.net.backends.simd.library import Program, Step
from sai_common.net.backends.simd.plan import Plan
from sai_common.net.backends.simd.small_layers import Pool
from sai_common.net.backends.simd.winograd import basis
from sai_common.net.tower import PLANES, Convolution, Layer

_LOT_BLOCKS = 2  # more would push their spectra out of the cache


class Workspace:
    """The memory that one tower's layers share. A value's gradient is taken before its ReLU."""

    def __init__(self, plan: Plan, positions: int) -> None:
        self.plan, self.positions, self.grid = plan, positions, plan.grid(positions)
        self.space = new_space(FLOATS, plan.library.processor, _LOT_BLOCKS, positions, plan.widest)
        self.input_spectra = aligned(self.space.spectra.shape)
        self.taps = torch.from_numpy(basis(plan.tile_side).taps).float()
        self.spectra, self.totals = (aligned((len(self.taps) * plan.widest**2,)) for _ in range(2))
        self.values = {PLANES: self.new_values(PLANES)}
        self.shifts: dict[str, Tensor] = {}
        """[position, channel], and on the way back their gradients."""
        last = plan.architecture.tower()[-1].target
        self.output_gradient = self.new_values(last)
        self.gradients, self.free_gradients = {last: self.output_gradient}, list[Values]()
        self.skipped: dict[str, Values] = {}
        """For a value, the gradient that comes to it through a skip connection."""

    def new_values(self, name: str) -> Values:
        return new_values(self.grid, self.positions, self.plan.width(name))

    def program(self, *steps: Step) -> Callable[[], None]:
        return partial(Program(self.plan.library, steps, self.positions).run, self.positions)

    def set_kernels(self, taps: Tensor, panel_groups: int) -> None:
        """From [y, x, in, out]."""
        panels = taps.reshape(9, taps.shape[2], -1, panel_groups * GROUP).permute(2, 0, 1, 3).flatten(2)
        spectra = torch.from_numpy(self.spectra)[: len(self.taps) * taps[0, 0].numel()]
        torch.matmul(self.taps, panels, out=spectra.view(len(panels), len(self.taps), -1))


class _OwnLayer:
    """Layers are made in their order, and then plan their way back in the opposite one."""

    def __init__(self, layer: Layer, module: nn.Module, space: Workspace) -> None:
        self.weight, self.bias, self._space = (
            module.get_parameter("weight"),
            module.get_parameter("bias"),
            space,
        )
        self._shape = space.plan.weight_shape(layer)
        self._own_part = tuple(map(slice, torch.unflatten(self.weight, 1, (layer.input_parts, -1)).shape))

    def _filled_up(self) -> tuple[Tensor, Tensor]:
        weight = self.weight.new_zeros(self._shape)
        weight[self._own_part] = torch.unflatten(self.weight, 1, (self._shape[1], -1))
        return weight.flatten(1, 2), functional.pad(self.bias, (0, len(weight) - len(self.bias)))

    def _cut_down(self, weight: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
        return torch.unflatten(weight, 1, (self._shape[1], -1))[self._own_part].flatten(1, 2), bias[
            : len(self.bias)
        ]


class OwnConvolution(_OwnLayer):
    """A Convolution in training."""

    def __init__(self, layer: Convolution, module: nn.Module, space: Workspace) -> None:
        super().__init__(layer, module, space)
        self._layer, width = layer, space.plan.width(layer.target)
        target = space.values[layer.target] = space.new_values(layer.target)
        self._biases = aligned((space.positions, width) if layer.shift else (width,))
        self._pools = aligned((space.positions, 2 * width))
        weights = Weights(space.spectra, space.plan.panel_groups(layer.target))
        skip = space.values[layer.skip].cells if layer.skip else 0
        self._forward = space.program(
            Convolve(
                space.grid,
                space.space,
                space.values[layer.source],
                target,
                weights,
                Rows.of(self._biases),
                skip,
            )
        )

    def plan_backward(self) -> None:
        layer, space, plan = self._layer, self._space, self._space.plan
        gradient, inputs, skipped = (
            space.gradients[layer.target],
            space.values[layer.source],
            space.skipped.get(layer.source),
        )
        if layer.source == PLANES:
            target = Values(0, 0)
        else:
            target = space.gradients[layer.source] = (
                space.free_gradients.pop() if space.free_gradients else space.new_values(layer.source)
            )
        weights, no_bias = (
            Weights(space.spectra, plan.panel_groups(layer.source)),
            Rows.of(aligned((plan.widest,))),
        )
        convolution = Convolve(
            space.grid,
            space.space,
            gradient,
            target,
            weights,
            no_bias,
            skipped.cells if skipped else 0,
            inputs.cells,
        )
        self._backward = space.program(
            Pool(space.grid, gradient, Rows.of(self._pools)),
            ConvolveBack(
                convolution, inputs, space.input_spectra, plan.panel_groups(layer.target), space.totals
            ),
        )
        space.free_gradients += [skipped] if skipped else []
        if layer.skip:
            space.skipped[layer.skip] = gradient
        else:
            space.free_gradients.append(gradient)

    def forward(self) -> None:
        layer, space, (weight, bias) = self._layer, self._space, self._filled_up()
        self._taps = weight.permute(2, 3, 1, 0)
        space.set_kernels(self._taps, space.plan.panel_groups(layer.target))
        torch.from_numpy(self._biases).copy_(bias + space.shifts[layer.shift] if layer.shift else bias)
        self._forward()

    def backward(self) -> tuple[Tensor, Tensor]:
        layer, space, (_, _, inputs, outputs) = self._layer, self._space, self._taps.shape
        if layer.source != PLANES:
            space.set_kernels(self._taps.flip(0, 1).mT, space.plan.panel_groups(layer.source))
        totals = torch.from_numpy(space.totals)[: len(space.taps) * inputs * outputs].zero_()
        self._backward()
        by_position = torch.from_numpy(self._pools)[:, :outputs] * space.plan.architecture.points
        if layer.shift:
            space.shifts[layer.shift] = by_position
        taps = (space.taps.T @ totals.view(len(space.taps), -1)).view(self._taps.shape).flip(0, 1)
        return self._cut_down(taps.permute(3, 2, 0, 1), by_position.sum(0))


class OwnPooling(_OwnLayer):
    """A Pooling in training."""

    def __init__(self, layer: Layer, module: nn.Module, space: Workspace) -> None:
        super().__init__(layer, module, space)
        self._layer, shape = layer, (space.positions, 2 * space.plan.width(layer.source))
        self._pools, self._pool_gradients = aligned(shape), aligned(shape)
        self._forward = space.program(Pool(space.grid, space.values[layer.source], Rows.of(self._pools)))

    def plan_backward(self) -> None:
        space, source, rows = (
            self._space,
            self._layer.source,
            map(Rows.of, (self._pools, self._pool_gradients)),
        )
        self._backward = space.program(
            PoolBack(space.grid, space.values[source], next(rows), next(rows), space.gradients[source])
        )

    def forward(self) -> None:
        self._forward()
        self._matrix, bias = self._filled_up()
        self._space.shifts[self._layer.target] = functional.linear(
            torch.from_numpy(self._pools), self._matrix, bias
        )

    def backward(self) -> tuple[Tensor, Tensor]:
        gradient = self._space.shifts[self._layer.target]
        torch.matmul(gradient, self._matrix, out=torch.from_numpy(self._pool_gradients))
        self._backward()
        return self._cut_down(gradient.T @ torch.from_numpy(self._pools), gradient.sum(0))


def own_layer(layer: Layer, module: nn.Module, space: Workspace) -> OwnConvolution | OwnPooling:
    return (
        OwnConvolution(layer, module, space)
        if isinstance(layer, Convolution)
        else OwnPooling(layer, module, space)
    )
