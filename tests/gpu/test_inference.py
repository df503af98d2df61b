import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from sai_common.net.backends import lane, load_backend, torch_backend
from sai_common.net.backends.checks import disagreement, sample_positions
from sai_common.net.backends.torch_backend import TorchBackend
from sai_common.net.file import Net
from sai_common.net.inputs import finished_words, unpack_planes
from sai_common.net.model import Model
from sai_common.run.locate import open_net
from tests.support.nets import random_net


@pytest.fixture(autouse=True)
def fresh_lanes(monkeypatch):
    monkeypatch.setattr(torch_backend, "_LANES", weakref.WeakValueDictionary())


@pytest.fixture
def graphs_win(monkeypatch):
    def seconds(self, work):
        work()
        self._stream.wait()
        return float(hasattr(work, "args"))

    monkeypatch.setattr(lane.Lane, "_seconds", seconds)


def words_for(net, count):
    packed = np.random.default_rng(count).choice(sample_positions(net), count)
    return finished_words(packed, net.architecture)


def assert_answers_right(backend, net, count):
    words = words_for(net, count)
    answers = backend.answer(np.array_split(words, min(count, 3)))
    error = disagreement(answers.outputs(), load_backend(net, "float").evaluate_words(words))
    assert error.policy_distance < 0.01
    assert error.alpha_error < 0.1


def scaled(net, factor):
    weights = net.weights | {"stem.weight": (net.weights["stem.weight"] * factor).astype(np.float16)}
    return Net(net.architecture, weights, net.calibration)


@pytest.mark.parametrize(
    "board", [5, pytest.param(9, marks=pytest.mark.slow), pytest.param(19, marks=pytest.mark.gpu)]
)
@pytest.mark.usefixtures("graphs_win")
def test_answers_in_fp16_through_graphs_are_those_of_float(device, board):
    backend = TorchBackend(net := open_net("shipped", board), device, pytest.fail)
    for count in (1, 20, 23, 7):
        assert_answers_right(backend, net, count)
    assert backend._model.tower_type == torch.float16
    assert all(stage.graph for one in backend._lanes.idle for stage in one._stages.values())
    packed = sample_positions(net)[:5]
    exact = load_backend(net, "float")
    assert backend.mover_ownership(packed) == pytest.approx(exact.mover_ownership(packed), abs=0.03)
    assert backend.evaluate(packed)[:, :-2] == pytest.approx(exact.evaluate(packed)[:, :-2], abs=0.1)


@pytest.mark.parametrize("planes", ["reading", "tactical", "history17", "history18"])
def test_bits_are_expanded_on_the_device(device, planes):
    net = random_net(5, planes=planes)
    packed = sample_positions(net)
    words = torch.from_numpy(finished_words(packed, net.architecture).view(np.int16)).to(device)
    assert (
        Model.from_net(net).planes_of(words).cpu().numpy() == unpack_planes(packed, net.architecture)
    ).all()


@pytest.mark.usefixtures("graphs_win")
def test_nets_are_swapped_under_two_threads_without_a_new_graph(device, stream_kind, monkeypatch):
    nets = [scaled(open_net("shipped", 5), factor) for factor in (1, 0.5, 1.5)]
    backends, captures, capture = [TorchBackend(net, device) for net in nets], [], stream_kind.capture
    monkeypatch.setattr(stream_kind, "capture", lambda *given: captures.append(1) or capture(*given))
    with ThreadPoolExecutor(2) as threads:
        list(
            threads.map(lambda turn: assert_answers_right(backends[turn % 3], nets[turn % 3], 16), range(12))
        )
    assert 1 <= len(captures) <= 2


@pytest.mark.parametrize("fault", ["fails", "differs"])
@pytest.mark.usefixtures("graphs_win")
def test_a_bad_graph_gives_way_with_a_line(device, stream_kind, monkeypatch, fault):
    def capture(_, work, __):
        if fault == "fails":
            raise RuntimeError("operation not permitted\nmore")
        work()
        work.args[0].results["outputs"] += 1
        return SimpleNamespace(replay=lambda: None)

    monkeypatch.setattr(stream_kind, "capture", capture)
    said, net = [], open_net("shipped", 5)
    backend = TorchBackend(net, device, said.append)
    for _ in range(2):
        assert_answers_right(backend, net, 10)
    cause = "operation not permitted" if fault == "fails" else "its answers differ"
    assert said == [f"a CUDA graph gives way to plain calls: {cause}"]


def test_a_net_that_overflows_fp16_runs_in_float(device):
    said, net = [], scaled(open_net("shipped", 5), 3e4)
    backend = TorchBackend(net, device, said.append)
    assert said == ["fp16 would change this net's answers; float takes over"]
    assert np.isfinite(backend.answer([words_for(net, 8)]).sigmoids).all()


def test_a_batch_that_does_not_fit_is_split_and_later_tried_whole(device, monkeypatch):
    said, net, lengths, results_of = [], open_net("shipped", 5), [], lane.results_of
    backend, room = TorchBackend(net, device, said.append), [16]

    def limited(model, words):
        lengths.append(len(words))
        if len(words) > room[0]:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return results_of(model, words)

    monkeypatch.setattr(lane, "results_of", limited)
    assert_answers_right(backend, net, 60)
    assert said[-1].endswith("batches are split at 16 positions")
    lengths.clear()
    assert_answers_right(backend, net, 60)
    assert max(lengths) == 16
    room[0], backend._lanes.is_short_until_s = 64, 0
    assert_answers_right(backend, net, 60)
    assert max(lengths) == 64
    room[0] = 0
    with pytest.raises(MemoryError):
        backend.answer([words_for(net, 100)])


@pytest.mark.gpu
@pytest.mark.parametrize("device", ["cuda"], indirect=True)
def test_real_memory_runs_out(device):
    said, net = [], open_net("shipped", 19)
    backend = TorchBackend(net, device, said.append)
    torch.cuda.empty_cache()
    room = torch.cuda.memory_reserved() + 400 * 2**20
    torch.cuda.set_per_process_memory_fraction(room / torch.cuda.get_device_properties(0).total_memory)
    try:
        assert_answers_right(backend, net, 4096)
    finally:
        torch.cuda.set_per_process_memory_fraction(1.0)
    assert any("memory ran out" in line for line in said)


def test_a_forward_pass_holds_a_few_layers_at_a_time(monkeypatch):
    net, outputs, most = open_net("shipped", 9), [], []
    model, tower_layer = Model.from_net(net), Model._tower_layer

    def watched(*given):
        outputs.append(weakref.ref(output := tower_layer(*given)))
        most.append(sum(one() is not None and one().shape[2] > 1 for one in outputs))
        return output

    monkeypatch.setattr(Model, "_tower_layer", watched)
    with torch.no_grad():
        model(torch.zeros(1, 9, 9, 32))
    assert max(most) == 3 < len(outputs)
