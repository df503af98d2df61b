"""CUDA's code path, on torch's `meta` device. It has no numbers, but a tensor in the wrong place fails."""

import contextlib
import sys

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from sai_common.base.errors import SaiError
from sai_common.run.paths import RunPaths
from sai_services.trainer import learner as learner_module
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.learner import Learner
from tests.trainer.test_trainer import batch_for, small_config

aten = torch.ops.aten


class AsStrictAsCuda(TorchDispatchMode):
    """Only a copy or a scalar may cross between devices. What is read back from the device is all ones."""

    waits = 0

    def __torch_dispatch__(self, operator, types, arguments=(), options=None):
        options, tensors = options or {}, [one for one in tree_leaves(arguments) if torch.is_tensor(one)]
        if tensors and tensors[0].is_meta:
            if operator is aten._local_scalar_dense.default:
                self.waits += 1
                return 1.0
            if operator.overloadpacket in (aten.to, aten._to_copy) and str(options.get("device")) == "cpu":
                self.waits += 1
                return torch.ones(tensors[0].shape, dtype=options.get("dtype") or tensors[0].dtype)
        if operator is not aten.copy_.default and len({one.device for one in tensors if one.ndim}) > 1:
            raise RuntimeError(f"{operator} got tensors on different devices")
        return operator(*arguments, **options)


@pytest.fixture
def device(monkeypatch):
    monkeypatch.setattr(learner_module, "choose_device", lambda _: torch.device("meta"))
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: contextlib.nullcontext())
    monkeypatch.setattr(learner_module, "has_fast_bf16", lambda _: False)
    to_list = torch.Tensor.tolist
    monkeypatch.setattr(torch.Tensor, "tolist", lambda tensor: to_list(tensor.cpu()))
    # torch lists the devices that have its fused and batched operations.
    for module, name in (("torch.optim.optimizer", "fused"), ("torch.utils._foreach_utils", "foreach")):
        monkeypatch.setattr(sys.modules[module], f"_get_{name}_kernels_supported_devices", lambda: ["meta"])
    with AsStrictAsCuda() as mode:
        yield mode


@pytest.mark.filterwarnings("ignore:.*meta parameter")
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_step_a_restore_and_growth_keep_every_tensor_on_the_device(device, tmp_path, preset):
    config, checkpoints = small_config(preset), Checkpoints(RunPaths(tmp_path), pytest.fail)
    learner, batch = Learner(config), batch_for(config)
    assert "policy" in learner.step(learner.stage(batch))
    checkpoints.save(learner)
    again, _ = checkpoints.load(small_config(preset, "net.block=pooling"))
    assert "policy" in again.step(again.stage(batch))
    assert again.grow(2, 16)
    assert "policy" in again.step(again.stage(batch))
    assert "policy" in again.measure(batch)
    again.start_from(again.net("run", None))
    assert all(tensor.is_meta for tensor in again._parameters)


def test_a_step_waits_for_the_device_once(device):
    learner = Learner(config := small_config())
    batch, before = learner.stage(batch_for(config)), device.waits
    assert all(tensor.is_meta for tensor in batch.values())
    learner.step(batch)
    assert device.waits == before + 1


def test_a_processor_with_bf16_measures_the_same_lead(monkeypatch):
    config, losses = small_config(), []
    samples = batch_for(config)
    for has_bf16 in (False, True):
        monkeypatch.setattr(learner_module, "has_fast_bf16", lambda _, answer=has_bf16: answer)
        losses.append(Learner(config).measure(samples))
    assert losses[0] == losses[1]


def test_a_stray_tensor_is_caught(device):
    learner = Learner(config := small_config())
    learner._side_heads.to("cpu")
    with pytest.raises(RuntimeError, match="different devices"):
        learner.step(learner.stage(batch_for(config)))


@pytest.mark.parametrize("failing", ["_new_model", "restore"])
def test_a_device_s_error_stops_the_trainer_and_is_not_taken_for_damage(tmp_path, monkeypatch, failing):
    config, checkpoints = small_config(), Checkpoints(RunPaths(tmp_path), pytest.fail)
    learner = Learner(config)
    learner.step(learner.stage(batch_for(config)))
    checkpoints.save(learner)

    def fail(*_):
        raise RuntimeError("CUDA error: out of memory\nCompile with TORCH_USE_CUDA_DSA")

    with monkeypatch.context() as patch:
        patch.setattr(Learner, failing, fail)
        with pytest.raises(SaiError, match=r"checkpoint\.safetensors.*CUDA error: out of memory$"):
            checkpoints.load(config)
    restored = checkpoints.load(config)[0].state()
    assert all(np.array_equal(tensor, restored[name]) for name, tensor in learner.state().items())
