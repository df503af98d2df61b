"""Does lambda win by more against a weaker player? Each agent plays GNU Go from the same starts."""

import contextlib
import itertools
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from rich.progress import track

from benchmarks.claims.agents import BASELINE, agents
from benchmarks.tables import mean, print_table, score
from sai_common.base.cores import usable_cores
from sai_common.config.search import SearchConfig
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.player import Player
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, alternating
from sai_common.go.views import black_sign
from sai_common.match.referee import OutsideEngine, OwnEngine, play_game
from sai_common.net.file import Net
from sai_common.run.locate import open_net
from sai_common.strength.match import Opening, game_score
from sai_common.strength.openings import choose_openings

_GNU_GO_OPTIONS = "--mode gtp --chinese-rules --positional-superko --capture-all-dead --never-resign --seed 1"
_HOSTILE_POINTS = 8
_HANDICAP_KOMI = 9


class Start(NamedTuple):
    moves: list[Move]
    komi: float
    own_colour: int


def from_openings(openings: list[Opening], points_behind: float) -> list[Start]:
    return [
        Start(alternating(opening.moves), opening.komi + sign * points_behind, colour)
        for opening in openings
        for colour, sign in ((BLACK, 1), (WHITE, -1))
    ]


def with_handicap(size: int, count: int) -> list[Start]:
    """GNU Go gets two stones, anywhere above the first line."""
    inner = [row * size + column for row in range(1, size - 1) for column in range(1, size - 1)]
    pairs = np.random.default_rng(0).permutation(list(itertools.combinations(inner, 2)))[:count]
    return [Start([Move(BLACK, point) for point in pair], _HANDICAP_KOMI, WHITE) for pair in pairs.tolist()]


def own_margins(net: Net, agent: SearchConfig, rival_command: str, starts: list[Start]) -> list[float]:
    size, margins = net.architecture.board, []
    own = OwnEngine(Player(LoadedNet(net, size), agent, agent.visits))
    with contextlib.closing(OutsideEngine(rival_command, size)) as rival:
        for moves, komi, colour in starts:
            black, white = (own, rival) if colour == BLACK else (rival, own)
            margins.append(black_sign(colour) * play_game(black, white, size, komi, moves).black_margin)
    return margins


@click.command(help=__doc__)
@click.option("--gnugo", default="gnugo", help="The program's path.")
@click.option("--level", default=1, help="GNU Go's. Level 10 thinks ten times as long.")
@click.option("--openings", "openings_file", type=click.Path(path_type=Path), help="[default: random ones]")
@click.option("--net", "net_name", default="shipped")
@click.option("--games", default=60, help="For each agent and kind of start.")
@click.option("--visits", default=50)
def main(gnugo: str, level: int, openings_file: Path | None, net_name: str, games: int, visits: int) -> None:
    net, searches, command = open_net(net_name), agents(visits), f"{gnugo} {_GNU_GO_OPTIONS} --level {level}"
    size = net.architecture.board
    openings = choose_openings(openings_file, size, [net], games // 2, 3, 0, None)[: games // 2]
    kinds = {
        "even": from_openings(openings, 0),
        f"{_HOSTILE_POINTS} points behind": from_openings(openings, _HOSTILE_POINTS),
        "two stones": with_handicap(size, games),
    }
    with ThreadPoolExecutor(usable_cores()) as pool:
        futures = {
            (kind, name): pool.submit(own_margins, net, agent, command, starts)
            for kind, starts in kinds.items()
            for name, agent in searches.items()
        }
        margins = {key: future.result() for key, future in track(futures.items(), "Playing", transient=True)}
    margins |= {("all", name): [one for kind in kinds for one in margins[kind, name]] for name in searches}
    rows = []
    for (kind, name), found in margins.items():
        baseline = margins[kind, BASELINE]
        points_won = [
            100 * (game_score(one) - game_score(other)) for one, other in zip(found, baseline, strict=True)
        ]
        gains = [mean(points_won, "+.1f"), mean(np.subtract(found, baseline), "+.1f")]
        rows.append(
            [kind, name, score(found), mean(found, "+.1f"), *(["", ""] if name == BASELINE else gains)]
        )
    print_table(["start", "agent", "score", "mean margin", "gain in score, %", "gain in margin"], rows)


if __name__ == "__main__":
    main()
