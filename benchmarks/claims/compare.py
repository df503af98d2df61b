"""Settings compared at equal CPU time: each arm goes on from a copy of one run, and then plays the first arm.

An arm is NAME, or NAME:KEY=VALUE,KEY=VALUE. Finished arms are reused.
"""

import contextlib
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import psutil

from benchmarks.games import first_margins
from benchmarks.runs import training, wait_for
from benchmarks.tables import mean, print_table, score
from sai_common.base.cores import usable_cores
from sai_common.base.writable import Kind, check_writable
from sai_common.run.locate import open_net
from sai_common.strength.openings import random_openings

_MATCH_VISITS = 32


def _cpu_seconds(pid: int) -> float:
    with contextlib.suppress(psutil.Error):
        return sum(sum(process.cpu_times()[:2]) for process in psutil.Process(pid).children())
    return 0.0


def train_arm(start: Path, directory: Path, settings: list[str], core_minutes: float) -> None:
    if (directory / "finished").exists():
        return
    check_writable(directory, Kind("an arm", is_own=lambda path: (path / "arm").exists(), is_folder=True))
    shutil.rmtree(directory, ignore_errors=True)
    shutil.copytree(start, directory, ignore=shutil.ignore_patterns("finished", "redis", "logs"))
    (directory / "arm").touch()
    fixed = ["inference.threads=1", "service.trainer_threads=1"]
    with training(directory, "--workers=1", *(f"--set={one}" for one in fixed + settings)) as train:
        wait_for(lambda: _cpu_seconds(train.pid) >= 60 * core_minutes, train)
    (directory / "finished").touch()


@click.command(help=__doc__)
@click.argument("start", type=click.Path(exists=True, path_type=Path))
@click.argument("arms", nargs=-1, required=True)
@click.option("--dir", "folder", type=click.Path(path_type=Path), default="runs/compare")
@click.option("--core-minutes", default=12.0)
@click.option("--games", default=600, help="Against the first arm, at 32 visits.")
def main(start: Path, arms: tuple[str, ...], folder: Path, core_minutes: float, games: int) -> None:
    settings = {
        name: list(filter(None, rest.split(","))) for name, _, rest in (arm.partition(":") for arm in arms)
    }
    with ThreadPoolExecutor(usable_cores()) as pool:
        list(pool.map(lambda name: train_arm(start, folder / name, settings[name], core_minutes), settings))
    (_, first), *others = ((name, open_net(folder / name)) for name in settings)
    rows = []
    for name, net in others if games else ():
        margins = first_margins(
            net, first, random_openings(net.architecture.board, [net, first], games // 2, 2, 0), _MATCH_VISITS
        )
        rows.append([name, score(margins), mean(margins, "+.1f")])
    print_table(["arm", f"score in {games} games", "mean margin"], rows)


if __name__ == "__main__":
    main()
