"""Does branching matter? Runs of equal compute with and without it, trained on wins and losses alone."""

import json
from pathlib import Path

import click
import numpy as np

from benchmarks.claims.arms import ARMS
from benchmarks.commands import sai_json
from benchmarks.games import first_margins
from benchmarks.runs import Recipe, folder_option, train_on_one_core_each
from benchmarks.tables import mean, print_table, score
from sai_common.arrays import Array
from sai_common.go.board import Board
from sai_common.go.state import BLACK
from sai_common.go.vertices import parse_vertex
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.net.locate import open_net
from sai_common.strength.openings import random_openings

_SIZE, _FAIR_KOMI, _UNEVEN_POINTS = 7, 9, 5


def black_alphas(net: Net, boards: list[Board]) -> Array:
    packed = np.stack([board.packed_planes(net.architecture.planes) for board in boards])
    signs = [1 if board.to_move == BLACK else -1 for board in boards]
    return signs * load_backend(net, "float").evaluate(packed)[:, -2]


def uneven_positions(file: Path | None) -> tuple[list[Board], Array]:
    """With Black's true leads."""
    if file:
        rows = [json.loads(line) for line in file.read_text().splitlines()]
        boards = [Board(_SIZE, [parse_vertex(vertex, _SIZE) for vertex in row["moves"]]) for row in rows]
        leads = np.array([row["black_lead"] for row in rows])
    else:
        judge = open_net("shipped")
        boards = [Board(_SIZE, opening.moves) for opening in random_openings(_SIZE, [judge], 300, 6, 0)]
        leads = black_alphas(judge, boards)
    uneven = np.flatnonzero(np.abs(leads - _FAIR_KOMI) >= _UNEVEN_POINTS)
    return [boards[index] for index in uneven], leads[uneven]


@click.command(help=__doc__)
@click.option(
    "--positions",
    "positions_file",
    type=click.Path(exists=True, path_type=Path),
    help="JSON lines with `moves` and `black_lead`.  [default: random openings, judged by the shipped net]",
)
@folder_option
@click.option("--minutes", default=10.0, help="For each run, on one core.")
@click.option("--games", default=400)
def main(positions_file: Path | None, folder: Path, minutes: float, games: int) -> None:
    names, (boards, leads) = ("branches", "no-branches"), uneven_positions(positions_file)
    train_on_one_core_each(folder, {name: Recipe(minutes, ARMS[name]) for name in names})
    nets, rows = [open_net(folder / name) for name in names], []
    errors = [np.abs(black_alphas(net, boards) - leads) for net in nets]
    for name, error in zip(names, errors, strict=True):
        status = sai_json("status", folder / name)
        rows.append(
            [name, f"{status['games']:,}", f"{status['nodes']:,}", f"{status['fair_komi']:.1f}", mean(error)]
        )
    print_table(
        ["run", "games", "playouts", "fair komi", f"lead error, {len(boards)} uneven positions"], rows
    )
    print(f"Branches change the error by {mean(errors[0] - errors[1], '+.1f')} points.")
    openings = random_openings(_SIZE, [open_net("shipped")], games // 2, moves=2, seed=0)
    print(f"With branches against without, {games} games: {score(first_margins(*nets, openings, visits=32))}")


if __name__ == "__main__":
    main()
