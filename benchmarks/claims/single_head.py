"""Does one net serve every komi? SAI against a single-head net trained at komi 9.5, with equal playouts."""

from pathlib import Path

import click
import numpy as np

from benchmarks.claims.arms import playouts_option, train_arms
from benchmarks.games import first_margins
from benchmarks.runs import folder_option
from benchmarks.tables import print_table, score
from sai_common.net.locate import open_net
from sai_common.strength.match import Opening
from sai_common.strength.openings import random_openings

_KOMI = (-0.5, 4.5, 9.5, 14.5, 19.5)
_CONTENDERS = {"branches": "SAI, wins and losses alone", "default": "SAI, all targets"}


@click.command(help=__doc__)
@folder_option
@playouts_option
@click.option("--games", default=200, help="At each komi.")
def main(folder: Path, playouts: int, games: int) -> None:
    [runs] = train_arms(folder, ("single-head", *_CONTENDERS), playouts, seeds=1)
    baseline, rows = open_net(runs["single-head"]), []
    candidates = random_openings(7, [open_net("shipped")], 20 * games, moves=2, seed=0)
    for komi in _KOMI:
        # On an opening that the komi decides, any two nets would share the points.
        closest = np.argsort([abs(opening.komi - komi) for opening in candidates], kind="stable")
        openings = [Opening(moves=candidates[index].moves, komi=komi) for index in closest[: games // 2]]
        margins = (first_margins(open_net(runs[name]), baseline, openings, visits=32) for name in _CONTENDERS)
        rows.append([komi, *map(score, margins)])
    print_table(["komi", *_CONTENDERS.values()], rows)


if __name__ == "__main__":
    main()
