"""From a game to training samples."""

import zlib
from enum import Enum, auto
from functools import cache
from typing import Any

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.config import Config
from sai_common.config.net import Planes, has_history
from sai_common.games.game import Game
from sai_common.go.board import MAX_MOVES, Board
from sai_common.go.replay import replay
from sai_common.go.views import black_sign, colour_at
from sai_common.net.inputs import word_count
from sai_common.net.plane_words import plane_words
from sai_common.run.schedule import lead_bootstrap


class BadGameError(SaiError):
    """The game can never be learned from. `kind` says why, in a word."""

    def __init__(self, kind: str, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind


class Kind(Enum):
    """What a field of a sample holds. That gives its shape, and says how it turns with the board."""

    NUMBER = auto()
    MOVE = auto()
    EACH_POINT = auto()
    EACH_MOVE = auto()
    PLANE_WORDS = auto()


# Everything is in the view of the player to move. Leads are without komi.
FIELDS: dict[str, tuple[type, Kind]] = {
    "signed_komi": (np.float32, Kind.NUMBER),
    "score": (np.float32, Kind.NUMBER),  # 1 for a win, 0.5 for a draw
    "searched_lead": (np.float32, Kind.NUMBER),
    "corrected_lead": (np.float32, Kind.NUMBER),  # the final one, with what exploring moves cost given back
    "is_counted": (np.float32, Kind.NUMBER),  # 0 after a resignation, which leaves no lead
    "has_ownership": (np.float32, Kind.NUMBER),  # also 0 where a record's last position is unfinished
    "reply": (np.uint16, Kind.MOVE),  # the opponent's next move; a pass if the game ended
    "words": (np.uint16, Kind.PLANE_WORDS),  # with the ladders, which are so read once
    "policy": (np.uint16, Kind.EACH_MOVE),
    "ownership": (np.int8, Kind.EACH_POINT),
}


@cache
def sample_type(points: int, planes: Planes) -> np.dtype[Any]:
    shapes = {
        Kind.EACH_POINT: (points,),
        Kind.EACH_MOVE: (points + 1,),
        Kind.PLANE_WORDS: (word_count(planes), points),
    }
    return np.dtype([(name, item, shapes.get(kind, ())) for name, (item, kind) in FIELDS.items()], align=True)


def turn_samples(samples: Array, turns: Array) -> None:
    """`turns` is [sample, move on the turned board]: the same move on the real one."""
    for name, (_, kind) in FIELDS.items():
        values = samples[name]
        if kind is Kind.MOVE:
            samples[name] = (turns == values[:, None]).argmax(axis=1)
        elif kind is not Kind.NUMBER:
            places = turns[:, None] if kind is Kind.PLANE_WORDS else turns
            samples[name] = np.take_along_axis(values, places[..., : values.shape[-1]], axis=-1)


def is_held_out(game: Game, share: float) -> bool:
    """A branch shares its opening with its parent, so the whole family goes one way."""
    return zlib.crc32(game.family.encode()) < share * 2**32


def black_lead_targets(plies: Array, black_area_lead: float, bootstrap: float) -> Array:
    """[ply]: a mix of the leads that later searches found, and the final one.

    A search counts for more where beta is high, so an untrained net learns from final scores, and a trained
    one mostly from its quieter searches. What the search knew an exploring move to cost is given back, so
    the target describes best play.
    """
    targets, later = np.empty(len(plies)), black_area_lead
    best, played = plies["best_black_lead"].tolist(), plies["played_black_lead"].tolist()
    carried = np.exp(-bootstrap * plies["beta"].clip(0)).tolist()
    for ply in reversed(range(len(plies))):
        later = targets[ply] = best[ply] + carried[ply] * (later - played[ply])
    return targets


def load_kernels(config: Config) -> None:
    """At start-up, or the first game would hold up the event loop."""
    nothing = np.empty((0, config.points + 1), np.uint16)
    policies = np.frombuffer(b"", "<u2").reshape(nothing.shape)  # read-only, as a game's are
    board = Board(config.board)
    replay(board.record, np.empty(0, np.int16), np.empty(0, bool), policies, True, nothing)
    board.black_ownership()
    plane_words(nothing, config.net.planes)


def _replayed(game: Game, config: Config) -> tuple[Board, Array]:
    if game.board != config.board:
        raise BadGameError("board", f"the game is on {game.board}x{game.board}")
    moves = np.array(game.moves, np.int16)
    if len(moves) > MAX_MOVES:
        raise BadGameError("illegal", f"the game has {len(moves)} moves")
    trained = np.concatenate([np.zeros(len(game.opening), bool), game.plies["trained"] != 0])
    board, planes = Board(game.board), np.empty(game.policies.shape, np.uint16)
    played = replay(board.record, moves, trained, game.policies, not has_history(config.net.planes), planes)
    if played < len(moves):
        raise BadGameError("illegal", f"move {played + 1}, or its policy target, is illegal")
    if game.dead_stones:
        board = board.without(np.isin(np.arange(board.points), game.dead_stones))
    if not game.is_record and game.black_area_lead not in (None, board.black_area_lead()):
        raise BadGameError("illegal", "the result is not the count of the final position")
    return board, planes


def make_samples(game: Game, config: Config, run_positions: int = 0) -> Array:
    """Only searched positions become samples: never the opening, nor what a branch inherits."""
    board, planes = _replayed(game, config)
    plies, black_area_lead = game.plies, game.black_area_lead or 0
    trained = np.flatnonzero(plies["trained"])
    sign = np.array([black_sign(colour_at(len(game.opening) + ply)) for ply in (0, 1)])[trained % 2]
    samples = np.empty(len(trained), sample_type(config.points, config.net.planes))
    samples["words"], samples["policy"] = plane_words(planes, config.net.planes), game.policies
    samples["ownership"] = sign[:, None] * board.black_ownership()
    samples["reply"] = np.append(plies["move"], config.points)[trained + 1]
    samples["signed_komi"] = -sign * game.komi
    samples["score"] = 0.5 + sign * (game.black_score - 0.5)
    bootstrap = lead_bootstrap(run_positions, config)
    samples["searched_lead"] = sign * black_lead_targets(plies, black_area_lead, bootstrap)[trained]
    samples["corrected_lead"] = sign * black_lead_targets(plies, black_area_lead, 0.0)[trained]
    samples["is_counted"] = game.black_area_lead is not None
    samples["has_ownership"] = game.black_area_lead is not None and game.dead_stones is not None
    return samples
