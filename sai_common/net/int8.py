"""The tower in 8-bit integers, channels last."""

from typing import NamedTuple

import numpy as np

from sai_common.arrays import Array
from sai_common.net.graph import PLANES, Graph

Ranges = dict[str, Array]
"""For each activation, the lowest and the highest value of each channel: [2, channel]."""

_HEADROOM = 1.1  # for positions more extreme than the calibration sample


class _Quantised(NamedTuple):
    """The real value of a channel is (integer - zero) * scale * its gain."""

    name: str
    scale: np.float32
    zero: np.uint8
    gains: Array


def _gains(peaks: Array) -> Array:
    """Channels differ widely in range. Dividing each by its own lets all of them use the 256 levels."""
    return np.array(np.maximum(peaks, max(float(peaks.max()) / 16, 1e-6)), np.float32)


def _levels(bounds: Array, gains: Array) -> tuple[np.float32, np.uint8]:
    low, high = min(float((bounds[0] / gains).min()), 0.0), max(float((bounds[1] / gains).max()), 1e-6)
    return np.float32(_HEADROOM * (high - low) / 255), np.uint8(round(-low / (high - low) * 255))


def _convolve(
    graph: Graph, layer: str, source: _Quantised, bounds: Array, gains: Array, top: int
) -> _Quantised:
    """An output whose zero is level 0 saturates there, which is the ReLU."""
    weight, bias = graph.tower_layer(layer)
    weight, bias = weight * source.gains[None, :, None, None] / gains[:, None, None, None], bias / gains
    steps = np.maximum(np.abs(weight).max(axis=(1, 2, 3)), np.abs(bias) / 2**10).clip(1e-8) / top
    scale, zero = _levels(bounds, gains)
    name = graph.add(
        "QLinearConv",
        *source[:3],
        np.round(weight / steps[:, None, None, None]).astype(np.int8),
        steps.astype(np.float32),
        np.zeros(len(steps), np.int8),
        scale,
        zero,
        np.round(bias / (steps * source.scale)).clip(-(2**30), 2**30).astype(np.int32),
        domain="com.microsoft",
        channels_last=1,
        pads=[1] * 4,
    )
    return _Quantised(name, scale, zero, gains)


def add_int8_tower(graph: Graph, ranges: Ranges, top_weight: int) -> str:
    """Returns the tower's output in float [position, y, x, channel]. Weights span ±`top_weight`."""
    blocks = [f"block{block}" for block in range(graph.net.architecture.blocks)]
    stream_gains = _gains(np.max([ranges[name][1] for name in ("stem", *blocks)], axis=0))
    planes = _Quantised(PLANES, np.float32(1), np.uint8(0), np.ones(1, np.float32))
    tower = _convolve(graph, "stem", planes, ranges["stem"], stream_gains, top_weight)
    previous = "stem"
    for block in blocks:
        first, second = f"{block}_first", f"{block}_second"
        inner = _convolve(graph, first, tower, ranges[first], _gains(ranges[first][1]), top_weight)
        # Below minus the skip connection's peak, the ReLU gives zero whatever the value.
        bounds = np.maximum(ranges[second], -ranges[previous][1])
        change = _convolve(graph, second, inner, bounds, stream_gains, top_weight)
        scale, zero = _levels(ranges[block], stream_gains)
        name = graph.add("QLinearAdd", *change[:3], *tower[:3], scale, zero, domain="com.microsoft")
        tower, previous = _Quantised(name, scale, zero, stream_gains), block
    return graph.add("Mul", graph.add("DequantizeLinear", *tower[:3]), stream_gains)
