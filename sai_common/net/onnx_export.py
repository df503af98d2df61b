"""A net as an ONNX file for other programs: standard operators, one input, and an output for each head."""

import numpy as np
import onnx
from onnx import TensorProto, helper

from sai_common import __version__
from sai_common.base.writable import Kind, unpacked
from sai_common.net.backends.graph import Graph, add_float_tower, add_heads, input_channels
from sai_common.net.file import PLANE_COUNTS, Net
from sai_common.net.outputs import BETA, MOVER_ALPHA
from sai_common.net.tower import PLANES

_PADDED = "padded_planes"
_OWN_START = b"\x08\x08\x12\x03sai\x1a"  # the version of ONNX, and then the producer
ONNX_FILE = Kind("an ONNX net", (".onnx",), lambda path: unpacked(path, len(_OWN_START)) == _OWN_START)


def export_onnx(net: Net) -> bytes:
    shape, graph = net.architecture, Graph(net)
    joined, *ownership = add_heads(graph, add_float_tower(graph)[0])
    graph.add("Slice", joined, np.array([0]), np.array([MOVER_ALPHA]), np.array([1]), to_name="policy_logits")
    outputs: dict[str, tuple[int, ...]] = {
        "policy_logits": (shape.points + 1,),
        "mover_alpha": (),
        "beta": (),
    }
    for name, column in (("mover_alpha", MOVER_ALPHA), ("beta", BETA)):
        graph.add("Gather", joined, np.array(column), axis=1, to_name=name)
    for values in ownership:
        outputs[graph.add("Identity", values, to_name="mover_ownership")] = (shape.points,)
    inner = onnx.load_from_string(graph.serialise(list(outputs))).graph
    for node in inner.node:
        node.input[:] = [_PADDED if name == PLANES else name for name in node.input]
    # Our own graphs pad their planes for the int8 kernels. Users give the planes of `encode`, as floats.
    planes = PLANE_COUNTS[shape.planes]
    pads = onnx.numpy_helper.from_array(np.array([0] * 7 + [input_channels(net) - planes]), "plane_pads")
    whole = helper.make_graph(
        [helper.make_node("Pad", [PLANES, pads.name], [_PADDED]), *inner.node],
        "sai",
        [
            helper.make_tensor_value_info(
                PLANES, TensorProto.FLOAT, ["position", shape.board, shape.board, planes]
            )
        ],
        [
            helper.make_tensor_value_info(name, TensorProto.FLOAT, ["position", *rest])
            for name, rest in outputs.items()
        ],
        [pads, *inner.initializer],
    )
    model = helper.make_model(
        whole,
        opset_imports=[helper.make_opsetid("", 17)],
        ir_version=8,
        producer_name="sai",
        producer_version=__version__,
    )
    helper.set_model_props(model, {"net": net.hash, "architecture": shape.model_dump_json()})
    return bytes(model.SerializeToString())
