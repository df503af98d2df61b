"""Training runs for experiments, and the nets that a run has kept."""

import contextlib
import json
import os
import queue
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks.commands import SAI
from sai_common.errors import SaiError
from sai_common.files import read_document
from sai_common.net.file import Net, read_net
from sai_services.local.snapshot import read_snapshot

folder_option = click.option(
    "--dir",
    "folder",
    type=click.Path(path_type=Path),
    default="runs/claims",
    help="Finished runs here are reused.",
)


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
        return read_snapshot(str(directory), "sai").status()
    return {}


class Recipe(NamedTuple):
    playouts: int
    """Unlike minutes, they do not depend on how busy the machine is."""
    settings: Sequence[str]


def _train(directory: Path, recipe: Recipe, core: int) -> None:
    receipt, wanted = directory / "recipe.json", json.dumps(recipe)
    if receipt.exists() and receipt.read_text() == wanted:
        return
    if directory.exists():
        raise click.ClickException(
            f"{directory} is unfinished, or has other settings; remove it or give --dir"
        )
    os.sched_setaffinity(0, {core})  # of this thread, and so of the processes that it starts
    with training(directory, *(f"--set={setting}" for setting in recipe.settings)) as train:
        wait_for(lambda: status(directory).get("nodes", 0) >= recipe.playouts, train)
    receipt.write_text(wanted)


def train_on_one_core_each(folder: Path, recipes: Mapping[str, Recipe]) -> None:
    """Make the runs `folder`/NAME, as many at once as there are cores."""
    free_cores: queue.Queue[int] = queue.Queue()
    for core in os.sched_getaffinity(0):
        free_cores.put(core)

    def train(name: str) -> None:
        core = free_cores.get()
        try:
            _train(folder / name, recipes[name], core)
        finally:
            free_cores.put(core)

    with ThreadPoolExecutor(free_cores.qsize()) as pool:
        list(pool.map(train, recipes))


class KeptNet(NamedTuple):
    net: Net
    minutes: float


def kept_nets(run: Path) -> list[KeptNet]:
    """The trained nets that the run's history dates, oldest first."""
    entries = (read_document(run / "trainer" / "history.json") or {}).get("entries", [])
    paths = {
        entry["seconds"]: run / "trainer" / "nets" / f"{entry['generation']:06d}.safetensors"
        for entry in entries
    }
    if not (
        kept := [KeptNet(read_net(path), seconds / 60) for seconds, path in paths.items() if path.exists()]
    ):
        raise click.ClickException(f"{run} holds no trained net")
    return kept
