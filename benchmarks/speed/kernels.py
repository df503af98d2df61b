"""Our kernels beside ONNX Runtime, torch and one core's peak, by CPU time in alternating rounds."""

import time
from collections.abc import Callable
from functools import partial
from unittest import mock

import click
import numpy as np
import torch

from benchmarks.speed.peak import peak_work
from benchmarks.tables import print_table
from sai_common.base.arrays import Array
from sai_common.compiling.processors import usable_processors
from sai_common.config.loading import new_config
from sai_common.net.backends.checks import sample_positions
from sai_common.net.backends.onnx_backend import OnnxBackend, calibrate
from sai_common.net.backends.simd.plan import Plan
from sai_common.net.backends.simd_backend import SimdBackend
from sai_common.net.file import Net
from sai_common.net.inputs import finished_words
from sai_common.net.model import Model
from sai_common.net.tower import Convolution
from sai_services.trainer.learner import Learner
from sai_services.trainer.own_tower import OwnTower
from sai_services.trainer.samples import sample_type
from sai_services.trainer.shards import keep_freed_memory, prepare_thread

Work = Callable[[], object]

_SIZES = (7, 10, 48), (7, 3, 128), (9, 10, 48), (13, 10, 48), (19, 10, 48)
_BATCH, _LEAST_SECONDS = 128, 0.03


def _seconds(work: Work) -> float:
    start_s, calls = time.process_time(), 0
    while (seconds := time.process_time() - start_s) < _LEAST_SECONDS:
        work()
        calls += 1
    return seconds / calls


def _times_as_fast(own: Work, other: Work, rounds: int) -> float:
    return float(np.median([_seconds(other) / _seconds(own) for _ in range(rounds + 1)][1:]))


def _share_of_peak(own: Work, plan: Plan, passes: int, rounds: int) -> str:
    """The part of the time that the spectra's products would take at the peak."""
    architecture, side = plan.architecture, plan.tile_side
    layers = [layer for layer in architecture.tower() if isinstance(layer, Convolution)]
    pairs = sum(architecture.width(layer.source) * architecture.width(layer.target) for layer in layers)
    products = passes * _BATCH * plan.grid(1).tiles_a_position * (side + 2) ** 2 * pairs
    peak, peak_products = peak_work(plan.library.processor, plan.library.arithmetic)
    return f"{_times_as_fast(own, peak, rounds) * products / peak_products:.0%}"


def _inference(net: Net, planes: Array, rounds: int) -> list[str]:
    own, library = SimdBackend(net, in_integers=True), OnnxBackend(net, calibrate(net, planes))
    ratios = [
        _times_as_fast(partial(own.evaluate, batch), partial(library.evaluate, batch), rounds)
        for batch in (planes[:1], planes)
    ]
    share = _share_of_peak(partial(own.evaluate, planes), own.plan(_BATCH), 1, rounds)
    return [*(f"{ratio:.1f}x" for ratio in ratios), share]


@torch.no_grad()
def _training_shares(net: Net, words: Array, rounds: int) -> list[str]:
    tower = OwnTower(Model.from_net(net), _BATCH)
    gradient = torch.ones_like(tower.forward(words))
    return [
        _share_of_peak(lambda: tower.forward(words), tower.plan, 1, rounds),
        _share_of_peak(lambda: list(tower.backward(gradient)), tower.plan, 2, rounds),
    ]


def row(board: int, blocks: int, channels: int, rounds: int) -> list[str]:
    shape, training = {"blocks": blocks, "channels": channels}, {"batch_size": _BATCH}
    config = new_config(None, {"board": board, "net": shape, "training": training})
    learner = Learner(config)
    with mock.patch.object(Learner, "_own_kernels", return_value=None):
        torch_learner = Learner(config)
    net, samples = (
        learner.net("benchmark", None),
        np.zeros(_BATCH, sample_type(config.points, config.net.planes)),
    )
    planes = np.random.default_rng(0).choice(sample_positions(net), _BATCH)
    words = samples["words"] = finished_words(planes, net.architecture)
    batch = learner.stage(samples)
    return [
        f"{blocks}x{channels} on {board}x{board}",
        *_inference(net, planes, rounds),
        f"{_times_as_fast(lambda: learner.step(batch), lambda: torch_learner.step(batch), rounds):.1f}x",
        *_training_shares(net, words, rounds),
    ]


@click.command(help=__doc__)
@click.option("--rounds", default=5)
def main(rounds: int) -> None:
    if not usable_processors():
        raise click.ClickException("this processor lacks AVX2, so it uses the libraries alone")
    prepare_thread(1)
    keep_freed_memory()
    header = ["net", "against ONNX Runtime's int8: batch of 1", f"of {_BATCH}", "of the int16 peak"]
    header += ["a step against torch", "of the float peak: forward", "backward"]
    print(usable_processors()[0].name)
    print_table(header, [row(*size, rounds) for size in _SIZES])


if __name__ == "__main__":
    main()
