"""Training runs for experiments, and the nets that a run has kept."""

import json
import os
import queue
import subprocess
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.commands import SAI
from sai_common.files import read_document
from sai_common.net.file import Net, read_net

folder_option = click.option(
    "--dir",
    "folder",
    type=click.Path(path_type=Path),
    default="runs/claims",
    help="Finished runs here are reused.",
)


class Recipe(NamedTuple):
    minutes: float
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
    settings = [f"--set={setting}" for setting in ("evaluation.compute_share=0", *recipe.settings)]
    command = [*SAI, "train", f"--dir={directory}", f"--minutes={recipe.minutes}", *settings]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    receipt.write_text(wanted)


def train_on_one_core_each(folder: Path, recipes: Mapping[str, Recipe]) -> None:
    """Make the runs `folder`/NAME, as many at once as there are cores. Equal minutes are equal compute."""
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
