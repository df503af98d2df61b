"""Finding the dead stones of a game that has stopped. The stones alone decide: not their history or colour,
nor which way the board is turned, unless a slow net runs out of time.

The position is played out with either side first, and the net gives its ownership. Where these disagree in a
finished game on up to 11x11, it is played out again with deeper searches. Proof overrules them: Benson's
test, and an exact search of each enclosed group with an eye space of up to 8 points.

It errs on a seki that has no shared liberty or rests on a throw-in, and where chains of both colours are left
in atari.
"""

from typing import Literal, NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.engine.deadline import NEVER, Deadline
from sai_common.engine.loaded_net import LoadedNet, repeatable_search
from sai_common.go.board import Board
from sai_common.go.judging.counting import bent_fours, chains_beside, is_finished
from sai_common.go.judging.life import read_life
from sai_common.go.orientation import Orientation
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.search.agents import match_search
from sai_common.search.komi import evened_komi

_MOST_VISITS, _VISITS_TIMES_POINTS = 24, 1944  # larger boards take more moves, and slower ones
_GAME_EVALUATIONS_TIMES_POINTS = 120_000
_DEEP_EVALUATIONS_TIMES_POINTS, _DEEP_VISITS, _LARGEST_DEEP_BOARD = 200_000, 160, 11
_BATCH = 4
_CPU_S = 7.0  # the evaluations are limited so that only a slow net or machine gets this far
_PLAY_OUT_SHARE = 0.85
_DEAD_OWNERSHIP = 0.25  # in doubt, a stone lives
_SAFE_OWNERSHIP = 0.25

Care = Literal["glance", "usual", "thorough"]
"""The net alone; games played out too; and deeper games where those leave a doubt."""


class Survey(NamedTuple):
    """How a position would be counted, and where play could still change that."""

    dead: Array
    """bool [point]."""
    at_stake: Array
    """bool [point]: stones and territory that one side would lose if the other moved first."""
    is_vital: Array
    """bool [colour, point]: moves that are proved to save or kill a group."""
    is_misjudged: bool = False
    """Whether exact reading has overruled the net."""


class _Effort(NamedTuple):
    visits: int
    evaluations: int
    """Of one game."""


def _played_out(net: LoadedNet, board: Board, effort: _Effort, deadline: Deadline) -> Array:
    """Black's ownership [point] after the net has played both sides, at an even komi.

    A game that is cut short is judged by the net.
    """
    tree, points = (
        net.new_tree(match_search(effort.visits), 2 * effort.visits + 2, is_cached=False),
        board.points,
    )
    tree.set_position(board, evened_komi(net.sigmoid(board)[0], points, True) if net.knows_komi else 0.0)
    while board.passes < 2 and board.ply < 2 * points:
        while tree.visits < effort.visits:
            if tree.evaluations >= effort.evaluations or not deadline.allows_a_batch():
                predicted = net.black_ownership(board.resumed(board.to_move))
                return board.black_ownership() if predicted is None else predicted
            tree.step(min(_BATCH, effort.visits - tree.visits))
        board.play(move := tree.best_move())
        tree.advance(move)
    return board.black_ownership()


def black_ownership(net: LoadedNet, board: Board, deadline: Deadline = NEVER) -> Array:
    """[point], quickly, with or without an ownership head."""
    predicted = net.black_ownership(board.resumed(board.to_move))
    if predicted is not None:
        return predicted
    fresh = board.without(np.zeros(board.points, bool)).resumed(board.to_move)
    return _played_out(net, fresh, _Effort(1, 2 * board.points), deadline)


def _views(net: LoadedNet, board: Board, effort: _Effort | None, deadline: Deadline) -> list[Array]:
    """Black's ownership by the net, and then by each game played out."""
    views = [black_ownership(net, board, deadline.share(1 / 3 if effort else 1))]
    for games_left in (3, 2, 1) if effort else ():
        # One slip can turn a game, so two of three must agree.
        is_agreed = len(views) == 3 and (np.abs(views[1] - views[2]) < 1).all()
        if effort and not is_agreed and not deadline.has_passed():
            views.append(_played_out(net, board.copy(), effort, deadline.share(1 / games_left)))
    return views


class _Forecast(NamedTuple):
    """Black's expected ownership [point] with either side to move: the mean of the net's and the games'."""

    black_first: Array
    white_first: Array
    is_agreed: bool
    """Whether the net and all the games name the same dead stones."""

    @classmethod
    def of(cls, net: LoadedNet, board: Board, effort: _Effort | None, deadline: Deadline) -> "_Forecast":
        with repeatable_search():
            views = [
                _views(net, board.resumed(colour), effort, deadline.share(share))
                for colour, share in ((BLACK, 0.5), (WHITE, 1.0))
            ]
        black_first, white_first = [
            (own + np.median(played, axis=0)) / 2 if played else own for own, *played in views
        ]
        verdicts = {dead_by_ownership(board, view).tobytes() for side in views for view in side}
        return cls(black_first, white_first, len(verdicts) == 1)

    def black_ownership(self, board: Board) -> Array:
        """A chain with no territory is judged mostly with its opponent to move: its owner gave it up."""
        stones = board.stones
        is_landless = (stones != EMPTY) & ~chains_beside(
            board, (stones == EMPTY) & (board.black_ownership() != 0)
        )
        attacked = np.where(stones == BLACK, self.white_first, self.black_first)
        even = (self.black_first + self.white_first) / 2
        return np.asarray(np.where(is_landless, (even + attacked) / 2, even))

    def at_stake(self, cleaned: Board) -> Array:
        owner = cleaned.black_ownership()
        attacked = np.where(owner > 0, self.white_first, self.black_first)
        return np.asarray((owner != 0) & (owner * attacked < _SAFE_OWNERSHIP))


def dead_by_ownership(board: Board, black_ownership: Array) -> Array:
    """A chain is dead as a whole, when its points are expected to go to the opponent."""
    stones, groups = board.stones, board.groups()
    lost = np.where(stones == BLACK, -black_ownership, black_ownership)
    mean_lost = np.bincount(groups, lost)[groups] / np.bincount(groups)[groups]
    return np.asarray((stones != EMPTY) & (mean_lost > _DEAD_OWNERSHIP))


def _forecast(net: LoadedNet, board: Board, care: Care, deadline: Deadline) -> _Forecast:
    points = max(board.points, 81)
    usual = _Effort(
        min(_MOST_VISITS, _VISITS_TIMES_POINTS // points), _GAME_EVALUATIONS_TIMES_POINTS // points
    )
    forecast = _Forecast.of(net, board, None if care == "glance" else usual, deadline)
    if care != "thorough" or forecast.is_agreed or board.size > _LARGEST_DEEP_BOARD or deadline.has_passed():
        return forecast
    if not is_finished(board, dead_by_ownership(board, forecast.black_ownership(board))):
        return forecast
    return _Forecast.of(net, board, _Effort(_DEEP_VISITS, _DEEP_EVALUATIONS_TIMES_POINTS // points), deadline)


def survey(net: LoadedNet, board: Board, care: Care, deadline: Deadline) -> Survey:
    if not board.stones.any():
        nowhere = np.zeros(board.points, bool)
        return Survey(nowhere, nowhere, np.zeros((WHITE + 1, board.points), bool))
    orientation = Orientation(board)
    standard = orientation.board
    forecast = _forecast(net, standard, care, deadline.share(_PLAY_OUT_SHARE))
    expected = forecast.black_ownership(standard)
    first_opinion = dead_by_ownership(standard, expected)
    reading, bent = read_life(standard, first_opinion, deadline.has_passed), bent_fours(standard)
    known = np.where(bent != 0, bent, reading.black_owns)
    ownership = np.where(known != 0, known, expected)
    dead = dead_by_ownership(standard, ownership)
    at_stake = (forecast.at_stake(standard.without(dead)) & (known == 0)) | reading.is_unsettled
    return Survey(
        dead_by_ownership(board, orientation.turned_back(ownership)),
        orientation.marks_turned_back(at_stake),
        orientation.marks_by_colour_turned_back(reading.is_vital),
        bool((dead != first_opinion).any()),
    )


def find(net: LoadedNet, board: Board, care: Care = "thorough") -> Array:
    """bool [point]."""
    return survey(net, board, care, Deadline.after_cpu(_CPU_S)).dead
