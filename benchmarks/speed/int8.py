"""What integers cost: its errors on positions from play, and a match against the same net in float."""

from dataclasses import replace

import click
import numpy as np

from sai_common.base.cores import usable_cores
from sai_common.go.board import Board
from sai_common.net.backends import load_backend
from sai_common.net.backends.checks import disagreement
from sai_common.run.locate import open_net
from sai_common.search.agents import match_search
from sai_common.strength.arena import play_matches
from sai_common.strength.match import Match, Score, entrant
from sai_common.strength.openings import random_openings


@click.command(help=__doc__)
@click.option("--net", "net_name", default="shipped")
@click.option("--games", default=400)
@click.option("--visits", default=16)
def main(net_name: str, games: int, visits: int) -> None:
    net, search, played = open_net(net_name), match_search(visits), []
    twin, size = replace(net, notes={"twin": 1}), net.architecture.board
    fast, exact = load_backend(net, "int8"), load_backend(twin, "float")
    if fast.name != "int8":
        raise click.ClickException("this net falls back to float")
    openings = random_openings(size, [net], games // 2, moves=3, seed=0)
    match = Match(first=entrant(net, search), second=entrant(twin, search), openings=openings, games=games)
    backends = {net.hash: fast, twin.hash: exact}
    play_matches([match], backends, usable_cores(), on_game=lambda _, __, game: played.append(game.moves))
    boards = (Board(size, moves[:ply]) for moves in played for ply in range(3, len(moves), 8))
    packed = np.stack([board.packed_planes(net.architecture.planes) for board in boards])
    error = disagreement(fast.evaluate(packed), exact.evaluate(packed))
    print(f"int8 against float at {visits} visits: {Score.of(match.margins_in_order())}")
    print(
        f"On {len(packed)} positions: policy distance {error.policy_distance:.3f}, "
        f"alpha error {error.alpha_error:.3f}"
    )


if __name__ == "__main__":
    main()
