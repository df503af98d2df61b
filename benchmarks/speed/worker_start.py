"""The CPU time that a new worker takes from its start until its first leaves have been answered."""

import os
import statistics
import subprocess
import tempfile
from pathlib import Path

import click
import psutil

from benchmarks.commands import SAI
from benchmarks.runs import status, training, wait_for
from sai_common.base.files import read_document
from sai_common.run.paths import RunPaths


def cpu_seconds(run: Path, train: subprocess.Popen[bytes]) -> float:
    """A little too many, as the worker says that it plays only with its next heartbeat."""
    url = (read_document(RunPaths(run).local_address) or {})["redis_url"]
    urls = {"SAI_REDIS_URL": url}
    with subprocess.Popen(
        [*SAI, "service", "worker"], env=os.environ | urls, stderr=subprocess.DEVNULL
    ) as worker:
        try:
            wait_for(
                lambda: any(
                    one["pid"] == worker.pid and one.get("playouts") for one in status(run)["services"]
                ),
                train,
            )
            return float(sum(psutil.Process(worker.pid).cpu_times()[:2]))
        finally:
            worker.terminate()


@click.command(help=__doc__)
@click.option("--board", default=9)
@click.option("--rounds", default=3)
def main(board: int, rounds: int) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        training(run := Path(folder), f"--board={board}", "--workers=0") as train,
    ):
        wait_for(lambda: bool(status(run).get("net")), train)
        seconds = [cpu_seconds(run, train) for _ in range(rounds)]
    print(f"median {statistics.median(seconds):.1f} CPU s, of", ", ".join(f"{one:.1f}" for one in seconds))


if __name__ == "__main__":
    main()
