"""Memory and CPU of a real run over time. All arguments go to `sai train`."""

import contextlib
import subprocess
import time

import click
import psutil

from benchmarks.commands import SAI


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.option("--every", "every_s", default=300.0, help="Seconds between rows.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def main(every_s: float, arguments: tuple[str, ...]) -> None:
    start_s, used_s = time.monotonic(), dict[int, float]()
    with subprocess.Popen([*SAI, "train", *arguments], stdout=subprocess.DEVNULL) as train:
        psutil.cpu_percent()
        while train.poll() is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                train.wait(every_s)
                break
            memory_mb, shares = 0.0, []
            for process in (parent := psutil.Process(train.pid), *parent.children()):
                words, cpu_s = process.cmdline(), sum(process.cpu_times()[:2])
                name = words[words.index("service") + 1] if "service" in words else process.name()
                shares.append(f"{name} {(cpu_s - used_s.get(process.pid, 0)) / every_s:.1%}")
                memory_mb, used_s[process.pid] = memory_mb + process.memory_info().rss / 2**20, cpu_s
            minutes, busy = (time.monotonic() - start_s) / 60, psutil.cpu_percent()
            print(
                f"{minutes:.1f} min: {memory_mb:.0f} MB, machine {busy:.0f}% busy; {', '.join(shares)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
