"""The tower in 8-bit integers for ONNX Runtime, channels last."""

from typing import NamedTuple

import numpy as np

from sai_common.arrays import Array
from sai_common.net.backends.graph import PLANES, Graph, tower_layer
from sai_common.net.backends.quantise import HEADROOM, Activation, Calibration, channel_gains, round_layer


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
    graph: Graph, name: str, source: _Quantised, sample: Activation, gains: Array, top: int
) -> _Quantised:
    """An output whose zero is level 0 saturates there, which is the ReLU."""
    layer = round_layer(*tower_layer(graph.net, name), source.sample, source.gains, top)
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


def add_int8_tower(graph: Graph, samples: Calibration, top_weight: int) -> str:
    """Returns the tower's output in float [position, y, x, channel]. Weights span ±`top_weight`."""
    blocks = [f"block{block}" for block in range(graph.net.architecture.blocks)]
    stream_gains = channel_gains(np.max([samples[name].high for name in ("stem", *blocks)], axis=0))
    planes = _Quantised(PLANES, np.float32(1), np.uint8(0), np.ones(1, np.float32), samples[PLANES])
    tower = _convolve(graph, "stem", planes, samples["stem"], stream_gains, top_weight)
    for block in blocks:
        first, second = f"{block}_first", f"{block}_second"
        inner = _convolve(graph, first, tower, samples[first], channel_gains(samples[first].high), top_weight)
        # Below minus the skip connection's peak, the ReLU gives zero whatever the value.
        useful = samples[second]._replace(low=np.maximum(samples[second].low, -tower.sample.high))
        change = _convolve(graph, second, inner, useful, stream_gains, top_weight)
        scale, zero = _levels(samples[block], stream_gains)
        name = graph.add("QLinearAdd", *change[:3], *tower[:3], scale, zero, domain="com.microsoft")
        tower = _Quantised(name, scale, zero, stream_gains, samples[block])
    return graph.add("Mul", graph.add("DequantizeLinear", *tower[:3]), stream_gains)
