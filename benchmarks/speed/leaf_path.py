"""CPU time for an evaluation without the net's arithmetic, in games that start at every stage."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np

from benchmarks.commands import sai
from benchmarks.tables import print_table
from sai_common.net.backends.checks import sample_positions
from sai_common.run.locate import open_net

_SETTINGS = {
    "inference.backend": "constant",
    "search.visits": 32,
    "search.gumbel_moves": 6,
    "worker.cache_mb": 0,
    "worker.games": 1024,
    "selfplay.start_position_share": 1,
    "branching.rule": "off",
}
# It uses only what 0.3.0 has too. The tactical planes are those without the ladders.
_TIME_THE_PLANES = """
import sys, timeit, numpy
from sai_common.net.file import Architecture
from sai_common.net.inputs import unpack_planes
packed = numpy.load(sys.argv[1])
for planes in ("reading", "tactical"):
    shape = Architecture.standard(int(packed.shape[1] ** 0.5), 1, 16, "pooled", planes)
    print(1e6 * min(timeit.repeat(lambda: unpack_planes(packed, shape), number=1, repeat=9)) / len(packed))
"""


def _costs_us(python: str, board: int, games: Path, seconds: float) -> list[float]:
    """Of the ladders, a worker, a server and Redis."""

    def output(*arguments: object) -> str:
        return subprocess.check_output([python, "-P", *map(str, arguments)], text=True)

    options = [
        f"--set={name}={value}" for name, value in (_SETTINGS | {"selfplay.start_positions": games}).items()
    ]
    options += [f"--board={board}", f"--seconds={seconds}", "--workers=1", "--json"]
    bench = json.loads(output("-m", "sai_services.cli", "bench", *options))
    worker, server, redis = (
        sum(1e6 * use["cpu_cores"] for name, use in bench["services"].items() if name.startswith(stage))
        / bench["net_evals_per_second"]
        for stage in ("worker", "inference", "redis")
    )
    with_ladders, without = map(float, output("-c", _TIME_THE_PLANES, games.with_suffix(".npy")).split())
    is_hidden = (
        "cpu_us_per_evaluation" not in bench
    )  # a GPU's server made the planes, and the constant did not
    return [with_ladders - without, worker, server + with_ladders * is_hidden, redis]


@click.command(help=__doc__)
@click.option("--beside", metavar="PYTHON", help="The interpreter of another installed release.")
@click.option("--board", "boards", multiple=True, default=(7, 9, 19))
@click.option("--seconds", default=10.0)
def main(beside: str | None, boards: tuple[int, ...], seconds: float) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for board in boards:
            games = Path(folder) / f"{board}.sgf"
            sai("match", "shipped", "shipped", "--board", board, "--games", 20, "--visits", 2, "--sgf", games)
            np.save(games.with_suffix(".npy"), sample_positions(open_net("shipped", board)))
            for name, python in {"this": sys.executable, "the other": beside}.items():
                if python:
                    ladders, worker, server, redis = _costs_us(python, board, games, seconds)
                    cells = (ladders, worker, server, redis, worker + server + redis, worker / server)
                    rows.append([f"{board}x{board}", name, *(f"{cell:.2f}" for cell in cells)])
    print_table(
        ["board", "release", "ladders, µs", "worker", "server", "Redis", "all three", "workers a server"],
        rows,
    )


if __name__ == "__main__":
    main()
