"""Does branching matter? Runs of equal playouts with and without it, trained on wins and losses alone."""

import json
from pathlib import Path

import click
import numpy as np

from benchmarks.claims.arms import playouts_option, train_arms
from benchmarks.games import first_margins
from benchmarks.runs import folder_option, status
from benchmarks.tables import mean, print_table, score
from sai_common.arrays import Array
from sai_common.go.board import Board
from sai_common.go.vertices import parse_vertex
from sai_common.go.views import black_sign
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.net.locate import open_net
from sai_common.net.outputs import (
    MOVER_ALPHA,
)
from sai_common.strength.openings import random_openings

_CONTROL, _BRANCHING = "no-branches", ("branches", "uneven-branches")
_SIZE, _FAIR_KOMI, _UNEVEN_POINTS = 7, 9, 5


def black_alphas(net: Net, boards: list[Board]) -> Array:
    packed = np.stack([board.packed_planes(net.architecture.planes) for board in boards])
    signs = np.array([black_sign(board.to_move) for board in boards])
    return np.asarray(signs * load_backend(net, "float").evaluate(packed)[:, MOVER_ALPHA])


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
@playouts_option
@click.option("--seeds", default=2, help="Runs of each arm.")
@click.option("--games", default=400, help="Against the run of the same seed without branches.")
def main(positions_file: Path | None, folder: Path, playouts: int, seeds: int, games: int) -> None:
    (boards, leads), rows = uneven_positions(positions_file), []
    openings = random_openings(_SIZE, [open_net("shipped")], games // 2, moves=2, seed=0)
    for seed, runs in enumerate(train_arms(folder, (_CONTROL, *_BRANCHING), playouts, seeds)):
        nets = {name: open_net(run) for name, run in runs.items()}
        errors = {name: np.abs(black_alphas(net, boards) - leads) for name, net in nets.items()}
        for name, run in runs.items():
            reached = status(run)
            row = [
                seed,
                name,
                f"{reached['nodes']:,}",
                f"{reached['steps']:,}",
                f"{reached['fair_komi']:.1f}",
            ]
            row.append(mean(errors[name]))
            if name == _CONTROL:
                row += ["", ""]
            else:
                row.append(mean(errors[name] - errors[_CONTROL], "+.1f"))
                row.append(score(first_margins(nets[name], nets[_CONTROL], openings, visits=32)))
            rows.append(row)
    error = f"lead error, {len(boards)} uneven positions"
    print_table(
        ["seed", "run", "playouts", "steps", "fair komi", error, "its change", f"score in {games} games"],
        rows,
    )


if __name__ == "__main__":
    main()
