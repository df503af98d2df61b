"""Does spare self-play become strength? `kept` holds the trainer back; `pays` compares depths of search."""

import contextlib
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import click
import psutil

from benchmarks.games import first_margins
from benchmarks.runs import status, training, wait_for
from benchmarks.tables import print_table, score
from sai_common.config import Config
from sai_common.run.locate import open_net
from sai_common.run.paths import RunPaths
from sai_common.strength.openings import random_openings

_TURN_S = 0.2


def _wait_for_steps(steps: int, directory: Path, train: subprocess.Popen[bytes]) -> None:
    wait_for(lambda: status(directory).get("steps", 0) >= steps, train)


@contextlib.contextmanager
def _held(process: psutil.Process, share: float) -> Iterator[None]:
    def take_turns() -> None:
        while not is_done.wait(share * _TURN_S):
            process.suspend()
            time.sleep((1 - share) * _TURN_S)
            process.resume()

    is_done, thread = threading.Event(), threading.Thread(target=take_turns)
    thread.start()
    try:
        yield
    finally:
        is_done.set()
        thread.join()


def _measured(directory: Path, seconds: float) -> tuple[float, int]:
    """Playouts a second, and the visits at the end."""

    def reading() -> tuple[float, float, int]:
        now = status(directory)
        [worker] = [process for process in now["services"] if process["service"] == "worker"]
        return worker["clock_s"], worker["playouts"], now["visits"]

    start_s, before, _ = reading()
    time.sleep(seconds)
    end_s, after, visits = reading()
    return (after - before) / (end_s - start_s), visits


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--share", default=0.1, help="Of a core, for the trainer.")
@click.option("--seconds", default=40.0, help="Of each measurement. Twice as long passes before the second.")
def kept(share: float, seconds: float) -> None:
    """Playouts a second of one 5x5 run: free, and then with its trainer held back."""
    with (
        tempfile.TemporaryDirectory() as folder,
        training(directory := Path(folder), "--board=5", "--workers=1") as train,
    ):
        _wait_for_steps(200, directory, train)
        services = status(directory)["services"]
        free = _measured(directory, seconds)
        with _held(
            psutil.Process(next(item["pid"] for item in services if item["service"] == "trainer")), share
        ):
            time.sleep(2 * seconds)
            held = _measured(directory, seconds)
    rows = {"free": free, f"{share:g} of a core": held}
    print_table(
        ["trainer", "playouts/s", "of the free run's", "visits"],
        ([name, f"{speed:,.0f}", f"{speed / free[0]:.0%}", visits] for name, (speed, visits) in rows.items()),
    )


@main.command()
@click.option("--board", default=7)
@click.option("--steps", default=400)
@click.option("--games", default=400)
def pays(board: int, steps: int, games: int) -> None:
    """Two runs from zero with equal training steps. One searches as with four times the self-play compute."""
    usual, nets, playouts = Config().search, [], []
    with tempfile.TemporaryDirectory() as folder:
        for factor in (4, 1):
            directory, moves = Path(folder) / str(factor), round(usual.gumbel_moves * factor**0.5)
            search = f"--set=search.visits={factor * usual.visits}", f"--set=search.gumbel_moves={moves}"
            with training(
                directory,
                f"--board={board}",
                *search,
                "--set=training.generation_steps=40",
                "--set=net.tied=false",
            ) as train:
                _wait_for_steps(steps + 1, directory, train)
                playouts.append(status(directory)["nodes"])
            nets.append(open_net(RunPaths(directory).net(steps // 40)))
    margins = first_margins(
        nets[0], nets[1], random_openings(board, nets, games // 2, 3, seed=0), usual.visits
    )
    print(f"{playouts[0] / playouts[1]:.1f} times the playouts scored {score(margins)} of {games} games")


if __name__ == "__main__":
    main()
