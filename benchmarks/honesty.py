"""Is the engine's win rate honest? It judges positions near an even komi, and then plays them out."""

import itertools

import click
import numpy as np

from benchmarks.games import play_all, self_play
from benchmarks.tables import mean, print_table
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.engine.search import EvenSearch
from sai_common.go.record import alternating
from sai_common.go.state import BLACK, WHITE
from sai_common.net.locate import open_net
from sai_common.run.games import Job
from sai_common.strength.match import Match, Opening, match_search, player

_KOMI_OFFSETS = (-5, -3, -1, 1, 3, 5)
_LATEST_PLY_PER_POINT = 0.45
_POSITIONS_A_GAME = 3
_WIN_RATE_EDGES = (0.5, 0.65, 0.8, 0.9, 1.0)


@click.command(help=__doc__)
@click.option("--net", "net_name", default="shipped")
@click.option("--board", default=7)
@click.option("--games", default=300)
@click.option("--visits", default=250)
def main(net_name: str, board: int, games: int, visits: int) -> None:
    net, agent, rng = (
        open_net(net_name, board).on_board(board),
        match_search(visits),
        np.random.default_rng(0),
    )
    search, openings, forecasts = EvenSearch(LoadedNet(net, board), agent, visits), [], []
    sources = self_play(
        net, [Job(id=str(index), random_moves=index % 2) for index in range(games // _POSITIONS_A_GAME)]
    )
    for index, game in enumerate(sources * _POSITIONS_A_GAME):
        moves = game.moves[: rng.integers(2, _LATEST_PLY_PER_POINT * board * board)]
        position = Position(board, tuple(alternating(moves)), WHITE if len(moves) % 2 else BLACK, 0)
        best = search.run(position, visits)[0]
        black_alpha = best.mover_lead * (1 if position.to_move == BLACK else -1)
        openings.append(
            Opening(moves=moves, komi=round(black_alpha) + _KOMI_OFFSETS[index % len(_KOMI_OFFSETS)])
        )
        forecasts.append((black_alpha - openings[-1].komi, best.beta))
    sides = {"first": player(net, agent), "second": player(net, agent)}
    match = Match(**sides, openings=openings, games=len(openings), first_is_always_white=True)
    play_all([match], [net])
    (leads, betas), margins = np.array(forecasts).T, -np.array(match.margins_in_order())
    logits, results = np.abs(betas * leads), 0.5 + np.sign(margins * leads) / 2
    predicted = 1 / (1 + np.exp(-logits))
    groups = {"all": predicted > 0}
    groups |= {
        f"{low:.0%} to {high:.0%}": (low < predicted) & (predicted <= high)
        for low, high in itertools.pairwise(_WIN_RATE_EDGES)
    }
    print_table(
        ["favourites", "games", "given, %", "won, %"],
        (
            [name, rows.sum(), f"{100 * predicted[rows].mean():.0f}", mean(100 * results[rows], ".0f")]
            for name, rows in groups.items()
            if rows.any()
        ),
    )
    held = np.mean(np.abs(margins - leads) * betas < np.log(3))
    print(f"The band that should hold half of all margins held {held:.0%}.")
    factors = np.geomspace(0.25, 4, 49)
    errors = [np.mean((1 / (1 + np.exp(-factor * logits)) - results) ** 2) for factor in factors]
    print(f"Beta times {factors[np.argmin(errors)]:.2f} would have fitted best.")


if __name__ == "__main__":
    main()
