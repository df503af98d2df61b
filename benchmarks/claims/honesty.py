"""Is the engine's win rate honest? It judges positions near an even komi, and then plays them out."""

import itertools
import math
from pathlib import Path

import click
import numpy as np

from benchmarks.games import self_play
from benchmarks.tables import mean, print_table
from sai_common.base.arrays import Array
from sai_common.base.writable import check_writable
from sai_common.engine.analyst import Analyst
from sai_common.engine.levels import Level
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.player import Player
from sai_common.engine.position import Position
from sai_common.engine.search import EvenSearch
from sai_common.games.forecast import Forecast
from sai_common.games.job import Job
from sai_common.go.board import add_random_moves
from sai_common.go.steps import alternating
from sai_common.go.views import black_sign, colour_at
from sai_common.match.referee import OwnEngine, play_game
from sai_common.net.file import NET_FILE, Net
from sai_common.net.sharpness import Sharpness
from sai_common.run.locate import net_file, open_net
from sai_common.search.agents import engine_search
from sai_common.strength.calibration import Forecasts

_KOMI_OFFSETS = (-5, -3, -1, 1, 3, 5)
_PLIES_PER_POINT = (0.05, 0.5)
_MOST_OPENING_SLIPS, _LAST_SLIP_SHARE = 4, 0.25
_DEPTH_OF_THE_EVEN_KOMI = 4  # in times the visits: a komi set by the judged search would hide its errors
_WIN_RATE_EDGES = (0.5, 0.65, 0.8, 0.9, 1.0)
_POWERS = np.linspace(0.4, 1, 7).round(1).tolist()


def _scale(size: int) -> int:
    """About how many 9x9 boards this one holds. Its games are that much longer, and its margins wider."""
    return max(1, size**2 // 81)


def varied_lines(net: Net, count: int, visits: int | None, seed: int) -> list[list[int]]:
    """The first moves of games. Players slip, so random moves open some and end others."""
    size, rng = net.architecture.board, np.random.default_rng(seed)
    games = range(math.ceil(count / _scale(size)))
    jobs = [Job(id=str(index), random_moves=index % (_MOST_OPENING_SLIPS + 1)) for index in games]
    lines = []
    for game in itertools.islice(itertools.cycle(self_play(net, jobs, seed, visits)), count):
        plies = min(round(rng.uniform(*_PLIES_PER_POINT) * size**2), len(game.moves) - 2)
        slips = int(rng.random() < _LAST_SLIP_SHARE)
        lines.append(add_random_moves(size, game.moves[: max(plies - slips, 0)], slips, rng))
    return lines


def _contestant(loaded: LoadedNet, visits: int) -> OwnEngine:
    """At a low level it judges dead stones at a glance, which saves most of a 19x19 game's time."""
    player = Player(loaded, engine_search())
    player.set_level(Level("", visits, variety_points=0))
    return OwnEngine(player)


def forecast(net: Net, lines: list[list[int]], visits: int) -> Forecasts:
    size, agent = net.architecture.board, engine_search()
    loaded = LoadedNet(net, size)
    loaded.sharpness = Sharpness()
    deep, analyst = EvenSearch(loaded, agent, _DEPTH_OF_THE_EVEN_KOMI * visits), Analyst(loaded, agent)
    black, white = _contestant(loaded, visits), _contestant(loaded, visits)
    rows = []
    for line, offset in zip(lines, itertools.cycle(_KOMI_OFFSETS)):
        position = Position(size, tuple(alternating(line)), colour_at(len(line)), 0)
        sign = black_sign(position.to_move)
        even_komi = round(sign * deep.run(position, _DEPTH_OF_THE_EVEN_KOMI * visits)[0].mover_lead)
        komi = even_komi + _scale(size) * offset
        analyst.forget()
        analyst.look_at(position._replace(komi=komi), wants_lead=True)
        while analyst.think(visits):
            pass
        best = analyst.candidates()[0]
        outcome = play_game(black, white, size, komi, alternating(line))
        rows.append(Forecast(sign * best.mover_lead, best.beta, outcome.black_margin))
    return Forecasts(rows)


def best_fit(forecasts: Forecasts) -> Sharpness:
    """By squared error, among those that give favourites what they won.

    The power stays 1 unless another is clearly better. Where the betas are all alike, as on a large board,
    any power fits them, and a low one fails late in the game.
    """
    scores = forecasts.favourite_scores

    def errors(one: Sharpness) -> Array:
        return np.asarray((forecasts.favourite_win_rates(one) - scores) ** 2)

    plain, best = forecasts.fitted(), min(map(forecasts.fitted, _POWERS), key=lambda one: errors(one).mean())
    gain = errors(plain) - errors(best)
    return best if gain.mean() > 2 * gain.std() / math.sqrt(len(gain)) else plain


def report(forecasts: Forecasts, sharpness: Sharpness) -> None:
    given, won = forecasts.favourite_win_rates(sharpness), forecasts.favourite_scores
    groups = {"all": given > 0} | {
        f"{low:.0%} to {high:.0%}": (low < given) & (given <= high)
        for low, high in itertools.pairwise(_WIN_RATE_EDGES)
    }
    print(sharpness)
    print_table(
        ["favourites", "games", "given, %", "won, %"],
        (
            [name, rows.sum(), f"{100 * given[rows].mean():.0f}", mean(100 * won[rows], ".0f")]
            for name, rows in groups.items()
            if rows.any()
        ),
    )
    held = np.mean(forecasts.miss_logits(sharpness) < sharpness.band_logit)
    print(f"The band that should hold half of all margins held {held:.0%}.")


@click.command(help=__doc__)
@click.option("--net", "net_name", default="shipped")
@click.option("--board", default=7)
@click.option("--games", default=300)
@click.option("--visits", default=250)
@click.option("--line-visits", type=int, help="Of the self-play that gives the positions.")
@click.option("--seed", default=0)
@click.option(
    "--save", type=click.Path(path_type=Path), help="Write the net with the sharpness that fits it."
)
def main(
    net_name: str, board: int, games: int, visits: int, line_visits: int | None, seed: int, save: Path | None
) -> None:
    check_writable(save, NET_FILE, [net_file(net_name, board)])
    net = open_net(net_name, board)
    playing = net.on_board(board)
    forecasts = forecast(playing, varied_lines(playing, games, line_visits, seed), visits)
    report(forecasts, Sharpness.of(net))
    if save:
        fitted = best_fit(forecasts)
        report(forecasts, fitted)
        fitted.noted_on(net).save(save)


if __name__ == "__main__":
    main()
