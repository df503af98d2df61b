from functools import cache

import pytest
import torch

from sai_common.base.errors import SaiError
from sai_common.config.loading import new_config
from sai_common.net.backends import devices
from sai_common.net.backends.lane import padded_length


@pytest.fixture
def old_card(monkeypatch):
    """torch finds a GPU, and this build of torch cannot run anything on it."""
    if torch.cuda.is_available():
        pytest.skip("this machine has a GPU that works")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    for name in ("_cuda_fault", "choose_device"):  # with caches of their own
        monkeypatch.setattr(devices, name, cache(getattr(devices, name).__wrapped__))


@pytest.mark.usefixtures("old_card")
def test_a_gpu_that_cannot_compute_is_left_with_one_line_or_refused(capsys):
    assert [devices.choose_device("auto").type for _ in range(2)] == ["cpu", "cpu"]
    [line] = capsys.readouterr().err.splitlines()
    assert "a small convolution fails" in line
    with pytest.raises(SaiError, match="CUDA was asked for"):
        devices.choose_device("cuda")


def test_cuda_batches_take_few_shapes_and_waste_little():
    lengths = {count: padded_length(count) for count in range(1, 2049)}
    assert len(set(lengths.values())) == 17
    assert all(count <= length <= max(8, 1.5 * count) for count, length in lengths.items())


@pytest.mark.usefixtures("old_card")
def test_a_gpu_that_is_not_there_is_refused_by_its_number(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    with pytest.raises(SaiError, match="the last GPU here is cuda:1"):
        devices.choose_device("cuda:2")


def test_the_trainer_s_device_may_have_a_number():
    assert new_config(None, {"training": {"device": "cuda:1"}}).training.device == "cuda:1"
    for name in ("cuda:", "cuda:01", "gpu", "cuda:1\n"):
        with pytest.raises(SaiError, match=r"training\.device.*cuda:1"):
            new_config(None, {"training": {"device": name}})


@pytest.mark.parametrize(("visible", "names"), [(None, ["0", "1"]), ("3,GPU-ab", ["3", "GPU-ab"])])
def test_gpus_keep_the_names_that_the_user_chose(monkeypatch, visible, names):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible or "")
    assert devices.visible_gpus() == names
