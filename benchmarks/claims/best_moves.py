"""Does lambda pick the better of two winning moves? On self-play endgames that are solved exactly."""

from typing import NamedTuple

import click
import numpy as np

from benchmarks.claims.agents import BASELINE, agents
from benchmarks.claims.solver import Endgame, open_points
from benchmarks.games import self_play
from benchmarks.tables import mean, print_table
from sai_common.config import SearchConfig
from sai_common.games import Game, Job
from sai_common.go.board import Board
from sai_common.go.state import BLACK
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.net.locate import open_net
from sai_common.search.searcher import Searcher
from sai_common.strength.match import match_search

_MOST_OPEN_POINTS = 16
_AREA_TO_SPARE = 3  # komi lets the best move win by twice this, and half a point


class Problem(NamedTuple):
    board: Board
    komi: float
    best_moves: set[int]


def as_problem(game: Game, ply: int) -> Problem | None:
    """None unless every move's fate is proved, and a stone that is not best wins too."""
    endgame, points = Endgame(game.board, game.moves[:ply]), game.board**2
    sign = 1 if endgame.board.to_move == BLACK else -1
    area = endgame.mover_area(guess=(points + sign * (game.black_area_lead or 0)) // 2)
    if area is None:
        return None
    is_best = {}
    for move in np.flatnonzero(endgame.board.legal_moves()).tolist():
        is_best[move] = endgame.keeps(move, area)
        if is_best[move] is None:
            return None
    worse = [move for move in is_best if not is_best[move] and move != points]
    if not any(endgame.keeps(move, area - _AREA_TO_SPARE) for move in worse):
        return None
    komi = sign * (2 * (area - _AREA_TO_SPARE) - points - 0.5)
    return Problem(endgame.board, komi, {move for move in is_best if is_best[move]})


def first_problem(game: Game) -> Problem | None:
    """One for each game, so that problems are independent."""
    board = Board(game.board)
    for ply, move in enumerate(game.moves):
        is_small = not board.passes and 2 <= open_points(board) <= _MOST_OPEN_POINTS
        if is_small and (problem := as_problem(game, ply)):
            return problem
        board.play(move)
    return None


def best_shares(net: Net, problems: list[Problem], agent: SearchConfig, repeats: int) -> list[float]:
    """For each problem. Searches differ by the symmetries that they draw."""
    searcher = Searcher(net.architecture.board, load_backend(net).evaluate, agent.visits + 1)
    searcher.set_agent(agent, net.architecture.head, net.architecture.planes)

    def finds_best(problem: Problem) -> bool:
        searcher.set_position(problem.board, problem.komi)
        searcher.run(agent.visits, batch=4)
        return searcher.candidates()[0].move in problem.best_moves

    return [sum(finds_best(problem) for _ in range(repeats)) / repeats for problem in problems]


@click.command(help=__doc__)
@click.option("--net", "net_name", default="shipped")
@click.option("--games", default=1500, help="Self-play games to look through.")
@click.option("--visits", default=250)
@click.option("--repeats", default=4)
def main(net_name: str, games: int, visits: int, repeats: int) -> None:
    net = open_net(net_name)
    played = self_play(net, [Job(id=str(number), random_moves=3) for number in range(games)])
    problems = [problem for game in played if (problem := first_problem(game))]
    if not problems:
        raise click.ClickException("no game gave a problem; raise --games")
    print(f"{len(problems)} problems from {games} games\n")
    searches = {"policy alone": match_search(1)} | agents(visits)
    shares = {
        name: 100 * np.array(best_shares(net, problems, agent, repeats)) for name, agent in searches.items()
    }
    print_table(
        ["agent", "best moves, %", f"gain over {BASELINE}"],
        ([name, mean(found), mean(found - shares[BASELINE], "+.1f")] for name, found in shares.items()),
    )


if __name__ == "__main__":
    main()
