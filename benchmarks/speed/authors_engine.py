"""SAI beside the engine of the paper's authors, on one exported net: their answers and their speed."""

import contextlib
import re
import shlex
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from benchmarks.commands import SAI, sai, sai_json
from sai_common.base.cores import usable_cores
from sai_common.go.board import Board, add_random_moves
from sai_common.go.vertices import format_vertex
from sai_common.match.referee import OutsideEngine
from sai_common.net.backends import load_backend
from sai_common.net.file import MAX_BETA, Net
from sai_common.net.outputs import (
    BETA,
    LOGITS,
    MOVER_ALPHA,
)
from sai_common.run.locate import open_net

SIZE = 7
SEARCH_VISITS = 2000


def play_commands(moves: list[int]) -> list[str]:
    plays = [f"play {'bw'[ply % 2]} {format_vertex(move, SIZE)}" for ply, move in enumerate(moves)]
    return ["clear_board", "komi 9.5", *plays]


def their_log(engine: list[str], commands: list[str]) -> str:
    script = "\n".join([*commands, "quit", ""])
    return subprocess.run(engine, input=script, capture_output=True, text=True, check=True).stderr


def compare_answers(engine: list[str], net: Net, lines: list[list[int]]) -> str:
    """They print the policy of legal moves in truncated thousandths, and alpha and beta to two decimals."""
    log = their_log(engine, [command for moves in lines for command in (*play_commands(moves), "heatmap 0")])
    heatmaps = re.findall(
        rf"((?:^(?: *\d+){{{SIZE}}} *\n){{{SIZE}}})pass: (\d+).*?alpha: *(\S+?),? *beta: *([\d.]+)",
        log,
        re.M | re.S,
    )
    backend, gaps = load_backend(net, "float"), []
    for moves, (grid, passing, alpha, beta) in zip(lines, heatmaps, strict=True):
        board = Board(SIZE, moves)
        output = backend.evaluate(board.packed_planes(net.architecture.planes)[None])[0]
        policy = np.exp(output[LOGITS]) * board.legal_moves()
        policy /= policy.sum()
        theirs = np.append(np.array(grid.split(), float).reshape(SIZE, SIZE)[::-1], float(passing)) / 1000
        beta_gap = abs(min(float(beta), MAX_BETA) - output[BETA])  # theirs has no bound
        gaps.append((np.abs(theirs - policy).max(), abs(float(alpha) - output[MOVER_ALPHA]), beta_gap))
    return "largest gaps in {} positions: policy {:.4f}, alpha {:.3f}, beta {:.3f}".format(
        len(gaps), *np.max(gaps, 0)
    )


def their_evals_per_second(engine: list[str]) -> float:
    """Their bare net, without search, which bounds their self-play from above."""
    return float(re.findall(r"evaluations in .* -> (\d+) n/s", their_log(engine, ["netbench 4000"]))[0])


def playouts_per_second(engine: list[str], lines: list[list[int]], with_reports: bool) -> float:
    """Each search starts from an empty tree, in a position of its own.

    With reports, only the visits that the last one shows are counted. In an uneven position SAI then also
    runs a second search for the lead, whose time counts and whose visits do not.
    """
    elapsed_s, playouts = 0.0, 0
    with contextlib.closing(OutsideEngine(shlex.join(engine), SIZE)) as client:
        for moves in lines:
            for command in play_commands(moves):
                client.ask(command)
            colour, start_s = "bw"[len(moves) % 2], time.monotonic()
            reply = client.ask(f"lz-genmove_analyze {colour} 10000" if with_reports else f"genmove {colour}")
            elapsed_s += time.monotonic() - start_s
            shown = re.findall(r"visits (\d+)", reply.splitlines()[-2]) if with_reports else [SEARCH_VISITS]
            playouts += sum(map(int, shown))
    return playouts / elapsed_s


@click.command(help=__doc__)
@click.argument("path", type=click.Path(exists=True, dir_okay=False, resolve_path=True))
@click.option("--net", "net_name", help="A 7x7 net or run of the paper preset.  [default: an untrained one]")
@click.option("--rounds", default=3, help="Both sides are measured in each round, one after the other.")
def main(path: str, net_name: str | None, rounds: int) -> None:
    rng, threads = np.random.default_rng(0), str(usable_cores())
    lines = [add_random_moves(SIZE, [], length, rng) for length in range(0, 40, 2)]
    lines[1::2] = [moves[:-1] for moves in lines[1::2]]
    with tempfile.TemporaryDirectory() as folder:
        if net_name is None:
            sai(
                "train",
                "--dir",
                net_name := f"{folder}/run",
                "--preset=paper",
                "--workers=0",
                "--minutes=0.5",
            )
        sai("export", net_name, weights := Path(folder) / "weights.txt")
        theirs = [
            path,
            "--gtp",
            "--noponder",
            "--resignpct=0",
            f"--weights={weights}",
            f"--threads={threads}",
        ]
        print("Answers:", compare_answers(theirs, open_net(net_name), lines))
        theirs += [f"--visits={SEARCH_VISITS}", "--timemanage=off", "--nosymm"]
        ours = [
            *SAI,
            "gtp",
            f"--net={net_name}",
            f"--threads={threads}",
            f"--visits={SEARCH_VISITS}",
            "--no-resign",
        ]
        ratios = []
        for _ in range(rounds):
            bench = sai_json("bench", "--preset=paper", f"--net={net_name}", "--seconds=10")
            self_play = bench["net_evals_per_second"], their_evals_per_second(theirs)
            plain, reported = (
                [playouts_per_second(engine, lines[:4], with_reports) for engine in (ours, theirs)]
                for with_reports in (False, True)
            )
            pairs = self_play, plain, reported
            ratios.append([*(own / other for own, other in pairs), bench["backend_share"]])
            rates = (f"{own:.0f} against {other:.0f}" for own, other in pairs)
            print("Evaluations/s: {}. Playouts/s of one search: {}; with reports: {}.".format(*rates))
    summary = "Medians: self-play {:.1f}x theirs, one search {:.1f}x, with reports {:.1f}x. "
    summary += "Self-play gets {:.0%} of the bare back end."
    print(summary.format(*map(statistics.median, zip(*ratios, strict=True))))


if __name__ == "__main__":
    main()
