"""This code beside another release's on one core, in alternating rounds of CPU time.

PYTHON is the interpreter of an environment that has the other release. Both sides run that one's nets,
since it may be unable to read newer ones.
"""

import contextlib
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import click
import numpy as np
import psutil

from benchmarks.tables import print_table
from sai_common.go.record import Move
from sai_common.go.views import colour_at
from sai_common.match.referee import OutsideEngine

_BOARDS, _BATCHES = (7, 9, 13, 19), (1, 4, 12, 128)
_TRAINING_BATCH, _MOVE_VISITS, _MOVES_A_ROUND = 256, 250, 4
_SAVE_NET = """
import pathlib, sys
from sai_common.net.locate import open_net
open_net(sys.argv[1], int(sys.argv[2])).save(pathlib.Path(sys.argv[3]))
"""


def _ratio(sides: Sequence[Callable[[], float]], rounds: int, unit: float) -> str:
    own_s, other_s = np.array([[seconds() for seconds in sides] for _ in range(rounds)]).T
    return f"{np.median(own_s) / unit:.0f}: {np.median(other_s / own_s):.2f}x"


@contextlib.contextmanager
def _probe(python: str) -> Iterator[Callable[..., float]]:
    command = [python, "-P", str(Path(__file__).with_name("release_probe.py"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def seconds(*words: object) -> float:
            assert process.stdin and process.stdout
            print(*words, sep="\t", file=process.stdin, flush=True)
            return float(next(line for line in process.stdout if line.startswith("seconds")).split()[1])

        yield seconds


def _move_ratio(pythons: Sequence[str], net: Path, board: int, rounds: int) -> str:
    """Both search each position of one game from nothing, and this side's move is played."""
    options = [
        "-P",
        "-m",
        "sai_services.cli",
        "gtp",
        "--threads=1",
        f"--net={net}",
        f"--visits={_MOVE_VISITS}",
    ]
    seconds, moves = np.zeros((rounds, len(pythons))), list[Move]()
    with contextlib.ExitStack() as stack:
        engines = [
            stack.enter_context(contextlib.closing(OutsideEngine(shlex.join([python, *options]), board)))
            for python in pythons
        ]
        processes = [child for child in psutil.Process().children() if "gtp" in child.cmdline()]
        for ply in range(rounds * _MOVES_A_ROUND):
            answers = []
            for side, (engine, process) in enumerate(
                zip(engines, sorted(processes, key=lambda one: one.pid), strict=True)
            ):
                engine.begin(7)
                for move in moves:
                    engine.tell(move)
                start_s = sum(process.cpu_times()[:2])
                answers.append(engine.answer(colour_at(ply)))
                seconds[ply // _MOVES_A_ROUND, side] += sum(process.cpu_times()[:2]) - start_s
            moves.append(Move(colour_at(ply), board**2 if answers[0] is None else answers[0]))
    own_s, other_s = seconds.sum(axis=0)
    return f"{1000 * own_s / len(moves):.0f}: {other_s / own_s:.2f}x"


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
@click.option("--net", "net_name", default="shipped")
@click.option("--board", "boards", type=int, multiple=True, default=_BOARDS)
@click.option("--rounds", default=15, help="Of evaluations. Moves and steps get a third as many.")
@click.option("--only", type=click.Choice(["evaluations", "moves", "steps"]))
def main(python: str, net_name: str, boards: tuple[int, ...], rounds: int, only: str | None) -> None:
    pythons, rows = (sys.executable, python), []
    with tempfile.TemporaryDirectory() as folder, _probe(pythons[0]) as own, _probe(pythons[1]) as other:
        for board in boards:
            net = Path(folder, f"{board}.safetensors")
            subprocess.run([python, "-P", "-c", _SAVE_NET, net_name, str(board), net], check=True)

            def ratio(kind: str, count: int, rounds: int, net: Path = net, board: int = board) -> str:
                return _ratio(
                    [partial(side, kind, net, board, count) for side in (own, other)], rounds, count / 1e6
                )

            row = [
                ratio("evaluate", count, rounds) if only in (None, "evaluations") else ""
                for count in _BATCHES
            ]
            row.append(_move_ratio(pythons, net, board, rounds // 3) if only in (None, "moves") else "")
            row.append(ratio("step", _TRAINING_BATCH, rounds // 3) if only in (None, "steps") else "")
            rows.append([f"{board}x{board}", *row])
    header = [f"µs in a batch of {count}" for count in _BATCHES]
    print_table(["board", *header, f"ms a move of {_MOVE_VISITS} visits", "µs to train on one"], rows)


if __name__ == "__main__":
    main()
