"""Does self-play find the known value of small boards? Each is trained from zero with the default preset."""

from pathlib import Path

import click
import numpy as np

from benchmarks.games import first_margins
from benchmarks.runs import kept_nets, training
from benchmarks.tables import print_table
from sai_common.go.board import Board
from sai_common.go.vertices import format_vertex
from sai_common.net.backends import empty_board_sigmoid, load_backend
from sai_common.net.file import Net
from sai_common.run.locate import open_net
from sai_common.search.agents import match_search
from sai_common.search.search_tree import Candidate, SearchTree
from sai_common.strength.match import Opening

_KNOWN_BLACK_LEADS = {3: 9, 4: 2, 5: 25, 6: 4, 7: 9}
_PLAYOUTS = {5: 5_000_000, 4: 5_000_000, 3: 2_500_000}
_LAST_NETS, _VISITS, _GAMES = 10, 1000, 20


def first_move(net: Net, komi: float) -> Candidate:
    tree = SearchTree(net.architecture.board, load_backend(net).evaluate, _VISITS)
    tree.set_agent(match_search(_VISITS), net.architecture.head, net.architecture.planes)
    tree.set_position(Board(net.architecture.board), komi)
    tree.run(_VISITS, batch=4)
    return tree.candidates()[0]


def describe(net: Net, earlier: list[Net]) -> list[object]:
    size = net.architecture.board
    known, fair_komi = _KNOWN_BLACK_LEADS[size], f"{empty_board_sigmoid(net)[0]:.1f}"
    if alphas := [empty_board_sigmoid(other)[0] for other in earlier]:
        fair_komi += f" ({min(alphas):.1f} to {max(alphas):.1f})"
    move = first_move(net, known)
    margins = first_margins(net, net, [Opening(moves=[], komi=known)] * (_GAMES // 2), visits=250)
    exact = f"{np.count_nonzero(np.equal(margins, 0))} of {_GAMES}"
    return [
        f"{size}x{size}",
        known,
        fair_komi,
        f"{known + move.mover_lead:.1f}",
        format_vertex(move.move, size),
        exact,
    ]


@click.command(help=__doc__ + " 6x6 and 7x7 are the shipped nets.")
@click.option("--dir", "folder", type=click.Path(path_type=Path), default="runs/claims", help="For the runs.")
@click.option("--scale", default=1.0, help="Multiplies each run's playouts: 2.5 to 5 million.")
def main(folder: Path, scale: float) -> None:
    runs = []
    for size, playouts in sorted(_PLAYOUTS.items()):
        with training(
            run := folder / f"{size}x{size}", f"--board={size}", f"--nodes={round(scale * playouts)}"
        ) as train:
            if train.wait():
                raise click.ClickException(f"the run in {run} failed")
        runs.append([item.net for item in kept_nets(run)[-_LAST_NETS:]])
    print_table(
        [
            "board",
            "known",
            f"fair komi (last {_LAST_NETS} nets)",
            "searched",
            "first move",
            "games that end at the known lead",
        ],
        [
            *(describe(nets[-1], nets) for nets in runs),
            *(describe(open_net("shipped", size), []) for size in (6, 7)),
        ],
    )


if __name__ == "__main__":
    main()
