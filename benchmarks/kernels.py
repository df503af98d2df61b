"""Our kernels beside ONNX Runtime and torch, in alternating rounds. It needs two idle cores."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import click
import numpy as np

from benchmarks.tables import print_table
from sai_common.net.backends import load_backend, sample_positions
from sai_common.net.backends.onnx_backend import OnnxBackend, calibrate
from sai_common.processors import usable_processors
from sai_common.settings import new_config
from sai_services.trainer.learner import Learner
from sai_services.trainer.samples import sample_type
from sai_services.trainer.shards import keep_freed_memory, prepare_thread

_SIZES = (7, 6, 48), (7, 3, 128), (9, 10, 48), (9, 12, 64)
_BATCH, _ROUNDS, _IN_A_ROW = 256, 7, 4


def compare(own: Callable[[], object], library: Callable[[], object]) -> list[str]:
    def seconds(work: Callable[[], object]) -> float:
        start_s = time.perf_counter()
        for _ in range(_IN_A_ROW):
            work()
        return (time.perf_counter() - start_s) / _IN_A_ROW

    own_s, library_s = np.array([(seconds(own), seconds(library)) for _ in range(_ROUNDS + 1)])[1:].T
    return [f"{1e6 * np.median(own_s) / _BATCH:.0f}", f"{np.median(library_s / own_s):.1f}x"]


def row(board: int, blocks: int, channels: int) -> list[str]:
    settings = {
        "board": board,
        "net": {"blocks": blocks, "channels": channels},
        "training": {"batch_size": _BATCH},
    }
    config = new_config(None, settings)
    learner = Learner(config)
    with mock.patch.object(Learner, "_own_kernels", return_value=None):
        torch_learner = Learner(config)
    pair = ThreadPoolExecutor(1, initializer=prepare_thread, initargs=(2,))
    shared = pair.submit(Learner, config).result()
    net, batch = learner.net("benchmark", None), np.zeros(_BATCH, sample_type(config.points))
    planes = batch["planes"] = np.resize(sample_positions(net), batch["planes"].shape)
    own, library = load_backend(net), OnnxBackend(net, calibrate(net, planes))
    return [
        f"{blocks}x{channels} on {board}x{board}",
        *compare(lambda: own.evaluate(planes), lambda: library.evaluate(planes)),
        *compare(lambda: learner.step(batch), lambda: torch_learner.step(batch)),
        compare(lambda: pair.submit(shared.step, batch).result(), lambda: learner.step(batch))[1],
    ]


@click.command(help=__doc__)
def main() -> None:
    if not usable_processors():
        raise click.ClickException("this processor lacks AVX2, so it uses the libraries alone")
    prepare_thread(1)
    keep_freed_memory()
    header = [
        "net",
        "µs an evaluation",
        "against ONNX Runtime's int8",
        "µs to train on one",
        "against torch",
        "on two threads",
    ]
    print_table(header, [row(*size) for size in _SIZES])


if __name__ == "__main__":
    main()
