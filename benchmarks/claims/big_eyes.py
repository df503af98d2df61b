"""Generated positions in which a large group has one big eye, which self-play seldom meets.

`write` makes start positions for a run. `score` asks the engine for the vital point of others.
"""

from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from scipy import ndimage

from sai_common.base.arrays import Array
from sai_common.base.writable import check_writable
from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.engine.position import Position
from sai_common.go.board import Board, IllegalMoveError
from sai_common.go.records import sgf
from sai_common.go.records.sealing import record_kind, sealed
from sai_common.go.rule_sets import AREA
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.steps import SetUp
from sai_common.go.views import opponent
from sai_common.search.agents import engine_search
from sai_common.strength.match import Score

# The shapes that live or die with one move, by their points' numbers of neighbours: the vital point has most.
_KILLABLE = ([1, 1, 2], [1, 1, 1, 3], [1, 2, 2, 2, 3], [1, 1, 1, 1, 4], [1, 1, 2, 2, 2, 4])
_BESIDE = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
_AROUND = np.ones((3, 3), bool)
_SCORING_SEED = 2**32  # beyond those that `write` takes


class Problem(NamedTuple):
    """A position, and the vital point of a plain one."""

    board: Board
    vital_point: int | None


def _neighbours(mask: Array) -> Array:
    """[row, column]: how many of the four points beside each lie in `mask`."""
    return np.asarray(ndimage.convolve(mask.astype(int), _BESIDE, mode="constant"))


def _around(mask: Array, steps: int = 1) -> Array:
    return np.asarray(ndimage.binary_dilation(mask, _AROUND, steps))


def _grown(mask: Array, points: int, compactness: float, rng: np.random.Generator) -> Array:
    mask = mask.copy()
    while mask.sum() < points:
        weights = (_neighbours(mask) * ~mask).ravel() ** compactness
        mask.flat[rng.choice(mask.size, p=weights / weights.sum())] = True
    return mask


def middle(eye: Array) -> int:
    return int(np.argmax(_neighbours(eye) * eye))


def is_killable(eye: Array) -> bool:
    return sorted(_neighbours(eye)[eye].tolist()) in _KILLABLE


def _eye(size: int, must_be_killable: bool, rng: np.random.Generator) -> Array:
    seed, points = np.zeros((size, size), bool), int(rng.integers(3, 7 if must_be_killable else 9))
    often_at_an_edge = np.clip(rng.integers(-size // 3, size + size // 3, 2), 0, size - 1)
    seed[tuple(often_at_an_edge)] = True
    while not is_killable(eye := _grown(seed, points, 2, rng)) and must_be_killable:
        pass
    return eye


def _distances(size: int, centre: Array, stretch: Array) -> Array:
    return np.asarray(np.hypot(*((np.indices((size, size)).T - centre) * stretch).T))


def _owners(size: int, rng: np.random.Generator) -> Array:
    """[row, column]: a few large regions, from round to long."""
    stretch, count = np.exp(rng.normal(0, 0.8, 2)), int(rng.integers(2, 3 + size // 4))
    distances = [_distances(size, rng.uniform(0, size, 2), stretch) for _ in range(count)]
    return np.asarray(rng.permutation(np.resize([BLACK, WHITE], count))[np.argmin(distances, axis=0)])


def _body(eye: Array, rng: np.random.Generator) -> Array:
    """The eye and its group, which covers up to a third of the board."""
    least = _around(eye)
    if rng.random() < 0.5:
        return _grown(least, int(least.sum() + rng.uniform(0, 0.5) ** 2 * eye.size), 3, rng)
    distances = _distances(len(eye), np.argwhere(eye).mean(axis=0), np.exp(rng.normal(0, 1.2, 2)))
    return np.asarray(least | (distances <= np.quantile(distances, rng.uniform(0.1, 0.33))))


def _some(mask: Array, count: int, rng: np.random.Generator) -> Array:
    chosen = np.zeros_like(mask)
    chosen.flat[rng.permutation(np.flatnonzero(mask))[:count]] = True
    return chosen


def _attempt(size: int, is_plain: bool, rng: np.random.Generator) -> Problem:
    defender, owners = int(rng.choice([BLACK, WHITE])), _owners(size, rng)
    attacker, eye = opponent(defender), _eye(size, is_plain or rng.random() < 0.7, rng)
    body = _body(eye, rng)
    outside_liberties = _some((_neighbours(body) > 0) & ~body, int(rng.choice([0, 0, 1, 2, 3])), rng)
    enclosed = body | outside_liberties
    owners[_around(enclosed, int(rng.integers(3, 6)))] = attacker
    owners[enclosed] = defender
    is_stone = _around(owners == BLACK) & _around(owners == WHITE)
    stones = np.where(is_stone | body | (rng.random(owners.shape) < rng.uniform(0, 0.2)), owners, EMPTY)
    stones[eye | outside_liberties] = EMPTY
    if not is_plain:
        _vary(stones, eye, body, defender, rng)
    board = Board(size)
    board.set_up(stones)
    board.to_move = int(rng.choice([BLACK, WHITE]))
    return Problem(board, middle(eye) if is_plain else None)


def _vary(stones: Array, eye: Array, body: Array, defender: int, rng: np.random.Generator) -> None:
    """Later stages of the fight teach what the vital point is worth. A second eye makes it worthless."""
    if rng.random() < 0.5:
        first = middle(eye) if rng.random() < 0.7 else rng.choice(np.flatnonzero(eye))
        if rng.random() < 0.8:
            stones[_some(eye, int(rng.integers(0, eye.sum() - 1)), rng)] = opponent(defender)
            stones.flat[first] = opponent(defender)
        else:
            stones.flat[first] = defender
    if rng.random() < 0.15:
        stones[_some(~_around(~body) & ~_around(eye), 1, rng)] = EMPTY


def problem(size: int, is_plain: bool, rng: np.random.Generator) -> Problem:
    """A plain one has one empty eye that a move kills."""
    while True:
        try:
            return _attempt(size, is_plain, rng)
        except IllegalMoveError:
            continue


def _as_step(board: Board) -> SetUp:
    return SetUp(
        tuple((point, int(stone)) for point, stone in enumerate(board.stones) if stone), board.to_move
    )


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("path", type=click.Path(path_type=Path))
@click.option("--board", "size", type=click.IntRange(9, 19), default=13)
@click.option("--count", default=10_000)
@click.option("--seed", type=click.IntRange(0, _SCORING_SEED - 1), default=0)
def write(path: Path, size: int, count: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    steps = (_as_step(problem(size, False, rng).board) for _ in range(count))
    check_writable(path, kind := record_kind("problems"))
    path.write_bytes(sealed(b"".join(sgf.format_steps(size, 7, AREA, [step], {}) for step in steps), kind))


@main.command()
@click.option("--net", default="shipped")
@click.option("--board", "size", type=click.IntRange(9, 19), default=13)
@click.option("--count", default=100)
@click.option("--visits", default=1000)
def score(net: str, size: int, count: int, visits: int) -> None:
    rng, loaded, found = np.random.default_rng(_SCORING_SEED), Nets(net, 1).on_board(size), []
    for _ in range(count):
        board, vital_point = problem(size, True, rng)
        player = Player.at(
            Position(size, (_as_step(board),), board.to_move, 7), loaded, engine_search(), visits
        )
        player.resign_below = 0.0
        found.append(1 if player.play_own_move(board.to_move) == vital_point else -1)
    _, share, low, high = Score.of(found)
    print(f"It played the vital point in {share:.0%} of {count} positions ({low:.0%} to {high:.0%}).")


if __name__ == "__main__":
    main()
