"""Memory and CPU of a real run over time. All arguments go to `sai train`."""

import contextlib
import subprocess
import time
from typing import NamedTuple

import click
import psutil

from benchmarks.commands import SAI


class Usage(NamedTuple):
    pid: int
    name: str
    cpu_s: float
    memory_mb: float


def usage(train: psutil.Process) -> list[Usage]:
    rows = []
    for process in (train, *train.children()):
        words, cpu_s = process.cmdline(), sum(process.cpu_times()[:2])
        name = words[words.index("service") + 1] if "service" in words else process.name()
        rows.append(Usage(process.pid, name, cpu_s, process.memory_info().rss / 2**20))
    return rows


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.option("--every", "every_s", default=300.0, help="Seconds between rows.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def main(every_s: float, arguments: tuple[str, ...]) -> None:
    start_s = last_s = time.monotonic()
    used_s = dict[int, float]()
    with subprocess.Popen([*SAI, "train", *arguments], stdout=subprocess.DEVNULL) as train:
        psutil.cpu_percent()
        while train.poll() is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                train.wait(every_s)
                break
            try:
                rows = usage(psutil.Process(train.pid))
            except psutil.NoSuchProcess:
                continue  # a row without the service that has just ended would mislead
            now_s, busy = time.monotonic(), psutil.cpu_percent()
            shares = ", ".join(
                f"{row.name} {(row.cpu_s - used_s.get(row.pid, 0)) / (now_s - last_s):.1%}" for row in rows
            )
            last_s, used_s = now_s, {row.pid: row.cpu_s for row in rows}
            minutes, memory_mb = (now_s - start_s) / 60, sum(row.memory_mb for row in rows)
            print(f"{minutes:.1f} min: {memory_mb:.0f} MB, machine {busy:.0f}% busy; {shares}", flush=True)


if __name__ == "__main__":
    main()
