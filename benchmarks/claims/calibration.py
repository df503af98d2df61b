"""Is the sigmoid honest? The net's own predictions against the results of fresh self-play at many komi."""

import itertools

import click
import numpy as np

from benchmarks.games import self_play
from benchmarks.tables import mean, print_table
from sai_common.base.arrays import Array
from sai_common.base.logistic import sigmoid
from sai_common.games.game import Game
from sai_common.games.job import Job
from sai_common.run.locate import open_net
from sai_common.strength.openings import random_openings

_MOST_KOMI_SHIFT = 16
_STAGES = {"moves 4 to 12": (3, 12), "moves 13 to 24": (12, 24), "move 25 on": (24, 10_000)}
_WIN_RATE_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
_BETA_EDGES = (0, 0.15, 0.25, 0.5, 1, 2, np.inf)
_FEWEST_IN_A_BIN = 20
_SAMPLE = np.dtype([(name, float) for name in ("komi", "predicted", "observed", "beta", "alpha_error")])


def one_position_each(games: list[Game], first_ply: int, end_ply: int, rng: np.random.Generator) -> Array:
    """Positions of one game share its result, so more of them would make the intervals too narrow."""
    samples = []
    for game in games:
        plies = game.plies[max(first_ply - len(game.opening), 0) : end_ply - len(game.opening)]
        if len(plies):
            ply = rng.choice(plies)
            black_win_rate = sigmoid(ply["beta"] * (ply["black_alpha"] - game.komi))
            error = abs(ply["black_alpha"] - game.black_area_lead)
            samples.append((game.komi, black_win_rate, game.black_score, ply["beta"], error))
    return np.array(samples, _SAMPLE)


def binned(samples: Array, field: str, edges: tuple[float, ...]) -> list[Array]:
    places = np.digitize(samples[field], edges[1:-1])
    return [samples[places == place] for place in range(len(edges) - 1)]


def bin_names(edges: tuple[float, ...], form: str) -> list[str]:
    return [f"{low:{form}} to {high:{form}}" for low, high in itertools.pairwise(edges)]


def forecast(samples: Array) -> str:
    if len(samples) < _FEWEST_IN_A_BIN:
        return ""
    return f"{100 * samples['predicted'].mean():.0f}: {mean(100 * samples['observed'], '.0f')}"


@click.command(help=__doc__)
@click.option("--net", "net_name", default="shipped")
@click.option("--games", default=3000)
def main(net_name: str, games: int) -> None:
    net, rng = open_net(net_name), np.random.default_rng(0)
    shifts = rng.integers(-_MOST_KOMI_SHIFT, _MOST_KOMI_SHIFT, games) + 0.5
    openings = random_openings(net.architecture.board, [net], games, moves=3, seed=1)
    jobs = [
        Job(id=str(number), moves=opening.moves, komi=opening.komi + shift)
        for number, (opening, shift) in enumerate(zip(openings, shifts.tolist(), strict=True))
    ]
    played = self_play(net, jobs)
    groups = {name: one_position_each(played, *plies, rng) for name, plies in _STAGES.items()}
    anywhere = one_position_each(played, 0, 36, rng)
    names = "komi below 0", "komi 0 to 18", "komi above 18"
    groups |= dict(zip(names, binned(anywhere, "komi", (-np.inf, 0, 18, np.inf)), strict=True))
    print("Black's win rate in %, predicted: observed\n")
    print_table(
        ["positions", *bin_names(_WIN_RATE_EDGES, ".0%")],
        (
            [name, *map(forecast, binned(group, "predicted", _WIN_RATE_EDGES))]
            for name, group in groups.items()
        ),
    )
    by_beta = zip(
        bin_names(_BETA_EDGES, "g"),
        binned(one_position_each(played, 0, 10_000, rng), "beta", _BETA_EDGES),
        strict=True,
    )
    print_table(
        ["beta", "positions", "alpha's mean error", "what beta implies"],
        (
            # The mean distance of a logistic variable from its centre is 2 ln 2 / beta.
            [name, len(group), mean(group["alpha_error"]), f"{(np.log(4) / group['beta']).mean():.1f}"]
            for name, group in by_beta
            if len(group) >= _FEWEST_IN_A_BIN
        ),
    )


if __name__ == "__main__":
    main()
