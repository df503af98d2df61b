"""Where a finished game branches, and at what komi."""

import hashlib

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.logistic import sigmoid
from sai_common.config import Config
from sai_common.config.selfplay import BranchConfig
from sai_common.games.game import Game
from sai_common.games.job import Job, may_resign
from sai_common.search.komi import evened_komi

_POINTS_A_STRAY_STONE = 12


def branch_chances(game: Game, settings: BranchConfig) -> Array:
    """[ply]: the chance of a branch from the position before that move."""
    plies = game.plies
    if settings.rule == "off" or game.depth >= settings.max_depth:
        return np.zeros(len(plies))
    chances = np.full(len(plies), settings.probability)
    if settings.rule == "uneven":
        black_win_rates = sigmoid(plies["beta"] * (plies["black_alpha"] - game.komi))
        chances *= (2 * black_win_rates - 1) ** 2  # 0 in an even position, 1 in a decided one
    chances[:1] = 0  # this game has just been played from there
    return np.asarray(chances * (plies["trained"] != 0))


def _random_moves(config: Config, rng: np.random.Generator) -> int:
    draw, settings = rng.random(), config.branching
    if draw < settings.random_move_share:
        return 1
    if 1 - draw > settings.stray_stone_share * (1 - settings.random_move_share):
        return 0
    return int(rng.integers(2, max(2, config.points // _POINTS_A_STRAY_STONE) + 1))


def choose_branches(game: Game, config: Config) -> list[Job]:
    """The game's id decides the draw, so a game that is delivered twice gives the same branches."""
    rng = np.random.default_rng(list(hashlib.sha256(game.id.encode()).digest()[:8]))
    chances, settings = branch_chances(game, config.branching), config.selfplay
    drawn = rng.permutation(np.flatnonzero(rng.random(len(chances)) < chances))
    branches = []
    for ply in drawn[: config.branching.max_per_game]:
        random_moves = _random_moves(config, rng)
        komi = evened_komi(float(game.plies["black_alpha"][ply]), config.points, settings.whole_komi)
        branches.append(
            Job(
                id=rng.bytes(8).hex(),
                moves=game.moves[: len(game.opening) + ply],
                random_moves=random_moves,
                komi=None if random_moves else komi,
                family=game.family,
                parent=game.id,
                depth=game.depth + 1,
                may_resign=may_resign(settings, rng),
            )
        )
    return branches
