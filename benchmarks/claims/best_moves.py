"""Does lambda pick the better of two winning moves? On self-play endgames that are solved exactly."""

from typing import NamedTuple

import click
import numpy as np

from benchmarks.claims.agents import BASELINE, agents
from benchmarks.claims.solver import Endgame
from benchmarks.games import self_play
from benchmarks.tables import mean, print_table
from sai_common.config.search import SearchConfig
from sai_common.games.game import Game
from sai_common.games.job import Job
from sai_common.go.views import black_sign
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.run.locate import open_net
from sai_common.search.agents import match_search
from sai_common.search.search_tree import SearchTree

_LAST_PLIES = 12  # earlier positions are seldom proved
_NODES_TO_FIND, _NODES_TO_JUDGE = 3000, 300_000
_AREA_TO_SPARE = 3  # komi lets the best move win by twice this, and half a point


class Problem(NamedTuple):
    endgame: Endgame
    mover_area: int
    komi: float


def as_problem(game: Game, ply: int) -> Problem | None:
    """None unless the value is proved, and so is a win by a stone that gets less."""
    endgame, points = Endgame(game.board, game.moves[:ply], _NODES_TO_FIND), game.board**2
    sign = black_sign(endgame.board.to_move)
    area = endgame.mover_area(guess=(points + sign * (game.black_area_lead or 0)) // 2)
    if area is None or area <= _AREA_TO_SPARE:
        return None
    enough, stones = area - _AREA_TO_SPARE, np.flatnonzero(endgame.board.legal_moves()[:points]).tolist()
    if any(endgame.keeps(move, area) is False and endgame.keeps(move, enough) for move in stones):
        return Problem(
            Endgame(game.board, game.moves[:ply], _NODES_TO_JUDGE), area, sign * (2 * enough - points - 0.5)
        )
    return None


def first_problem(game: Game) -> Problem | None:
    """One for each game, so that problems are independent."""
    moves, pass_move = game.moves, game.board**2
    plies = [ply for ply in range(1, len(moves))[-_LAST_PLIES:] if moves[ply - 1] != pass_move]
    return next(filter(None, (as_problem(game, ply) for ply in plies)), None)


def best_shares(net: Net, problems: list[Problem], agent: SearchConfig, repeats: int) -> list[float]:
    """For each problem; NaN if a choice is unproved. Searches differ by the symmetries that they draw."""
    tree = SearchTree(net.architecture.board, load_backend(net).evaluate, agent.visits + 1)
    tree.set_agent(agent, net.architecture.head, net.architecture.planes)

    def finds_best(problem: Problem) -> bool | None:
        tree.set_position(problem.endgame.board, problem.komi)
        tree.run(agent.visits, batch=4)
        return problem.endgame.keeps(tree.candidates()[0].move, problem.mover_area)

    return [np.array([finds_best(problem) for _ in range(repeats)], float).mean() for problem in problems]


@click.command(help=__doc__)
@click.option("--net", "net_name", default="shipped")
@click.option("--games", default=1200, help="Self-play games to look through.")
@click.option("--visits", default=250)
@click.option("--repeats", default=4)
def main(net_name: str, games: int, visits: int, repeats: int) -> None:
    net = open_net(net_name)
    played = self_play(net, [Job(id=str(number), random_moves=3) for number in range(games)])
    problems = [problem for game in played if (problem := first_problem(game))]
    if not problems:
        raise click.ClickException("no game gave a problem; raise --games")
    searches = {"policy alone": match_search(1)} | agents(visits)
    found = 100 * np.array([best_shares(net, problems, agent, repeats) for agent in searches.values()])
    is_proved = np.isfinite(found).all(axis=0)
    print(f"{games} games gave {len(problems)} problems; every choice is proved in {is_proved.sum()}\n")
    shares = dict(zip(searches, found[:, is_proved], strict=True))
    print_table(
        ["agent", "best moves, %", f"gain over {BASELINE}"],
        ([name, mean(share), mean(share - shares[BASELINE], "+.1f")] for name, share in shares.items()),
    )


if __name__ == "__main__":
    main()
