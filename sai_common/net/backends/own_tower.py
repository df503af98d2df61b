"""What the back ends with a tower of our own share. ONNX Runtime finishes their heads."""

import numpy as np

from sai_common.arrays import Array
from sai_common.net.backends.graph import BY_POINT, POOLS, TOWER, Graph, add_heads, add_pooled_outputs
from sai_common.net.backends.onnx_backend import OnnxBackend
from sai_common.net.backends.quantise import Calibration
from sai_common.net.backends.simd.layout import aligned_copy
from sai_common.net.backends.simd.pooled_kernels import HEAD_LANES, VALUE_CHANNELS, Head
from sai_common.net.file import Net


def _pack_head(net: Net) -> Head:
    weights, bias = map(np.concatenate, zip(net.layer("value_conv"), net.layer("point_out"), strict=True))
    padding = (0, HEAD_LANES - len(bias))
    return Head(aligned_copy(np.pad(weights[:, :, 0, 0].T, ((0, 0), padding))), np.pad(bias, padding))


class OwnTowerBackend(OnnxBackend):
    """With a `_head`, the kernels compute the pooled head's 1x1 convolutions too."""

    def __init__(self, net: Net, int8: Calibration | None = None) -> None:
        is_pooled = net.architecture.head == "pooled" and net.architecture.value_channels == VALUE_CHANNELS
        self._head = _pack_head(net) if is_pooled else None
        super().__init__(net, int8)

    def _model(self, graph: Graph, int8: Calibration | None, top_weight: int) -> bytes:
        if self._head:
            return graph.serialise(add_pooled_outputs(graph, POOLS, BY_POINT), (POOLS, BY_POINT))
        return graph.serialise(add_heads(graph, TOWER), (TOWER,))

    def _new_pools(self, count: int) -> tuple[Array, Array]:
        """`pools` and `by_point`, for the kernels to fill."""
        by_point = np.empty((count, self.architecture.points, 2), np.float32)
        return np.zeros((count, 2, VALUE_CHANNELS), np.float32), by_point

    def _pooled_inputs(self, pools: Array, by_point: Array) -> dict[str, Array]:
        pools[:, 0] /= self.architecture.points
        return {POOLS: pools.reshape(len(pools), -1), BY_POINT: by_point}
