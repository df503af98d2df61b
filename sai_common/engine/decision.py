"""From a finished search to the move played: when to pass, and when to resign."""

from collections.abc import Callable, Sequence

import numpy as np

from sai_common.engine.scoring import Count
from sai_common.go.board import Board
from sai_common.go.state import BLACK, EMPTY
from sai_common.search.searcher import Candidate

_NOTHING_TO_GAIN_POINTS = 0.75
_RESIGN_AFTER_FILLED_SHARE = 0.4  # so that starting behind, as in a handicap game, is no reason
_RESIGN_BEHIND_POINTS = 2.0


def is_hopeless(board: Board, best: Candidate, win_rate_floor: float, knows_komi: bool) -> bool:
    is_late = np.count_nonzero(board.stones) >= _RESIGN_AFTER_FILLED_SHARE * board.pass_move
    is_far_behind = not knows_komi or best.mover_lead < -_RESIGN_BEHIND_POINTS
    return bool(is_late and is_far_behind and best.mover_win_rate < win_rate_floor)


def choose_move(
    board: Board,
    komi: float,
    candidates: Sequence[Candidate],
    count: Callable[[], Count],
    must_capture: bool,
    knows_komi: bool = True,
) -> int:
    """The search's best move, unless a pass would be unsafe or playing on would be pointless.

    Servers differ on whether they remove dead stones, so a pass must be safe under both counts.
    """
    best = candidates[0]
    if best.move != board.pass_move and not board.passes:
        return best.move
    sign, counted = (1 if board.to_move == BLACK else -1), count()
    as_it_stands, once_cleaned = (sign * (one.black_area_lead() - komi) for one in (board, counted.cleaned))
    has_prey = (counted.dead & (board.stones != board.to_move)).any()
    # Dame, unsettled ground, and the surroundings of the opponent's dead stones.
    is_open = (board.black_ownership() == 0) & (sign * counted.cleaned.black_ownership() >= 0)
    moves = [item.move for item in candidates if item.move != board.pass_move]
    has_open_move = any(is_open[move] for move in moves)
    if has_open_move and (as_it_stands < 0 or (must_capture and has_prey)):
        # Never into the mover's own territory just to avoid a pass: that would fill its eyes.
        return next(move for move in moves if move == best.move or is_open[move])
    is_finished = not has_open_move or (counted.cleaned.black_ownership()[board.stones == EMPTY] != 0).all()
    gains_nothing = best.mover_lead < once_cleaned + _NOTHING_TO_GAIN_POINTS if knows_komi else is_finished
    # After a person's pass, a finished win is enough, though the search may hope for an invasion.
    is_won = is_finished and as_it_stands > 0 and not must_capture
    if board.passes and np.sign(as_it_stands) == np.sign(once_cleaned) and (gains_nothing or is_won):
        return board.pass_move
    return best.move
