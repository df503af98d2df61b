"""Our own convolutions against torch and ONNX Runtime."""

import numpy as np
import pytest
import torch

from sai_common.net import backends
from sai_common.net.backends.onnx_backend import OnnxBackend, calibrate
from sai_common.net.backends.simd import has_instructions, winograd
from sai_common.net.backends.winograd_backend import WinogradBackend
from sai_common.net.file import PLANE_COUNTS, Architecture, Net
from sai_common.net.model import Model
from sai_services.trainer import bf16_tower, winograd_tower


def needs(feature):
    return pytest.mark.skipif(not has_instructions(feature), reason=f"the processor has no {feature}")


def random_model(board, blocks, channels, planes="tactical", head="pooled"):
    torch.manual_seed(board)
    model = Model(Architecture.standard(board, blocks, channels, head, planes))
    for name, tensor in model.named_parameters():
        tensor.data = torch.randn_like(tensor) * (0.2 if name.endswith("bias") else tensor[0].numel() ** -0.5)
    return model.to(memory_format=torch.channels_last)


def relative_errors(tower, model, planes):
    """Against torch: of the policy logits, then of the gradient of each of the tower's tensors."""
    own, exact = (prediction.policy_logits for prediction in (model.heads(tower(planes)), model(planes)))
    trained = [
        tensor for name, tensor in model.layers.named_parameters() if name.startswith(("stem", "block"))
    ]
    direction = torch.randn_like(exact)
    found, expected = ([one, *torch.autograd.grad((one * direction).sum(), trained)] for one in (own, exact))
    return [((one - other).norm() / other.norm()).item() for one, other in zip(found, expected, strict=True)]


@needs("avx512vnni")
@pytest.mark.parametrize("board", [2, 3, 7, 9, 14, 19])
@pytest.mark.parametrize(
    ("channels", "planes"), [(4, "history17"), (32, "tactical"), (40, "history18"), (96, "tactical")]
)
@pytest.mark.parametrize("head", ["pooled", "Y"])
def test_the_vnni_kernels_give_the_float_answers(board, channels, planes, head):
    from sai_common.net.backends.vnni_backend import VnniBackend

    model = random_model(board, 2, channels, planes, head)
    net = Net(model.architecture, model.folded_weights())
    positions = np.random.default_rng(0).integers(0, 2**16, (9, board * board + 1), np.uint16)
    calibration = calibrate(net, positions)
    fast = VnniBackend(net, calibration)
    outputs, exact = fast.evaluate(positions), OnnxBackend(net).evaluate(positions)
    assert np.abs(outputs - exact)[:, :-2].max() < 0.05 * np.abs(exact[:, :-2]).max()
    assert outputs[:, -2:] == pytest.approx(exact[:, -2:], rel=0.1, abs=0.05 * board)
    assert backends.disagreement(outputs, exact).policy_distance < 0.01
    assert np.allclose(fast.evaluate(positions[4:5]), outputs[4], atol=1e-3), (
        "a position's neighbours changed it"
    )


@needs("avx512bf16")
@pytest.mark.parametrize(("board", "channels"), [(2, 32), (7, 32), (7, 48), (9, 64), (13, 96)])
def test_the_bf16_tower_gives_torch_s_gradients(board, channels):
    model = random_model(board, 2, channels)
    tower = bf16_tower.Bf16Tower(model, 6)
    for _ in range(2):  # the second pass finds the first one's numbers in the buffers
        errors = relative_errors(tower, model, (torch.rand(6, board, board, 16) < 0.4).float())
        assert errors[0] < 0.02
        assert max(errors) < 0.2  # rounding flips a few ReLUs


@needs("avx512bf16")
def test_a_nan_in_the_bf16_tower_reaches_its_output():
    model = random_model(3, 1, 32)
    model.layers["block0_first"].bias.data[0] = float("nan")
    assert bf16_tower.Bf16Tower(model, 2)(torch.ones(2, 3, 3, 16)).isnan().any()


@needs("fma")
@pytest.mark.parametrize("board", range(2, winograd.MAX_SIZE + 1))
@pytest.mark.parametrize(
    ("channels", "planes", "head"),
    [(16, "history18", "Y"), (48, "tactical", "pooled"), (32, "history17", "V")],
)
def test_the_winograd_kernels_give_onnx_runtime_s_answers(board, channels, planes, head):
    model = random_model(board, 3, channels, planes, head)
    net = Net(model.architecture, model.folded_weights())
    positions = np.random.default_rng(0).integers(0, 2**16, (79, board * board + 1), np.uint16)
    own, exact = backends.load_backend(net, "float"), OnnxBackend(net).evaluate(positions)
    assert isinstance(own, WinogradBackend)
    tolerance = 1e-3 if board <= 7 else 2e-2
    assert own.evaluate(positions) == pytest.approx(exact, rel=tolerance, abs=tolerance)
    assert own.evaluate(positions[30:31]) == pytest.approx(exact[30:31], rel=tolerance, abs=tolerance)


@needs("fma")
@pytest.mark.parametrize(
    ("board", "channels", "planes"),
    [(2, 16, "reading"), (6, 32, "tactical"), (7, 48, "reading"), (9, 32, "tactical")],
)
def test_the_winograd_tower_gives_torch_s_gradients(board, channels, planes):
    model = random_model(board, 2, channels, planes)
    inputs = (torch.rand(31, board, board, PLANE_COUNTS[planes]) < 0.4).float()
    assert winograd_tower.fits(model)
    errors = relative_errors(winograd_tower.WinogradTower(model), model, inputs)
    assert errors[0] < 2e-3
    assert max(errors) < (0.02 if board <= 7 else 0.1)  # rounding flips a few ReLUs


def test_kernels_pinned_to_another_processor_use_no_special_instructions(monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert not has_instructions("avx512vnni")
    assert not bf16_tower.fits(random_model(3, 1, 32), 2)
    assert not winograd_tower.fits(random_model(3, 1, 32))
