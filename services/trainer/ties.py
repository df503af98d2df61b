"""Tying weights under the board's eight symmetries, so that a net gives the same answer in every view.

A symmetry moves the points of the board, and with them the taps of a 3x3 kernel. Here it also permutes the
tower's channels, as it would permute the points of a small board. Weights that it moves onto each other are
tied: they start equal, and each gets the mean of their gradients. The net is stored and run like any other.
"""

import numpy as np
import torch
from torch import Tensor, nn

from sai_common.base.arrays import Array
from sai_common.config.net import TIED_CHANNELS
from sai_common.go.state import SYMMETRIES
from sai_common.net.model import Model
from sai_common.net.tower import PLANES, Pooling

# Points of a 5x5 board, eight at a time. The symmetries leave the centre alone, move a point on an axis or
# a diagonal among four, and any other point among eight.
_SIDE = 5
_AXES_AND_DIAGONALS = (7, 11, 13, 17, 6, 8, 16, 18)
_OTHERS = (1, 3, 5, 9, 15, 19, 21, 23)
_TAPS = SYMMETRIES[3, :, :9].astype(np.intp)


def _unmoved(count: int) -> Array:
    return np.tile(np.arange(count), (8, 1))


def _moved_like(points: tuple[int, ...]) -> Array:
    return np.array([[points.index(image) for image in images[list(points)]] for images in SYMMETRIES[_SIDE]])


def channel_images(channels: int) -> Array:
    """[symmetry, channel]. A wider tower's begin with a narrower one's, so a tied net can grow."""
    kinds = _unmoved(TIED_CHANNELS), _moved_like(_AXES_AND_DIAGONALS), _moved_like(_OTHERS)
    starts = range(0, channels, TIED_CHANNELS)
    return np.concatenate([start + kinds[index % 3] for index, start in enumerate(starts)], axis=1)


def _representatives(axes: list[Array]) -> Array:
    """For each weight in flat order, the first one that it is tied to. Each axis is [symmetry, index]."""
    places = np.arange(np.prod([axis.shape[1] for axis in axes])).reshape([axis.shape[1] for axis in axes])
    images = [places[np.ix_(*(axis[symmetry] for axis in axes))].ravel() for symmetry in range(8)]
    return np.asarray(np.min(images, axis=0))


class Ties:
    """Of a model with the pooled head. What reads the tower from outside gives channels that do not move."""

    def __init__(self, model: Model, side_heads: nn.Module | None = None) -> None:
        self._sets: list[tuple[Tensor, Tensor, Tensor]] = []
        images, layers = channel_images(model.architecture.channels), model.layers
        for layer in model.architecture.tower():
            weight, bias = (layers[layer.name].get_parameter(name) for name in ("weight", "bias"))
            parts = [images + part * images.shape[1] for part in range(layer.input_parts)]
            inputs = _unmoved(weight.shape[1]) if layer.source == PLANES else np.concatenate(parts, axis=1)
            self._tie(weight, [images, inputs] if isinstance(layer, Pooling) else [images, inputs, _TAPS])
            self._tie(bias, [images])
        for reader in (
            layers["value_conv"],
            layers["point_out"],
            *(side_heads.children() if side_heads else ()),
        ):
            weight = reader.get_parameter("weight")
            self._tie(weight, [_unmoved(len(weight)), images])

    def _tie(self, weights: Tensor, axes: list[Array]) -> None:
        firsts = torch.from_numpy(_representatives(axes)).to(weights.device)
        self._sets.append((weights, firsts, 1 / firsts.bincount(minlength=len(firsts))[firsts]))

    @staticmethod
    def _average(values: Tensor, firsts: Tensor, shares: Tensor) -> None:
        sums = torch.zeros_like(shares).index_add_(0, firsts, values.flatten() * shares)
        values.copy_(sums.index_select(0, firsts).view(values.shape))

    @torch.no_grad()
    def start_equal(self) -> None:
        """Each takes the value of the first of its set. Their mean would be too small to start from."""
        for weights, firsts, _ in self._sets:
            weights.copy_(weights.flatten()[firsts].view(weights.shape))

    @torch.no_grad()
    def average_weights(self) -> None:
        for weights, firsts, shares in self._sets:
            self._average(weights, firsts, shares)

    def average_gradients(self) -> None:
        for weights, firsts, shares in self._sets:
            if weights.grad is not None:
                self._average(weights.grad, firsts, shares)
