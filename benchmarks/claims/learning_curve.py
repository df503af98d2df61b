"""Strength and fair komi against training time, from the nets that a run kept."""

import math
from pathlib import Path

import click
import matplotlib.pyplot as plt
import numpy as np

from benchmarks.games import first_margins
from benchmarks.runs import kept_nets
from benchmarks.tables import print_table, score
from sai_common.net.backends import empty_board_sigmoid
from sai_common.run.locate import open_net
from sai_common.strength.match import Score
from sai_common.strength.openings import random_openings


@click.command(help=__doc__)
@click.argument("run", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--plot", "plot_file", default="learning-curve.png")
@click.option("--games", default=200, help="For each net, against the shipped one.")
@click.option("--visits", default=32)
@click.option("--minutes", default=math.inf, help="Leave out later nets.")
def main(run: Path, plot_file: str, games: int, visits: int, minutes: float) -> None:
    rival, kept = open_net("shipped"), [item for item in kept_nets(run) if item.minutes <= minutes]
    openings = random_openings(rival.architecture.board, [rival], games // 2, moves=3, seed=0)
    times = np.array([item.minutes for item in kept])
    chosen = [
        kept[np.abs(times - times[-1] * share).argmin()] for share in (1 / 30, 1 / 12, 1 / 6, 1 / 3, 2 / 3, 1)
    ]
    margins = [first_margins(item.net, rival, openings, visits) for item in chosen]
    print_table(
        ["minutes", "fair komi", f"against the shipped net, {games} games"],
        (
            [f"{item.minutes:.0f}", f"{empty_board_sigmoid(item.net)[0]:.1f}", score(result)]
            for item, result in zip(chosen, margins, strict=True)
        ),
    )
    figure, (strength, komi) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    _, shares, lows, highs = 100 * np.array([Score.of(result) for result in margins]).T
    strength.errorbar([item.minutes for item in chosen], shares, [shares - lows, highs - shares], marker="o")
    strength.set(xlabel="minutes", ylabel="score against the shipped net, %", ylim=(0, 60))
    komi.plot(times, [empty_board_sigmoid(item.net)[0] for item in kept])
    komi.axhline(9, color="grey", linestyle=":")
    komi.set(xlabel="minutes", ylabel="fair komi")
    figure.savefig(plot_file, dpi=100)


if __name__ == "__main__":
    main()
