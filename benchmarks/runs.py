"""Training runs for experiments, and the nets that a run has kept."""

import contextlib
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks.commands import SAI
from sai_common.base.errors import SaiError
from sai_common.net.file import Net, read_net
from sai_common.run.curves import read_entries
from sai_common.run.paths import RunPaths
from sai_services.remote.reading import read_snapshot


@contextlib.contextmanager
def training(directory: Path, *options: str) -> Iterator[subprocess.Popen[bytes]]:
    """`sai train`, without evaluation, until the block ends."""
    command = [*SAI, "train", f"--dir={directory}", "--set=evaluation.compute_share=0", *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as train:
        try:
            yield train
        finally:
            train.terminate()


def wait_for(is_reached: Callable[[], bool], train: subprocess.Popen[bytes]) -> None:
    while not is_reached():
        if train.poll() is not None:
            raise click.ClickException("a training run ended early")
        time.sleep(1)


def status(directory: Path) -> dict[str, Any]:
    """As `sai status --json`. Empty until the run has begun."""
    with contextlib.suppress(SaiError):
        return read_snapshot(str(directory), "sai").status().model_dump()
    return {}


class KeptNet(NamedTuple):
    net: Net
    minutes: float


def kept_nets(run: Path) -> list[KeptNet]:
    """The trained nets that the run's history dates, oldest first."""
    entries = read_entries(run)
    paths = {entry["seconds"]: RunPaths(run).net(entry["generation"]) for entry in entries}
    if not (
        kept := [KeptNet(read_net(path), seconds / 60) for seconds, path in paths.items() if path.exists()]
    ):
        raise click.ClickException(f"{run} holds no trained net")
    return kept
