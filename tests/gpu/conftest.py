"""Each test here runs on CUDA under `make test-gpu`, and is rehearsed on the CPU under `make test`."""

from types import SimpleNamespace

import pytest
import torch

from sai_common.net.backends import devices


class PretendStream(devices.Stream):
    """Like a real graph, its replay writes into the tensors that the capture made."""

    is_on_a_gpu = True

    def capture(self, work, earlier=None):
        work()
        [stage] = work.args
        captured = stage.results

        def replay():
            work()
            torch._foreach_copy_(list(captured.values()), list(stage.results.values()))
            stage.results = captured

        return SimpleNamespace(replay=replay)


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def device(request, monkeypatch):
    if request.param == "cpu":
        monkeypatch.setattr(devices, "stream_kind", lambda _: PretendStream)
    elif not torch.cuda.is_available():
        pytest.exit("these tests need CUDA, and torch finds no CUDA device", 1)
    return request.param


@pytest.fixture
def stream_kind(device):
    return devices.stream_kind(torch.device(device))
