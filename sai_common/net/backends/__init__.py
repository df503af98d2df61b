"""Choosing how a net is evaluated."""

import math
import shutil
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sai_common.base.cores import usable_cores
from sai_common.config.net import has_history
from sai_common.config.processes import BackendName, InferenceConfig
from sai_common.go.state import LEGAL_MOVE, ON_BOARD
from sai_common.net.backends.backend import Backend, ConstantBackend, Say
from sai_common.net.backends.checks import checked_positions, disagreement, sample_positions
from sai_common.net.backends.int8 import int8_layers
from sai_common.net.backends.onnx_backend import OnnxBackend, calibrate
from sai_common.net.file import Net
from sai_common.net.outputs import BETA, MOVER_ALPHA
from sai_common.net.tower import Declined

_ABSURD_LEAD_A_POINT = 10
_MOST_CUDA_BATCHES = 2  # one is copied while the other is computed


def _own_kernels(net: Net, in_integers: bool, say: Say) -> Iterator[Backend]:
    from sai_common.net.backends.simd_backend import SimdBackend  # LLVM is slow to load

    try:
        yield SimdBackend(net, in_integers)
    except Declined as reason:
        say(f"our kernels decline this net, as {reason}; ONNX Runtime takes over")


def _integer_candidates(net: Net, say: Say) -> Iterator[Backend]:
    yield from _own_kernels(net, True, say)
    try:
        int8_layers(net.architecture)
    except Declined as reason:
        say(f"ONNX Runtime's int8 declines this net, as {reason}; float takes over")
        return
    calibration = calibrate(net, sample_positions(net))
    # Without VNNI, pairs of 8-bit products overflow 16 bits; 7-bit weights cannot.
    for top_weight in (127, 63):
        yield OnnxBackend(net, calibration, top_weight)


def _integers_or_float(net: Net, say: Say) -> Backend:
    checked, exact = checked_positions(net), OnnxBackend(net)
    reference = exact.evaluate(checked)
    for fast in _integer_candidates(net, say):
        if disagreement(fast.evaluate(checked), reference).is_small(net.architecture):
            return fast
    return exact


@lru_cache(maxsize=1)  # each new net is checked, and then recorded
def empty_board_sigmoid(net: Net) -> tuple[float, float]:
    """Black's alpha, which is the fair komi, and beta. Computed in float."""
    packed = np.zeros((1, net.architecture.points + 1), np.uint16)
    if not has_history(net.architecture.planes):
        packed[0, :-1] = 1 << LEGAL_MOVE | 1 << ON_BOARD
    output = OnnxBackend(net).evaluate(packed)[0]
    return float(output[MOVER_ALPHA]), float(output[BETA])


def absurd_answer(net: Net) -> str | None:
    """What shows that a net has blown up, even with no games to measure it on."""
    alpha, beta = empty_board_sigmoid(net)
    if abs(alpha) <= _ABSURD_LEAD_A_POINT * net.architecture.points and math.isfinite(beta):
        return None
    return f"it sees a lead of {alpha:.3g} points on the empty board"


def uses_cuda(name: BackendName) -> bool:
    if name != "auto" or not shutil.which("nvidia-smi"):  # spares every other machine the import of torch
        return name == "cuda"
    from sai_common.net.backends.devices import choose_device

    return choose_device("auto").type == "cuda"


def cuda_name() -> str:
    from sai_common.net.backends.devices import choose_device, device_name

    return device_name(choose_device("cuda"))


def gpus_for(name: BackendName) -> list[str]:
    """Each as CUDA_VISIBLE_DEVICES names it. Asking takes none of their memory."""
    if name not in ("auto", "cuda") or not shutil.which("nvidia-smi"):
        return []
    from sai_common.net.backends.devices import visible_gpus

    return visible_gpus()


def batches_at_once(settings: InferenceConfig) -> int:
    threads = settings.threads or usable_cores()
    return min(threads, _MOST_CUDA_BATCHES) if uses_cuda(settings.backend) else threads


def resolve_backend(name: BackendName) -> BackendName:
    return name if name != "auto" else "cuda" if uses_cuda(name) else "int8"


def load_backend(net: Net, name: BackendName = "auto", say: Say = lambda _: None) -> Backend:
    """Integers fall back to float where they would change the answers; the result's `name` says which it is.

    `say` hears of each fast path that declines.
    """
    name = resolve_backend(name)
    if name in ("torch", "cuda"):
        from sai_common.net.backends.torch_backend import TorchBackend

        return TorchBackend(net, "cuda" if name == "cuda" else "cpu", say)
    if name == "constant":
        return ConstantBackend(net.architecture)
    if name == "float":
        return next(_own_kernels(net, False, say), None) or OnnxBackend(net)
    return _integers_or_float(net, say)
