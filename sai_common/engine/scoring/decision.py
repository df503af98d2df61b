"""From a finished search to the move played: when to pass, when to resign, and how to vary."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sai_common.go.board import Board
from sai_common.go.state import EMPTY
from sai_common.go.views import black_sign
from sai_common.search.search_tree import Candidate

_NOTHING_TO_GAIN_POINTS = 0.75
_CLEARLY_WORSE_POINTS = 2.0
_HARMLESS_POINTS = 1.0
_MOST_MOVES_CHECKED = 4
_TRUSTED_VISITS = 150  # with fewer, a hopeless try in a finished game still looks like a gain
_TRUSTED_VISITS_IN_A_HURRY = 16
_RESIGN_AFTER_FILLED_SHARE = 0.4  # so that starting behind, as in a handicap game, is no reason
_RESIGN_BEHIND_POINTS = 2.0
_VARIETY_VISIT_SHARE = 0.05
_VARIETY_WIN_RATE_PER_POINT = 0.08


class Turn(NamedTuple):
    """What a decision rests on. The two functions are slow."""

    board: Board
    komi: float
    candidates: Sequence[Candidate]
    without_dead_stones: Callable[[], Board]
    search_move: Callable[[int], float]
    """The mover's lead after a move that the main search has hardly looked at."""
    knows_komi: bool = True
    is_hurried: bool = False

    def lead_after(self, item: Candidate) -> float:
        trusted_visits = _TRUSTED_VISITS_IN_A_HURRY if self.is_hurried else _TRUSTED_VISITS
        is_known = item.visits >= trusted_visits or item is self.candidates[0]
        return item.mover_lead if is_known else self.search_move(item.move)


def is_hopeless(turn: Turn, win_rate_floor: float) -> bool:
    board, best = turn.board, turn.candidates[0]
    is_late = np.count_nonzero(board.stones) >= _RESIGN_AFTER_FILLED_SHARE * board.pass_move
    is_far_behind = not turn.knows_komi or best.mover_lead < -_RESIGN_BEHIND_POINTS
    return bool(is_late and is_far_behind and best.mover_win_rate < win_rate_floor)


def _first_harmless(turn: Turn, items: Sequence[Candidate]) -> int | None:
    least_lead = turn.candidates[0].mover_lead - _HARMLESS_POINTS
    checked = items[:_MOST_MOVES_CHECKED]
    return next((item.move for item in checked if turn.lead_after(item) >= least_lead), None)


def choose_area_move(turn: Turn, must_capture: bool) -> int:
    """The search's best move, unless a pass would be unsafe or playing on would be pointless.

    Servers differ on whether they remove dead stones, so a pass must be safe under both counts.
    """
    board, best = turn.board, turn.candidates[0]
    if best.move != board.pass_move and not board.passes:
        return best.move
    sign, cleaned = black_sign(board.to_move), turn.without_dead_stones()
    as_it_stands, once_cleaned = (sign * (one.black_area_lead() - turn.komi) for one in (board, cleaned))
    has_prey = ((board.stones != cleaned.stones) & (board.stones != board.to_move)).any()
    # Dame, unsettled ground, and the surroundings of the opponent's dead stones. Never the mover's own eyes.
    is_open = np.append((board.black_ownership() == 0) & (sign * cleaned.black_ownership() >= 0), False)
    open_moves = [item for item in turn.candidates if is_open[item.move]]
    if open_moves and (as_it_stands < 0 or (must_capture and has_prey)):
        harmless = _first_harmless(turn, open_moves) if best.move == board.pass_move else None
        return best.move if harmless is None else harmless
    is_finished = not open_moves or (cleaned.black_ownership()[board.stones == EMPTY] != 0).all()
    # After a person's pass, a finished win is enough, though the search may have a faint hope of more.
    is_won = is_finished and as_it_stands > 0 and not must_capture
    enough = _CLEARLY_WORSE_POINTS if is_won else _NOTHING_TO_GAIN_POINTS
    gains_nothing = best.mover_lead < once_cleaned + enough if turn.knows_komi else is_finished
    if board.passes and np.sign(as_it_stands) == np.sign(once_cleaned) and gains_nothing:
        return board.pass_move
    return best.move


def choose_territory_move(turn: Turn) -> int:
    """A stone that gains nothing may well cost a point, so a move must be clearly better than a pass."""
    pass_move = turn.board.pass_move
    passing = next((item for item in turn.candidates if item.move == pass_move), None)
    if passing is None or not (passing.visits or turn.board.passes):
        return turn.candidates[0].move
    least_lead = turn.lead_after(passing) + _NOTHING_TO_GAIN_POINTS
    hopeful = [item for item in turn.candidates if item.visits and item.mover_lead >= least_lead]
    checked = hopeful[:_MOST_MOVES_CHECKED]
    return next((item.move for item in checked if turn.lead_after(item) >= least_lead), pass_move)


def with_variety(turn: Turn, points: float, rng: np.random.Generator) -> Turn:
    """Put first a move drawn from the well-searched ones that lose at most `points`."""
    best, pass_move = turn.candidates[0], turn.board.pass_move
    if not points or best.move == pass_move or not best.visits:
        return turn
    equals = [
        item
        for item in turn.candidates
        if item.move != pass_move
        and item.visits >= _VARIETY_VISIT_SHARE * best.visits
        and item.mover_lead >= best.mover_lead - points
        and item.mover_win_rate >= best.mover_win_rate - _VARIETY_WIN_RATE_PER_POINT * points
    ]
    drawn = equals[rng.integers(len(equals))]
    return turn._replace(candidates=sorted(turn.candidates, key=lambda item: item is not drawn))
