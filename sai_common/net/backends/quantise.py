"""Rounding a layer's weights to 8 bits, guided by the activations of sample positions."""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array

HEADROOM = 1.1  # for positions more extreme than the calibration sample


class Activation(NamedTuple):
    """What a layer put out on the sample positions."""

    low: Array  # [channel]
    high: Array  # [channel]
    mean: Array  # [channel, y, x]


Calibration = dict[str, Activation]
"""For each of the values that `add_float_tower` names."""


class RoundedLayer(NamedTuple):
    """A layer's weights in 8 bits."""

    weights: Array  # int8 [out, in, y, x]
    steps: Array  # [out]: what one unit of a weight is worth
    bias: Array  # [out]


def channel_gains(peaks: Array) -> Array:
    """Channels differ widely in range. Dividing each by its own lets all of them use the 256 levels."""
    return np.array(np.maximum(peaks, max(float(peaks.max()) / 16, 1e-6)), np.float32)


def _means_by_tap(mean: Array) -> Array:
    """[channel, 3, 3]: the mean input that each weight meets, with the zeros around the board."""
    padded = np.pad(mean, ((0, 0), (1, 1), (1, 1)))
    return np.asarray(
        np.lib.stride_tricks.sliding_window_view(padded, mean.shape[1:], (1, 2)).mean(axis=(3, 4))
    )


def round_layer(weight: Array, bias: Array, source: Activation, gains: Array, top: int = 127) -> RoundedLayer:
    """The layer for an input that is divided by `gains` [in]. Its weights span ±`top`."""
    weight = weight * gains[:, None, None]
    steps = np.maximum(np.abs(weight).max(axis=(1, 2, 3)), np.abs(bias) / 2**10).clip(1e-8) / top
    rounded = np.round(weight / steps[:, None, None, None])
    # Inputs are never negative, so rounding shifts every output. Left in, that favours the side to move.
    lost = weight - rounded * steps[:, None, None, None]
    shift = np.tensordot(lost, _means_by_tap(source.mean) / gains[:, None, None], 3)
    return RoundedLayer(rounded.astype(np.int8), steps, bias + shift)
