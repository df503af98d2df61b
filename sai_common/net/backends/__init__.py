"""Choosing how a net is evaluated, and checking that int8 still gives the net's answers."""

import math
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from sai_common.base.arrays import Array
from sai_common.config.net import has_history
from sai_common.config.processes import BackendName
from sai_common.go.state import LEGAL_MOVE, ON_BOARD
from sai_common.net.backends.int8 import int8_layers
from sai_common.net.backends.onnx_backend import OnnxBackend, calibrate
from sai_common.net.file import Architecture, Net
from sai_common.net.outputs import (
    BETA,
    LOGITS,
    MOVER_ALPHA,
    new_outputs,
    softmax,
)
from sai_common.net.tower import Declined

_SAMPLE_POSITIONS = 128
_CHECKED_POSITIONS = 48

Say = Callable[[str], None]

_ABSURD_LEAD_A_POINT = 10


class Backend(Protocol):
    """One way to evaluate one net on one board. Calls may overlap."""

    name: str
    architecture: Architecture

    def evaluate(self, packed: Array) -> Array:
        """uint16 [position, points + 1] to the outputs [position, column] of `net/outputs.py`."""

    def mover_ownership(self, packed: Array) -> Array | None:
        """[position, point], from -1 to 1; None if the net has no ownership head."""


class ConstantBackend:
    """No net at all, to measure everything else."""

    def __init__(self, architecture: Architecture) -> None:
        self.name = "constant"
        self.architecture = architecture
        self._row = new_outputs(1, architecture.points)
        self._row[:, BETA] = architecture.beta_scale

    def evaluate(self, packed: Array) -> Array:
        return np.tile(self._row, (len(packed), 1))

    def mover_ownership(self, packed: Array) -> Array | None:
        return None


@dataclass(frozen=True)
class Disagreement:
    """How far one back end's answers are from another's."""

    policy_distance: float
    """Mean total variation distance between the two policies, from 0 to 1."""
    alpha_error: float
    """Mean absolute difference, in points."""

    def is_small(self, architecture: Architecture) -> bool:
        return self.policy_distance < 0.06 and self.alpha_error < 0.1 * architecture.board


def disagreement(outputs: Array, reference: Array) -> Disagreement:
    distance = np.abs(softmax(outputs[:, LOGITS]) - softmax(reference[:, LOGITS])).sum(axis=1).mean() / 2
    return Disagreement(float(distance), float(np.abs(outputs - reference)[:, MOVER_ALPHA].mean()))


def sample_positions(net: Net) -> Array:
    """Packed positions like those that the net will meet: its own, or else from random games."""
    if net.calibration is not None:
        return net.calibration
    from sai_common.go.board import Board, add_random_moves  # Numba is slow to load, and seldom needed

    architecture, rng = net.architecture, np.random.default_rng(0)
    positions: list[Array] = []
    while len(positions) < _SAMPLE_POSITIONS:
        board = Board(architecture.board)
        for ply, move in enumerate(add_random_moves(architecture.board, [], architecture.points, rng)):
            if ply % (1 + architecture.points // 20) == 0:
                positions.append(board.packed_planes(architecture.planes))
            board.play(move)
    return np.stack(positions)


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
    sample, exact = sample_positions(net), OnnxBackend(net)
    checked = sample[:: -(-len(sample) // _CHECKED_POSITIONS)]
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
    from sai_common.net.backends.torch_backend import choose_device

    return choose_device("auto").type == "cuda"


def cuda_name() -> str:
    from sai_common.net.backends.torch_backend import choose_device, device_name

    return device_name(choose_device("cuda"))


def resolve_backend(name: BackendName) -> BackendName:
    return name if name != "auto" else "cuda" if uses_cuda(name) else "int8"


def load_backend(net: Net, name: BackendName = "auto", say: Say = lambda _: None) -> Backend:
    """Integers fall back to float where they would change the answers; the result's `name` says which it is.

    `say` hears of each fast path that declines.
    """
    name = resolve_backend(name)
    if name in ("torch", "cuda"):
        from sai_common.net.backends.torch_backend import TorchBackend

        return TorchBackend(net, "cuda" if name == "cuda" else "cpu")
    if name == "constant":
        return ConstantBackend(net.architecture)
    if name == "float":
        return next(_own_kernels(net, False, say), None) or OnnxBackend(net)
    return _integers_or_float(net, say)
