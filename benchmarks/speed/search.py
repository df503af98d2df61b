"""The engine's search at the visits that players give it."""

import time

import click

from benchmarks.games import play_all, self_play
from benchmarks.tables import mean, print_table, score
from sai_common.engine.loaded_net import CACHE_MB
from sai_common.games.job import Job
from sai_common.go.board import Board
from sai_common.net.backends import load_backend
from sai_common.run.locate import open_net
from sai_common.search.agents import engine_search, match_search
from sai_common.search.search_tree import SearchTree
from sai_common.search.state import ALL_PLANES, new_cache
from sai_common.strength.match import Match, entrant
from sai_common.strength.openings import random_openings

_BATCH = 24

board_option = click.option("--board", default=9)
visits_option = click.option("--visits", default=2000)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@board_option
@visits_option
@click.option("--games", default=80)
def width(board: int, visits: int, games: int) -> None:
    """The engine's search against the narrower one of matches and panels, with the shipped net."""
    net = open_net("shipped", board).on_board(board)
    match = Match(
        first=entrant(net, engine_search(visits=visits)),
        second=entrant(net, match_search(visits)),
        openings=random_openings(board, [net], games // 2, moves=2, seed=0),
        games=games,
    )
    play_all([match], [net])
    margins = match.margins_in_order()
    print_table([f"score in {games} games", "mean margin"], [[score(margins), mean(margins, "+.1f")]])


@main.command()
@board_option
@visits_option
@click.option(
    "--games", default=8, help="Of self-play. Every sixth position of their first half is searched."
)
def transpositions(board: int, visits: int, games: int) -> None:
    """The time that a search saves by taking one evaluation for all orders of the same moves."""
    net = open_net("shipped", board).on_board(board)
    evaluate, shape = load_backend(net).evaluate, net.architecture

    def seconds(position: Board, komi: float, is_shared: bool) -> float:
        cache = new_cache(board * board, CACHE_MB)
        tree = SearchTree(board, evaluate, visits, cache)
        tree.set_agent(engine_search(), shape.head, shape.planes)
        if not is_shared:
            cache.planes[0] = ALL_PLANES
        tree.set_position(position, komi)
        start_s = time.process_time()
        tree.run(visits, _BATCH)
        return time.process_time() - start_s

    _with_loading_of_kernels, *ratios = [
        seconds(position, game.komi, is_shared=False) / seconds(position, game.komi, is_shared=True)
        for game in self_play(net, [Job(id=str(number)) for number in range(games)])
        for position in (Board(board, game.moves[:ply]) for ply in range(6, len(game.moves) // 2, 6))
    ]
    print(f"Sharing makes it {mean(ratios, '.2f')} times as fast, in {len(ratios)} positions")


if __name__ == "__main__":
    main()
