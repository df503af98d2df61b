"""Ten times the window, and ten times the games in play: what each costs in memory and in time."""

import time

import click
import numpy as np
import psutil

from benchmarks.commands import sai_json
from sai_common.config import Config
from sai_services.trainer.samples import sample_type
from sai_services.trainer.window import Window


def window_row(config: Config, capacity: int) -> str:
    before, rng, batch = (
        psutil.Process().memory_info().rss,
        np.random.default_rng(0),
        config.training.batch_size,
    )
    window, lot = Window(config, capacity), np.zeros(1000, sample_type(config.points, config.net.planes))
    for _ in range(capacity // len(lot)):
        window.add(lot)
    memory_mb, start_s = (psutil.Process().memory_info().rss - before) / 2**20, time.thread_time()
    for _ in range(2000):
        window.draw(batch, capacity, rng)
    each_us = 1e6 * (time.thread_time() - start_s) / 2000 / batch
    return f"window of {capacity:,}: {memory_mb:.0f} MB, {each_us:.1f} µs to draw a position"


def games_row(games: int) -> str:
    settings = ("inference.backend=constant", "worker.cache_mb=0", f"worker.games={games}")
    result = sai_json("bench", "--seconds=6", *(f"--set={setting}" for setting in settings))
    memory_mb, each_us = (
        result["services"]["worker-1"]["memory_mb"],
        1e6 / result["playouts_per_worker_cpu_second"],
    )
    return f"{games} games: the worker takes {memory_mb:.0f} MB and {each_us:.1f} µs a playout"


@click.command(help=__doc__)
def main() -> None:
    config = Config()
    for factor in (1, 10):
        print(window_row(config, factor * config.training.window_max))
    for factor in (1, 10):
        print(games_row(factor * config.worker.games))


if __name__ == "__main__":
    main()
