import gzip
from dataclasses import replace

import numpy as np
import pytest
import torch

from sai_common.base.errors import SaiError
from sai_common.compiling.processors import usable_processors
from sai_common.go.board import Board
from sai_common.net import backends
from sai_common.net.authors_format import export_text, import_text
from sai_common.net.backends import empty_board_sigmoid, load_backend
from sai_common.net.backends.checks import disagreement, sample_positions
from sai_common.net.backends.onnx_backend import OnnxBackend
from sai_common.net.backends.quantise import Activation, round_layer
from sai_common.net.backends.simd import arithmetic, library
from sai_common.net.backends.simd_backend import SimdBackend
from sai_common.net.file import Net, parse_net
from sai_common.net.inputs import unpack_planes
from sai_common.net.model import Model
from sai_common.net.outputs import MOVER_ALPHA
from sai_common.run.locate import open_net
from sai_services.trainer.growth import embed
from tests.support.nets import random_net
from tests.support.processes import refusal, sai

KINDS = [
    ("pooled", "reading"),
    ("pooled", "tactical"),
    ("Y", "history17"),
    ("V", "history18"),
    ("single", "history18"),
]


def outputs_of(net, backend="float"):
    return load_backend(net, backend).evaluate(sample_positions(net))


def assert_rounds_a_little(fast, net):
    error = disagreement(fast.evaluate(sample_positions(net)), outputs_of(net, "torch"))
    assert 1e-6 < error.policy_distance < 0.02
    assert error.alpha_error < 0.3


@pytest.fixture
def without_own_kernels(monkeypatch):
    monkeypatch.setattr(library, "usable_processors", list)


@pytest.mark.parametrize("block", ["plain", "pooling"])
@pytest.mark.parametrize(("head", "planes"), KINDS)
def test_every_back_end_computes_the_same_net(head, planes, block):
    net = random_net(7, head, planes, block=block)
    exact = outputs_of(net, "torch")
    assert outputs_of(net) == pytest.approx(exact, abs=1e-3)
    assert OnnxBackend(net).evaluate(sample_positions(net)) == pytest.approx(exact, abs=1e-3)
    if usable_processors():
        fast = load_backend(net, "int8", pytest.fail)
        assert (type(fast), fast.name) == (SimdBackend, "int8")
        assert_rounds_a_little(fast, net)


@pytest.mark.parametrize(("head", "planes"), KINDS)
def test_onnx_runtime_s_int8_takes_over_from_our_kernels(head, planes, without_own_kernels):
    net = random_net(7, head, planes)
    fast = load_backend(net, "int8")
    assert (type(fast), fast.name) == (OnnxBackend, "int8")
    assert_rounds_a_little(fast, net)


def test_each_fast_path_that_declines_says_so_in_a_line(without_own_kernels):
    said = []
    assert load_backend(random_net(block="pooling"), "int8", said.append).name == "float"
    assert [line.partition(" declin")[0] for line in said] == ["our kernels", "ONNX Runtime's int8"]
    assert "Pooling" in said[1]


def test_int8_falls_back_when_it_changes_the_answers(monkeypatch):
    calibrate, levels = backends.calibrate, arithmetic.input_levels

    def saturating(*arguments):
        return {name: found._replace(high=found.high / 20) for name, found in calibrate(*arguments).items()}

    monkeypatch.setattr(backends, "calibrate", saturating)
    monkeypatch.setattr(arithmetic, "input_levels", lambda side: 50 * levels(side))
    assert load_backend(random_net(), "int8").name == "float"


@pytest.mark.parametrize("batch_norm", [False, True])
@pytest.mark.parametrize(
    "blocks", [("plain", "plain"), ("plain", "pooling"), ("pooling", "pooling")], ids=" to ".join
)
def test_published_and_grown_nets_compute_what_the_model_did(batch_norm, blocks):
    net = random_net(block=blocks[0])
    packed, architecture = sample_positions(net), net.architecture
    planes = torch.from_numpy(unpack_planes(packed, architecture)).float()
    model = Model(architecture, batch_norm)
    model.layers.load_state_dict(Model.from_net(net).layers.state_dict())
    model(planes)  # moves the norms' statistics
    larger = Model(
        architecture.model_copy(update={"blocks": 4, "channels": 24, "block": blocks[1]}), batch_norm
    )
    embed(model, larger)
    alpha = model.eval()(planes).mover_alpha.detach().numpy()
    for one in (model, larger):
        published = load_backend(parse_net(Net(one.architecture, one.folded_weights()).data, "net"), "float")
        assert published.evaluate(packed)[:, MOVER_ALPHA] == pytest.approx(alpha, abs=1e-3)


def test_a_pooling_block_hears_of_the_far_corner():
    positions = np.stack([Board(19, moves).packed_planes("history17") for moves in ([], [360, 361])])
    for block, differs in (("plain", False), ("pooling", True)):
        near, far = OnnxBackend(random_net(19, planes="history17", block=block)).evaluate(positions)[:, 0]
        assert (abs(near - far) > 1e-5) == differs


def test_a_plain_net_is_written_as_it_always_was_and_a_pooling_one_is_not_exported_as_text():
    assert b'"block\\"' not in random_net().data
    assert b'"block\\"' in random_net(block="pooling").data
    with pytest.raises(SaiError, match="pooling blocks"):
        export_text(random_net(5, "Y", "history17", block="pooling"))


def test_new_blocks_go_before_the_last_one():
    small = Model(random_net(blocks=2).architecture, batch_norm=False)
    large = Model(small.architecture.model_copy(update={"blocks": 4}), batch_norm=False)
    torch.nn.init.normal_(small.layers["block1_second"].weight)
    embed(small, large)
    assert torch.equal(large.layers["block3_second"].weight, small.layers["block1_second"].weight)
    assert not any(large.layers[f"block{index}_second"].weight.any() for index in (1, 2))


def test_the_paper_s_net_has_the_paper_s_shape():
    net = random_net(7, "Y", "history17", 3, 128)
    counts = [len(line.split()) for line in export_text(net).splitlines()]
    assert len(counts) == 47
    assert counts[:6] == [1, 19584, 128, 128, 128, 147456]
    assert counts[29:] == [256, 2, 2, 2, 4900, 50, 256, 2, 2, 2, 25088, 256, 256, 1, 12544, 128, 128, 1]


def test_damaged_net_files_are_named():
    data = random_net().data
    assert parse_net(data, "whole").hash == random_net().hash
    for damaged, cause in [
        (data[:-9], "truncated"),
        (b"", "not a SAI net"),
        (data[:-9] + bytes(9), "checksum"),
        (data.replace(b'format\\": 1', b'format\\": 7'), "has format 7"),
    ]:
        with pytest.raises(SaiError, match=f"net.file .*{cause}"):
            parse_net(damaged, "net.file")


def test_a_net_cannot_be_made_with_a_nan():
    net = random_net()
    with pytest.raises(SaiError, match=r"stem\.bias is not finite"):
        replace(net, weights=net.weights | {"stem.bias": np.full(16, np.nan, np.float32)})


@pytest.mark.parametrize(("head", "planes"), KINDS[2:])
@pytest.mark.parametrize(
    "encode", [bytes, gzip.compress, lambda text: text.replace(b"\n", b"\r\n") + b"\r\n"]
)
def test_the_authors_format_round_trips(tmp_path, head, planes, encode):
    net = random_net(7, head, planes)
    (tmp_path / "net").write_bytes(encode(export_text(net)))
    again = import_text(tmp_path / "net")
    assert again.architecture == net.architecture
    assert all(
        (again.weights[name] == pytest.approx(tensor, rel=1e-6)) for name, tensor in net.weights.items()
    )


def test_import_folds_batch_norm_and_reads_types_t_and_i(tmp_path):
    def imported(lines):
        (tmp_path / "net").write_text("\n".join(lines))
        return import_text(tmp_path / "net")

    lines = export_text(random_net(5, "single", "history17")).decode().splitlines()
    plain = imported(lines)
    lines[3:5] = " ".join(["0.5"] * 16), " ".join(["3.99999"] * 16)
    assert imported(lines).weights["stem.bias"] == pytest.approx((plain.weights["stem.bias"] - 0.5) / 2)
    beta_weights = " ".join(["0.01"] * 256)
    type_t = imported([*lines, beta_weights, "0.2"])
    type_i = imported([*lines[:-2], f"{lines[-2]} {beta_weights}", f"{lines[-1]} 0.2"])
    assert outputs_of(type_t) == pytest.approx(outputs_of(type_i))
    assert outputs_of(type_t)[:, MOVER_ALPHA] == pytest.approx(
        outputs_of(imported(lines))[:, MOVER_ALPHA] / 2
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: b"17" + text[1:], "version is 17"),
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: gzip.compress(text)[:-50], "truncated"),
        (lambda text: text.replace(b"\n0 0", b"\nx 0", 1), "line 4 holds something that is not a number"),
        (lambda text: text.replace(b"\n0 0", b"\nnan 0", 1), "not finite"),
        (lambda text: b"", "version number"),
    ],
)
def test_bad_text_nets_are_refused_with_the_cause(tmp_path, change, cause):
    (tmp_path / "net").write_bytes(change(export_text(random_net(5, "Y", "history17"))))
    with pytest.raises(SaiError, match=cause):
        import_text(tmp_path / "net")


def test_export_and_import_commands(tmp_path):
    net = random_net(7, "Y", "history17")
    net.save(tmp_path / "net.safetensors")
    sai("export", tmp_path / "net.safetensors", tmp_path / "net.gz")
    sai("import", tmp_path / "net.gz", tmp_path / "again.safetensors")
    assert empty_board_sigmoid(open_net(tmp_path / "again.safetensors")) == pytest.approx(
        empty_board_sigmoid(net)
    )
    assert "pooled head" in refusal("export", "shipped", tmp_path / "shipped.txt")
    assert not (tmp_path / "shipped.txt").exists()


def test_int8_favours_neither_side():
    net = open_net("shipped")
    packed = sample_positions(net)
    errors = (
        load_backend(net, "int8").evaluate(packed)[:, MOVER_ALPHA]
        - load_backend(net, "float").evaluate(packed)[:, MOVER_ALPHA]
    )
    assert abs(errors.mean()) < 0.1


def test_rounding_keeps_a_layer_s_mean_output():
    rng = np.random.default_rng(0)
    weight, mean = rng.normal(size=(4, 8, 3, 3)), rng.random((8, 5, 5))
    layer = round_layer(
        weight, np.zeros(4), Activation(0 * mean[:, 0, 0], mean.max((1, 2)), mean), np.ones(8), top=3
    )

    def mean_output(weight, bias):
        return torch.conv2d(*map(torch.tensor, (mean, weight, bias)), padding=1).mean((1, 2)).numpy()

    rounded = layer.weights * layer.steps[:, None, None, None]
    assert mean_output(rounded, layer.bias) == pytest.approx(mean_output(weight, np.zeros(4)))
