"""The net as an ONNX graph, built straight from its weights so that inference needs no torch."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from sai_common.arrays import Array
from sai_common.net.file import MAX_BETA, MIN_BETA, PLANE_COUNTS, Net

PLANES, TOWER, POOLS, BY_POINT = "planes", "tower", "pools", "by_point"
OUTPUTS, OWNERSHIP = "outputs", "ownership"


def input_channels(net: Net) -> int:
    """The int8 kernels want a multiple of four."""
    return -(-PLANE_COUNTS[net.architecture.planes] // 4) * 4


def tower_layer(net: Net, name: str) -> tuple[Array, Array]:
    weight, bias = net.layer(name)
    padding = input_channels(net) - weight.shape[1] if name == "stem" else 0
    return np.pad(weight, ((0, 0), (0, padding), (0, 0), (0, 0))), bias


class Graph:
    """It starts from PLANES, or from what our own kernels have made of them."""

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
        architecture = self.net.architecture
        shape: tuple[int, ...] = {
            PLANES: (architecture.board, architecture.board, input_channels(self.net)),
            TOWER: (architecture.board, architecture.board, architecture.channels),
            POOLS: (2 * architecture.value_channels,),
            BY_POINT: (architecture.points, 2),
        }[name]
        kind = TensorProto.UINT8 if name == PLANES else TensorProto.FLOAT
        return helper.make_tensor_value_info(name, kind, ["position", *shape])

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


def add_float_tower(graph: Graph) -> tuple[str, dict[str, str]]:
    """Returns the tower's output [position, y, x, channel], and each activation [position, channel, y, x]."""

    def convolve(name: str, values: str) -> str:
        return graph.add("Conv", values, *tower_layer(graph.net, name), pads=[1] * 4)

    planes = graph.add("Transpose", graph.add("Cast", PLANES, to=TensorProto.FLOAT), perm=[0, 3, 1, 2])
    tower = graph.add("Relu", convolve("stem", planes))
    activations = {PLANES: planes, "stem": tower}
    for block in range(graph.net.architecture.blocks):
        first, second = f"block{block}_first", f"block{block}_second"
        activations[first] = graph.add("Relu", convolve(first, tower))
        activations[second] = convolve(second, activations[first])
        tower = activations[f"block{block}"] = graph.add("Relu", graph.add("Add", activations[second], tower))
    return graph.add("Transpose", tower, perm=[0, 2, 3, 1]), activations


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
    return add_pooled_outputs(graph, graph.add("Concat", *pools, axis=1), by_point)


def add_pooled_outputs(graph: Graph, pools: str, by_point: str) -> list[str]:
    """From the value features' means and peaks, and from [position, point, policy or ownership logit]."""
    architecture = graph.net.architecture
    whole = graph.dense("value_out", graph.add("Relu", graph.dense("value_hidden", pools)))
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
