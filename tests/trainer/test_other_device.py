"""CUDA's code path, on torch's `meta` device. It has no numbers, but a tensor in the wrong place fails."""

import contextlib
import sys

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from sai_common.base.errors import SaiError
from sai_common.net.backends import sample_positions, torch_backend
from sai_common.net.outputs import output_width
from sai_common.run.paths import RunPaths
from sai_services.trainer import learner as learner_module
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.learner import Learner
from tests.support.nets import random_net
from tests.trainer.test_trainer import batch_for, small_config

aten = torch.ops.aten


class AsStrictAsCuda(TorchDispatchMode):
    """Only a copy or a scalar may cross between devices. What is read back from the device is all ones."""

    def __torch_dispatch__(self, operator, types, arguments=(), options=None):
        options, tensors = options or {}, [one for one in tree_leaves(arguments) if torch.is_tensor(one)]
        if tensors and tensors[0].is_meta:
            if operator is aten._local_scalar_dense.default:
                return 1.0
            if operator.overloadpacket in (aten.to, aten._to_copy) and str(options.get("device")) == "cpu":
                return torch.ones(tensors[0].shape, dtype=options.get("dtype") or tensors[0].dtype)
        if operator is not aten.copy_.default and len({one.device for one in tensors if one.ndim}) > 1:
            raise RuntimeError(f"{operator} got tensors on different devices")
        return operator(*arguments, **options)


@pytest.fixture
def device(monkeypatch):
    for module in (learner_module, torch_backend):
        monkeypatch.setattr(module, "choose_device", lambda _: torch.device("meta"))
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: contextlib.nullcontext())
    monkeypatch.setattr(learner_module, "has_fast_bf16", lambda _: False)
    # torch lists the devices that have its fused and batched operations.
    for module, name in (("torch.optim.optimizer", "fused"), ("torch.utils._foreach_utils", "foreach")):
        monkeypatch.setattr(sys.modules[module], f"_get_{name}_kernels_supported_devices", lambda: ["meta"])
    with AsStrictAsCuda():
        yield


@pytest.mark.filterwarnings("ignore:.*meta parameter")
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_step_a_restore_and_growth_keep_every_tensor_on_the_device(device, tmp_path, preset):
    config, checkpoints = small_config(preset), Checkpoints(RunPaths(tmp_path), pytest.fail)
    learner, batch = Learner(config), batch_for(config)
    assert "policy" in learner.step(batch)
    checkpoints.save(learner)
    again, _ = checkpoints.load(small_config(preset, "net.block=pooling"))
    assert "policy" in again.step(batch)
    assert again.grow(2, 16)
    assert "policy" in again.step(batch)
    assert "policy" in again.measure(batch)
    again.start_from(again.net("run", None))
    assert all(tensor.is_meta for tensor in again._parameters)


def test_inference_pads_its_batch_on_the_device(device):
    net = random_net(5, block="pooling")
    backend, packed = torch_backend.TorchBackend(net, "cuda"), sample_positions(net)[:5]
    backend.name = "cuda"
    assert backend.evaluate(packed).shape == (5, output_width(25))
    assert backend.mover_ownership(packed).shape == (5, 25)


def test_a_stray_tensor_is_caught(device):
    learner = Learner(config := small_config())
    learner._side_heads.to("cpu")
    with pytest.raises(RuntimeError, match="different devices"):
        learner.step(batch_for(config))


@pytest.mark.parametrize("failing", ["_new_model", "restore"])
def test_a_device_s_error_stops_the_trainer_and_is_not_taken_for_damage(tmp_path, monkeypatch, failing):
    config, checkpoints = small_config(), Checkpoints(RunPaths(tmp_path), pytest.fail)
    learner = Learner(config)
    learner.step(batch_for(config))
    checkpoints.save(learner)

    def fail(*_):
        raise RuntimeError("CUDA error: out of memory\nCompile with TORCH_USE_CUDA_DSA")

    with monkeypatch.context() as patch:
        patch.setattr(Learner, failing, fail)
        with pytest.raises(SaiError, match=r"checkpoint\.safetensors.*CUDA error: out of memory$"):
            checkpoints.load(config)
    restored = checkpoints.load(config)[0].state()
    assert all(np.array_equal(tensor, restored[name]) for name, tensor in learner.state().items())
