"""The public Python API. `sai_common` lends these names; every other module may change without notice."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sai_common.base import arguments
from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.base.logistic import sigmoid
from sai_common.config.values import MAX_KOMI, checked_board
from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.engine.position import Position, usual_komi
from sai_common.engine.scoring import dead_stones
from sai_common.engine.search import EvenSearch
from sai_common.go.moves import Moves, in_order, play_moves
from sai_common.go.records.sgf import read_sgf
from sai_common.go.rule_sets import AREA, RuleSet, parse_rules
from sai_common.go.vertices import format_vertex
from sai_common.go.views import black_sign, value_for
from sai_common.net.outputs import (
    BETA,
    LOGITS,
    MOVER_ALPHA,
    new_outputs,
    softmax,
)
from sai_common.review.review import Review, review_game
from sai_common.run.paths import RunPaths
from sai_common.run.store import read_last_games
from sai_common.search.agents import engine_search

_MOST_THREADS = 256


@dataclass(frozen=True)
class Candidate:
    """A move that the search looked at."""

    move: str
    visits: int
    prior: float
    black_lead: float
    """With komi."""
    black_win_rate: float
    variation: list[str]


@dataclass(frozen=True)
class Analysis:
    """What a search found in one position."""

    komi: float
    black_alpha: float
    """The komi that would make the position even."""
    beta: float
    candidates: list[Candidate]
    """Best first."""
    black_ownership: Array
    """[row, column] from A1, from -1 to 1."""

    def black_win_rate(self, komi: float | None = None) -> float:
        """At any komi; by default the game's."""
        komi = self.komi if komi is None else arguments.real_number(komi, "komi")
        return float(sigmoid(self.beta * (self.black_alpha - komi)))


@dataclass(frozen=True)
class Evaluations:
    """The net's own answers, by area. A move is `size * row + column` from A1; the last is a pass."""

    black_alpha: Array
    """[position]."""
    beta: Array
    """[position]."""
    policy: Array
    """[position, move], 0 where a move is illegal."""


@dataclass(frozen=True)
class StoredGame:
    """A self-play game. Moves are numbered as in `Evaluations`. The opening was not searched."""

    size: int
    komi: float
    black_area_lead: int | None
    """Without komi. None after a resignation."""
    black_score: float
    """1 for a win, 0.5 for a draw."""
    moves: Array
    """int16 [ply]."""
    opening_length: int
    black_alpha: Array
    """float32 [ply after the opening]: the net's own, before the move."""
    beta: Array
    trained_plies: Array
    """[target]: the plies that have a policy target."""
    policies: Array
    """float32 [target, move]."""
    id: str
    parent: str | None
    """The id of the game that it branched from."""
    generation: int
    """Of the run's best net when the game ended."""


def _rules(name: object) -> RuleSet | None:
    return None if name is None else parse_rules(arguments.text(name, "rules"))


def _checked_komi(komi: object) -> float | None:
    return None if komi is None else arguments.real_number(komi, "komi", MAX_KOMI)


def _checked_visits(visits: object) -> int:
    return arguments.whole_number(visits, "visits", least=1)


class Engine:
    """A net and its search. Use each engine from one thread at a time.

    `net` is a net file or a run directory; by default, each board gets the shipped net for it. In every
    method, `size` defaults to the net's own, or 7; `komi` to 9 on 7x7, and else 7; `rules` to area scoring.
    """

    def __init__(self, net: str | os.PathLike[str] | None = None, *, threads: int = 1) -> None:
        name = None if net is None else arguments.path_text(net, "net")
        if name and os.path.expanduser(name).startswith("~"):
            name = os.path.abspath(name)  # no such user, so it is a plain name
        threads = min(max(arguments.whole_number(threads, "threads"), 1), _MOST_THREADS)
        with arguments.reading_files():
            self._nets = Nets(name, threads, say=self._warn)

    @staticmethod
    def _warn(text: str) -> None:
        warnings.warn(text, stacklevel=2)

    def _size(self, size: int | None) -> int:
        if size is None:
            return self._nets.net().architecture.board
        return checked_board(arguments.whole_number(size, "size"))

    def _position(self, moves: Moves, size: int | None, komi: float | None, rules: str | None) -> Position:
        size, rule_set, komi = self._size(size), _rules(rules) or AREA, _checked_komi(komi)
        board, steps = play_moves(moves, size, rule_set)
        for warning in rule_set.warnings:
            self._warn(warning)
        return Position(
            size, tuple(steps), board.to_move, usual_komi(size) if komi is None else komi, rule_set
        )

    def analyse(
        self,
        moves: Moves = (),
        *,
        size: int | None = None,
        komi: float | None = None,
        rules: str | None = None,
        visits: int = 400,
    ) -> Analysis:
        visits = _checked_visits(visits)
        position = self._position(moves, size, komi, rules)._replace(is_resumed=True)
        net, sign = self._nets.on_board(position.size), black_sign(position.to_move)
        net.require_leads()
        best, *others = EvenSearch(net, engine_search(), visits).run(position, visits)
        candidates = [
            Candidate(
                move=format_vertex(item.move, net.size),
                visits=item.visits,
                prior=item.prior,
                black_lead=sign * item.mover_lead,
                black_win_rate=value_for(position.to_move, item.mover_win_rate),
                variation=[format_vertex(move, net.size) for move in item.variation],
            )
            for item in (best, *(other for other in others if other.visits))
        ]
        ownership = dead_stones.black_ownership(net, position.board()).reshape(net.size, net.size)
        return Analysis(
            position.komi, position.komi + sign * best.mover_lead, best.beta, candidates, ownership
        )

    def choose_move(
        self,
        moves: Moves = (),
        *,
        size: int | None = None,
        komi: float | None = None,
        rules: str | None = None,
        visits: int = 400,
    ) -> str:
        """A vertex or `pass`, as the engine would play it. It never resigns."""
        visits, position = _checked_visits(visits), self._position(moves, size, komi, rules)
        player = Player.at(position, self._nets.on_board(position.size), engine_search(), visits)
        player.resign_below = 0.0
        move = player.play_own_move(position.to_move)
        assert move is not None
        return format_vertex(move, position.size)

    def review(
        self,
        sgf: str | os.PathLike[str],
        *,
        komi: float | None = None,
        rules: str | None = None,
        visits: int = 400,
    ) -> Review:
        """The first game of a record, as `sai analyze --json` gives it. Arguments override the file."""
        komi, visits = _checked_komi(komi), _checked_visits(visits)
        with arguments.reading_files():
            game = read_sgf(Path(arguments.path_text(sgf, "sgf")), rules=_rules(rules))
        return review_game(self._nets.on_board(game.size), game, komi, visits)

    def evaluate(self, positions: Iterable[Moves], *, size: int | None = None) -> Evaluations:
        """Many positions in one batch."""
        in_order(positions, "positions")
        positions = list(positions)
        net = self._nets.on_board(self._size(size))
        net.require_leads()
        moves = net.size**2 + 1
        packed, is_legal = (
            np.empty((len(positions), moves), np.uint16),
            np.empty((len(positions), moves), bool),
        )
        signs = np.empty(len(positions), np.float32)
        for index, line in enumerate(positions):
            board = play_moves(line, net.size, AREA.for_records())[0]
            packed[index], is_legal[index] = (
                board.packed_planes(net.net.architecture.planes),
                board.legal_moves(),
            )
            signs[index] = black_sign(board.to_move)
        outputs = net.evaluate(packed) if len(packed) else new_outputs(0, net.size**2)
        policy = softmax(np.where(is_legal, outputs[:, LOGITS], -np.inf))
        return Evaluations(signs * outputs[:, MOVER_ALPHA], outputs[:, BETA], policy)


def read_games(run: str | os.PathLike[str], last: int = 1000) -> list[StoredGame]:
    """The newest games of a run directory, oldest first. Damage costs only the games that it hits."""
    folder = RunPaths(Path(arguments.path_text(run, "run"))).games
    last = arguments.whole_number(last, "last")
    with arguments.reading_files():
        if not folder.is_dir():
            raise SaiError(f"{run} is not a run directory")
        games = read_last_games(folder, last, warnings.warn) if last > 0 else []
    return [
        StoredGame(
            size=game.board,
            komi=game.komi,
            black_area_lead=game.black_area_lead,
            black_score=game.black_score,
            moves=np.array(game.moves, np.int16),
            opening_length=len(game.opening),
            black_alpha=game.plies["black_alpha"].copy(),
            beta=game.plies["beta"].copy(),
            trained_plies=len(game.opening) + np.flatnonzero(game.plies["trained"]),
            policies=(game.policies / game.policies.sum(axis=1, keepdims=True)).astype(np.float32),
            id=game.id,
            parent=game.parent,
            generation=game.generation,
        )
        for game in games
    ]
