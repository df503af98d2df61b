"""The net as an ONNX graph, built straight from its weights so that inference needs no torch."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from sai_common.base.arrays import Array
from sai_common.net.file import MAX_BETA, MIN_BETA, PLANE_COUNTS, Net
from sai_common.net.tower import PLANES, Convolution, Layer, Pooling

TOWER, OUTPUTS, OWNERSHIP = "tower", "outputs", "ownership"


def input_channels(net: Net) -> int:
    """The int8 kernels want a multiple of four."""
    return -(-PLANE_COUNTS[net.architecture.planes] // 4) * 4


def convolution_weights(net: Net, layer: Convolution) -> tuple[Array, Array]:
    weight, bias = net.layer(layer.name)
    padding = input_channels(net) - weight.shape[1] if layer.source == PLANES else 0
    return np.pad(weight, ((0, 0), (0, padding), (0, 0), (0, 0))), bias


class Graph:
    """An ONNX graph in the making. It starts from PLANES, or from the TOWER that our own kernels have run."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def add(
        self, operator: str, *inputs: str | Array | np.generic, to_name: str = "", **attributes: Any
    ) -> str:
        """Add a node, and return the name of its output. An array among `inputs` becomes a constant."""
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        output = to_name or f"value{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, value: Array | np.generic) -> str:
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.asarray(value), name))
        return name

    def dense(self, name: str, values: str) -> str:
        """A dense layer, or a 1x1 convolution, along the last axis of [row, feature]."""
        weight, bias = self.net.layer(name)
        return self.add("Gemm", values, weight.reshape(len(weight), -1), bias, transB=1)

    def reshape(self, values: str, *shape: int) -> str:
        return self.add("Reshape", values, np.array(shape))

    def columns(self, values: str, start: int, end: int) -> str:
        return self.add("Slice", values, np.array([start]), np.array([end]), np.array([-1]))

    def _input(self, name: str) -> Any:
        size, is_planes = self.net.architecture.board, name == PLANES
        channels = input_channels(self.net) if is_planes else self.net.architecture.channels
        kind = TensorProto.UINT8 if is_planes else TensorProto.FLOAT
        return helper.make_tensor_value_info(name, kind, ["position", size, size, channels])

    def serialise(self, outputs: Sequence[str], inputs: Sequence[str] = (PLANES,)) -> bytes:
        graph = helper.make_graph(
            self._nodes,
            "sai",
            [self._input(name) for name in inputs],
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
            self._constants,
        )
        operator_sets = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        return bytes(helper.make_model(graph, opset_imports=operator_sets, ir_version=8).SerializeToString())


def _add_layer(graph: Graph, layer: Layer, values: dict[str, str]) -> str:
    source = values[layer.source]
    if isinstance(layer, Pooling):
        pools = [graph.add(reduce, source) for reduce in ("GlobalAveragePool", "GlobalMaxPool")]
        shifts = graph.dense(layer.name, graph.add("Flatten", graph.add("Concat", *pools, axis=1)))
        return graph.reshape(shifts, 0, -1, 1, 1)
    output = graph.add("Conv", source, *convolution_weights(graph.net, layer), pads=[1] * 4)
    values[before_skip(layer)] = output
    for added in filter(None, (layer.shift, layer.skip)):
        output = graph.add("Add", output, values[added])
    return graph.add("Relu", output)


def before_skip(layer: Convolution) -> str:
    """Names the convolution's own result among the values."""
    return f"{layer.name} alone"


def add_float_tower(graph: Graph) -> tuple[str, dict[str, str]]:
    """Returns the tower's output [position, y, x, channel], and each value [position, channel, y, x]."""
    values = {
        PLANES: graph.add("Transpose", graph.add("Cast", PLANES, to=TensorProto.FLOAT), perm=[0, 3, 1, 2])
    }
    for layer in graph.net.architecture.tower():
        values[layer.target] = _add_layer(graph, layer, values)
    return graph.add("Transpose", values[layer.target], perm=[0, 2, 3, 1]), values


def _beta(graph: Graph, output: str) -> str:
    log_beta = graph.add("Add", output, np.float32(math.log(graph.net.architecture.beta_scale)))
    bounds = np.float32(math.log(MIN_BETA)), np.float32(math.log(MAX_BETA))
    return graph.add("Exp", graph.add("Clip", log_beta, *bounds))


def _pooled_heads(graph: Graph, tower: str) -> list[str]:
    architecture = graph.net.architecture
    features = graph.add("Relu", graph.dense("value_conv", tower))
    features = graph.reshape(features, -1, architecture.points, architecture.value_channels)
    pools = [graph.add(reduce, features, axes=[1], keepdims=0) for reduce in ("ReduceMean", "ReduceMax")]
    by_point = graph.reshape(graph.dense("point_out", tower), -1, architecture.points, 2)
    pooled = graph.add("Concat", *pools, axis=1)
    whole = graph.dense("value_out", graph.add("Relu", graph.dense("value_hidden", pooled)))
    move_logits, ownership = (graph.add("Gather", by_point, np.array(index), axis=2) for index in (0, 1))
    area = graph.add("ReduceSum", graph.add("Tanh", ownership, to_name=OWNERSHIP), np.array([1]))
    alpha = graph.add(
        "Add", area, graph.add("Mul", graph.columns(whole, 1, 2), np.float32(architecture.board))
    )
    columns = move_logits, graph.columns(whole, 0, 1), alpha, _beta(graph, graph.columns(whole, 2, 3))
    return [graph.add("Concat", *columns, axis=1, to_name=OUTPUTS), OWNERSHIP]


def _paper_heads(graph: Graph, tower: str) -> list[str]:
    architecture = graph.net.architecture

    def features(name: str) -> str:
        channels = architecture.layers()[f"{name}_conv"][0]
        values = graph.add("Relu", graph.dense(f"{name}_conv", tower))
        values = graph.reshape(values, -1, architecture.points, channels)
        return graph.add("Flatten", graph.add("Transpose", values, perm=[0, 2, 1]))

    def scalar(name: str, values: str) -> str:
        return graph.dense(f"{name}_out", graph.add("Relu", graph.dense(f"{name}_hidden", values)))

    logits, shared = graph.dense("policy_out", features("policy")), features("value")
    value = scalar("value", shared)
    if not architecture.knows_komi:
        ones = graph.add("Add", graph.add("Mul", value, np.float32(0)), np.float32(1))
        return [logits, graph.add("Mul", value, np.float32(2)), ones]
    return [
        logits,
        value,
        _beta(graph, scalar("beta", features("beta") if architecture.head == "V" else shared)),
    ]


def add_heads(graph: Graph, tower: str) -> list[str]:
    """Add the heads, in float, to `tower` [position, y, x, channel]. Returns the graph's outputs."""
    architecture = graph.net.architecture
    rows = graph.reshape(tower, -1, architecture.channels)
    if architecture.head == "pooled":
        return _pooled_heads(graph, rows)
    return [graph.add("Concat", *_paper_heads(graph, rows), axis=1, to_name=OUTPUTS)]
