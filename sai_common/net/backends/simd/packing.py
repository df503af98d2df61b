"""A net's weights, laid out for inference."""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.net.backends.simd import arithmetic, layout
from sai_common.net.backends.simd.convolution import Weights
from sai_common.net.backends.simd.layout import GROUP, padded, whole_groups
from sai_common.net.backends.simd.plan import Plan
from sai_common.net.backends.simd.small_layers import Affine
from sai_common.net.file import Net
from sai_common.net.tower import Convolution, Layer

POINT_OUTPUTS = 2
"""The pooled head's 1x1 convolutions run as one. Its first channels are those of `point_out`."""


class PooledHead(NamedTuple):
    """The layers of the pooled head."""

    by_point: Affine
    hidden: Affine
    out: Affine


class Packed(NamedTuple):
    """All of a net that the kernels read. Threads share it."""

    convolutions: dict[str, tuple[Weights, Array]]
    """By the layer's name, with its bias."""
    shifts: dict[str, Affine]
    """By the value that they make. Each holds the bias of the convolution that it shifts."""
    head: PooledHead | None


def _filled_up(net: Net, layer: Layer, plan: Plan) -> tuple[Array, Array]:
    (weight, bias), shape = net.layer(layer.name), plan.weight_shape(layer)
    weight = padded(weight.reshape(len(weight), layer.input_parts, -1, *shape[3:]), *shape)
    return weight.reshape(shape[0], -1, *shape[3:]), padded(bias, shape[0])


def _weights(weight: Array, panel_groups: int, plan: Plan) -> Weights:
    processor, side = plan.library.processor, plan.tile_side
    spectra = arithmetic.kernel_spectra(weight, side)
    if not plan.library.arithmetic.is_scaled:
        return Weights(layout.in_panels(spectra, panel_groups), panel_groups)
    words, worths = arithmetic.rounded_spectra(spectra, side, processor)
    levels = padded(arithmetic.input_levels(side), whole_groups(len(words)))
    return Weights(
        layout.in_panels(words, panel_groups), panel_groups, levels, layout.in_panels(worths[:, None], 1)
    )


def _affine(
    weight: Array, bias: Array, outputs: int, panel_groups: int = 1, first_relu: int | None = None
) -> Affine:
    """From `weight` [out, in], whose inputs are already filled up."""
    matrix = layout.in_panels(padded(weight.T, weight.shape[1], outputs)[None], panel_groups)
    floors = np.where(np.arange(outputs) >= (outputs if first_relu is None else first_relu), 0, -np.inf)
    return Affine(matrix, panel_groups, padded(bias, outputs), floors.astype(np.float32))


def _pooled_head(net: Net, plan: Plan) -> PooledHead:
    processor, hidden_width = plan.library.processor, whole_groups(net.architecture.value_hidden)
    weight, bias = map(np.concatenate, zip(net.layer("point_out"), net.layer("value_conv"), strict=True))
    width, tower_width = (
        layout.whole_panels(len(bias), processor),
        plan.width(net.architecture.tower()[-1].target),
    )
    weight = padded(weight[:, :, 0, 0], len(weight), tower_width)
    by_point = _affine(weight, bias, width, layout.panel_groups(width, processor), POINT_OUTPUTS)
    weight, bias = net.layer("value_hidden")
    weight = np.pad(weight.reshape(len(weight), 2, -1), ((0, 0), (0, 0), (POINT_OUTPUTS, 0)))
    hidden = _affine(padded(weight, len(weight), 2, width).reshape(len(weight), -1), bias, hidden_width, 1, 0)
    weight, bias = net.layer("value_out")
    return PooledHead(by_point, hidden, _affine(padded(weight, len(weight), hidden_width), bias, GROUP))


def pack(net: Net, plan: Plan) -> Packed:
    convolutions, poolings, shifts = {}, {}, {}
    for layer in net.architecture.tower():
        weight, bias = _filled_up(net, layer, plan)
        if not isinstance(layer, Convolution):
            poolings[layer.target] = weight, bias
            continue
        convolutions[layer.name] = _weights(weight, plan.panel_groups(layer.target), plan), bias
        if layer.shift:
            shift_weight, shift_bias = poolings[layer.shift]
            shifts[layer.shift] = _affine(shift_weight, shift_bias + bias, len(bias))
    return Packed(
        convolutions, shifts, _pooled_head(net, plan) if net.architecture.head == "pooled" else None
    )
