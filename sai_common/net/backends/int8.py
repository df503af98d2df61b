"""The tower in 8-bit integers for ONNX Runtime, channels last."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.net.backends.graph import Graph, before_skip, convolution_weights
from sai_common.net.backends.quantise import HEADROOM, Activation, Calibration, channel_gains, round_layer
from sai_common.net.file import Architecture
from sai_common.net.tower import PLANES, Convolution, Declined


class _Quantised(NamedTuple):
    """The real value of a channel is (integer - zero) * scale * its gain."""

    name: str
    scale: np.float32
    zero: np.uint8
    gains: Array
    sample: Activation


def _levels(sample: Activation, gains: Array) -> tuple[np.float32, np.uint8]:
    low, high = min(float((sample.low / gains).min()), 0.0), max(float((sample.high / gains).max()), 1e-6)
    return np.float32(HEADROOM * (high - low) / 255), np.uint8(round(-low / (high - low) * 255))


def _convolve(
    graph: Graph, convolution: Convolution, source: _Quantised, sample: Activation, gains: Array, top: int
) -> _Quantised:
    """An output whose zero is level 0 saturates there, which is the ReLU."""
    layer = round_layer(*convolution_weights(graph.net, convolution), source.sample, source.gains, top)
    scale, zero = _levels(sample, gains)
    output = graph.add(
        "QLinearConv",
        *source[:3],
        layer.weights,
        (layer.steps / gains).astype(np.float32),
        np.zeros(len(gains), np.int8),
        scale,
        zero,
        np.round(layer.bias / (layer.steps * source.scale)).clip(-(2**30), 2**30).astype(np.int32),
        domain="com.microsoft",
        channels_last=1,
        pads=[1] * 4,
    )
    return _Quantised(output, scale, zero, gains, sample)


def _gains(layers: Sequence[Convolution], samples: Calibration) -> dict[str, Array]:
    """For each value. Those that skip connections add up must share theirs."""
    stream_of: dict[str, str] = {}
    for layer in layers:
        stream_of[layer.target] = stream_of[layer.skip] if layer.skip else layer.target
    return {
        value: channel_gains(
            np.max([samples[one].high for one in stream_of if stream_of[one] == stream], axis=0)
        )
        for value, stream in stream_of.items()
    }


def _add_layer(
    graph: Graph,
    layer: Convolution,
    values: dict[str, _Quantised],
    samples: Calibration,
    gains: Array,
    top: int,
) -> _Quantised:
    source, sample = values[layer.source], samples[layer.target]
    if not layer.skip:
        return _convolve(graph, layer, source, sample, gains, top)
    skip, alone = values[layer.skip], samples[before_skip(layer)]
    # Below minus the skip connection's peak, the ReLU gives zero whatever the value.
    change = _convolve(
        graph, layer, source, alone._replace(low=np.maximum(alone.low, -skip.sample.high)), gains, top
    )
    scale, zero = _levels(sample, gains)
    name = graph.add("QLinearAdd", *change[:3], *skip[:3], scale, zero, domain="com.microsoft")
    return _Quantised(name, scale, zero, gains, sample)


def int8_layers(architecture: Architecture) -> list[Convolution]:
    """The tower, if all of it is known here."""
    layers = []
    for layer in architecture.tower():
        if not isinstance(layer, Convolution):
            raise Declined.layer(layer)
        layers.append(layer)
    return layers


def add_int8_tower(graph: Graph, samples: Calibration, top_weight: int) -> str:
    """Returns the tower's output in float [position, y, x, channel]. Weights span ±`top_weight`."""
    layers = int8_layers(graph.net.architecture)
    gains = _gains(layers, samples)
    values = {PLANES: _Quantised(PLANES, np.float32(1), np.uint8(0), np.ones(1, np.float32), samples[PLANES])}
    for layer in layers:
        tower = values[layer.target] = _add_layer(
            graph, layer, values, samples, gains[layer.target], top_weight
        )
    return graph.add("Mul", graph.add("DequantizeLinear", *tower[:3]), tower.gains)
