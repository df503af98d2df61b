"""Our own kernels against torch and ONNX Runtime, with every set of instructions that this processor has."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
import torch

from sai_common.compiling.processors import AVX2, usable_processors
from sai_common.net import backends, tower
from sai_common.net.backends.checks import sample_positions
from sai_common.net.backends.onnx_backend import OnnxBackend
from sai_common.net.backends.simd import arithmetic, winograd
from sai_common.net.backends.simd_backend import SimdBackend
from sai_common.net.file import Architecture, Net
from sai_common.net.inputs import finished_words, unpack_planes
from sai_common.net.model import Model
from sai_common.net.outputs import LOGITS, MOVER_ALPHA
from sai_common.net.tower import Declined
from sai_common.run.locate import open_net
from sai_services.trainer.own_tower import OwnTower
from tests.support.nets import random_net

needs_kernels = pytest.mark.skipif(not usable_processors(), reason="the processor has no AVX2")
on_every_processor = pytest.mark.parametrize(
    "processor",
    [
        pytest.param(one, id=one.name, marks=[] if one is AVX2 else pytest.mark.slow)
        for one in usable_processors()
    ],
)
# Training uses no instruction of VNNI.
on_each_width = pytest.mark.parametrize(
    "processor", {one.lanes: one for one in reversed(usable_processors())}.values(), ids=lambda one: one.name
)
SHAPES = [
    (48, "reading", "pooled", "plain"),
    (48, "reading", "pooled", "pooling"),
    (4, "history17", "V", "pooling"),
    (40, "history18", "Y", "plain"),
    (64, "tactical", "pooled", "pooling"),
]
# Every board meets the default planes, and every shape boards with whole and with partial tiles.
CASES = [(board, *SHAPES[board % 2]) for board in range(2, 20)]
CASES += [(board, *shape) for board in (2, 7, 9, 14) for shape in SHAPES[2:]]


def random_model(board, channels, planes="reading", head="pooled", block="plain", blocks=2):
    torch.manual_seed(board)
    model = Model(Architecture.standard(board, blocks, channels, head, planes, block))
    for name, tensor in model.named_parameters():
        tensor.data = torch.randn_like(tensor) * (0.2 if name.endswith("bias") else tensor[0].numel() ** -0.5)
    return model.to(memory_format=torch.channels_last)


def net_and_positions(*shape):
    model = random_model(*shape)
    net = Net(model.architecture, model.folded_weights())
    return net, np.random.default_rng(0).permutation(sample_positions(net))[:21]


@pytest.mark.parametrize("side", arithmetic.FLOATS.tile_sides)
def test_a_basis_convolves(side):
    rng, (inputs, outputs, taps) = np.random.default_rng(side), winograd.basis(side)
    tile, kernel = rng.random((side + 2, side + 2)), rng.random((3, 3))
    spectrum = (inputs @ tile @ inputs.T) * (taps @ kernel.ravel()).reshape(tile.shape)
    windows = np.lib.stride_tricks.sliding_window_view(tile, (3, 3))
    assert outputs.T @ spectrum @ outputs == pytest.approx((windows * kernel).sum(axis=(2, 3)))


@pytest.mark.parametrize("channels", [16, 48, 512])
def test_no_inputs_can_overflow_a_sum_of_integers(channels):
    weight = np.random.default_rng(0).normal(size=(16, channels, 3, 3)).astype(np.float32)
    weight[0], weight[1], weight[2, 1:] = 1, 0, 0
    words, _ = arithmetic.rounded_spectra(arithmetic.kernel_spectra(weight, 7), 7, AVX2)
    largest_sums = 2**15 * np.abs(words[..., None].view(np.int16).astype(np.int64)).sum(axis=(1, 3))
    assert 2**30 < largest_sums.max() < 2**31


@on_every_processor
@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_integer_kernels_give_the_float_answers(processor, case):
    net, positions = net_and_positions(*case)
    fast, exact = SimdBackend(net, True, processor), OnnxBackend(net).evaluate(positions)
    for part in (slice(None), slice(4, 5), slice(5, 20)):  # large and small tiles, in memory that was used
        outputs = fast.evaluate(positions[part])
        assert np.abs(outputs - exact[part])[:, LOGITS].max() < 0.05 * np.abs(exact[:, LOGITS]).max()
        assert outputs[:, MOVER_ALPHA:] == pytest.approx(
            exact[part, MOVER_ALPHA:], rel=0.1, abs=0.05 * case[0]
        )
        assert 0 < backends.disagreement(outputs, exact[part]).policy_distance < 0.01
    again = fast.evaluate(positions[::-1])[::-1]
    assert np.allclose(again, fast.evaluate(positions), atol=1e-4), "a position's neighbours changed it"


@on_each_width
@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_float_kernels_give_onnx_runtime_s_answers(processor, case):
    net, positions = net_and_positions(*case)
    own, exact = SimdBackend(net, False, processor), OnnxBackend(net)
    for part in (positions, positions[4:5]):
        assert own.evaluate(part) == pytest.approx(exact.evaluate(part), rel=1e-3, abs=1e-3)
    if net.architecture.head == "pooled":
        assert own.mover_ownership(positions) == pytest.approx(exact.mover_ownership(positions), abs=1e-3)
    else:
        assert own.mover_ownership(positions) is None


@needs_kernels
@pytest.mark.parametrize("board", [7, 9, 13, 19])
def test_the_shipped_nets_run_in_our_integers_and_round_less_than_8_bits_do(board):
    net = open_net(None, board).on_board(board)
    fast, positions = backends.load_backend(net, "auto", pytest.fail), sample_positions(net)[:64]
    assert (type(fast), fast.name) == (SimdBackend, "int8")
    error = backends.disagreement(fast.evaluate(positions), OnnxBackend(net).evaluate(positions))
    assert error.policy_distance < 0.01
    assert error.alpha_error < 0.01 * board


@needs_kernels
def test_threads_and_batches_beyond_one_call_get_their_own_answers():
    net, positions = net_and_positions(13, 16)
    fast = SimdBackend(net, True)
    expected, picks = fast.evaluate(positions), np.random.default_rng(0).integers(0, 21, (6, 450))
    with ThreadPoolExecutor(3) as pool:
        assert np.allclose(list(pool.map(fast.evaluate, positions[picks])), expected[picks], atol=1e-4)


@needs_kernels
def test_a_tower_of_zeros_gives_finite_answers():
    net = random_net()
    silent = replace(net, weights={name: 0 * tensor for name, tensor in net.weights.items()})
    positions = sample_positions(net)[:3]
    assert SimdBackend(silent, True).evaluate(positions) == pytest.approx(
        OnnxBackend(silent).evaluate(positions)
    )


def relative_errors(own_tower, model, packed):
    """Against torch: of the policy logits, then of the gradient of each of the tower's tensors."""
    planes = torch.from_numpy(unpack_planes(packed, model.architecture)).float()
    own, exact = (
        prediction.policy_logits
        for prediction in (model.heads(own_tower(finished_words(packed, model.architecture))), model(planes))
    )
    trained = [
        tensor for layer in model.architecture.tower() for tensor in model.layers[layer.name].parameters()
    ]
    direction = torch.randn_like(exact)
    found, expected = ([one, *torch.autograd.grad((one * direction).sum(), trained)] for one in (own, exact))
    return [((one - other).norm() / other.norm()).item() for one, other in zip(found, expected, strict=True)]


@on_each_width
@pytest.mark.parametrize(
    "case", [case for case in CASES if case[0] in (2, 4, 5, 6, 7, 8, 9, 13, 19)], ids=str
)
def test_the_training_kernels_give_torch_s_gradients(processor, case):
    board, model, rng = case[0], random_model(*case), np.random.default_rng(0)
    positions = sample_positions(Net(model.architecture, model.folded_weights()))
    count = 37 if board <= 9 else 5
    own_tower = OwnTower(model, count, processor)
    for _ in range(2):  # the second pass finds the first one's numbers in the buffers
        errors = relative_errors(own_tower, model, rng.choice(positions, count))
        assert errors[0] < 2e-3
        assert max(errors) < (0.02 if board <= 7 else 0.1)  # rounding flips a few ReLUs


@needs_kernels
def test_a_nan_in_training_reaches_the_tower_s_output():
    model = random_model(3, 32)
    model.layers["block0_first"].bias.data[0] = float("nan")
    assert OwnTower(model, 2)(np.zeros((2, 2, 9), np.uint16)).isnan().any()


def test_kernels_pinned_to_another_processor_decline_with_one_line(monkeypatch):
    net, said = random_net(), []
    sample_positions(net)  # before Numba is aimed elsewhere
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    fast = backends.load_backend(net, "int8", said.append)
    assert (type(fast), fast.name) == (OnnxBackend, "int8")
    assert said == ["our kernels decline this net, as they need AVX2; ONNX Runtime takes over"]
    with pytest.raises(Declined, match="AVX2"):
        OwnTower(random_model(3, 32), 2)


@needs_kernels
def test_a_layer_that_the_kernels_do_not_know_is_declined(monkeypatch):
    class Attention(NamedTuple):
        name: str
        source: str
        target: str

    model = random_model(3, 16, blocks=1)
    net = Net(model.architecture, model.folded_weights())
    monkeypatch.setitem(tower._BLOCKS, "plain", lambda name, source: [Attention(name, source, name)])
    for make in (lambda: SimdBackend(net, True), lambda: OwnTower(model, 2)):
        with pytest.raises(Declined, match="Attention"):
            make()
