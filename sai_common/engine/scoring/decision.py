"""From a finished search to the move played: when to pass, when to resign, and how to vary.

The search takes no pass as the end of the game. Whether it ends is decided here, by the table in the manual.

What a stone must gain over a pass, in points:

    where it lies                                       first     after the opponent's pass
    neutral points, under area rules                    any       any
    an unclosed border, under territory rules           0.75      0.75
    near points that change hands when played out       0.75      2
    settled ground, where a small gain is an error      1 for every 40 points of board, and at least 2

After the opponent's pass, only a vital point or a capture puts a stone in the engine's own territory. Dead
stones must be captured under `--capture-dead`, `tromp-taylor` and `kgs-genmove_cleanup`.
"""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from sai_common.base.arrays import Array
from sai_common.engine.scoring.turn import Turn
from sai_common.go.board import Board
from sai_common.go.judging.counting import beside, plain_dame
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.views import black_sign
from sai_common.search.search_tree import Candidate

_LEAST_GAIN_POINTS = 0.75
_LEAST_DOUBT_POINTS, _DOUBT_PER_POINT = 2.0, 1 / 40  # a net's lead errs more on a larger board
_HARMLESS_POINTS = 1.0
_MOST_MOVES_CHECKED = 4
_RESIGN_AFTER_FILLED_SHARE = 0.4  # so that starting behind is no reason
_RESIGN_BEHIND_POINTS = 2.0
_VARIETY_VISIT_SHARE = 0.05
_VARIETY_WIN_RATE_PER_POINT = 0.08


def choose_move(turn: Turn, must_capture: bool) -> int:
    """The move of the first rule that has one, or else a pass."""
    for rule in (_free_move, _open_board_move, _gaining_move, _vital_move):
        if item := rule(turn):
            return item.move
    item = _tidying_move(turn, must_capture)
    return item.move if item else _last_resort(turn)


def _stones(turn: Turn) -> list[Candidate]:
    return [item for item in turn.candidates if item.move != turn.board.pass_move]


def _passing(turn: Turn) -> Candidate | None:
    """None if it is barred."""
    return next((item for item in turn.candidates if item.move == turn.board.pass_move), None)


def _mover_count(turn: Turn, board: Board) -> float:
    """The lead on `board`, where every stone lives. By territory it is rough: the eyes of a seki count."""
    komi = turn.position.full_komi + (turn.board.black_extra_stones if turn.counts_territory else 0)
    return black_sign(turn.board.to_move) * (board.black_area_lead() - komi)


def _mover_owns(turn: Turn) -> Array:
    """[point], from 1 to -1, once the dead stones are gone."""
    return black_sign(turn.board.to_move) * turn.surveyed_board.black_ownership()


def _is_harmless(turn: Turn, item: Candidate) -> bool:
    """Tries in the opponent's territory set no standard: one with a credible gain would be the move."""
    is_try = np.append(_mover_owns(turn) < 0, False)  # [move]
    standard = next((other for other in turn.candidates if not is_try[other.move]), item)
    return turn.lead_after(item) >= standard.mover_lead - _HARMLESS_POINTS


def _free_move(turn: Turn) -> Candidate | None:
    """While nobody thinks of stopping, the best move, unless it may cost a point of territory."""
    best = turn.candidates[0]
    if turn.board.passes or best.move == turn.board.pass_move:
        return None
    is_free = (
        not turn.counts_territory or not turn.board.without(turn.glance.dead).black_ownership()[best.move]
    )
    return best if is_free else None


def _open_board_move(turn: Turn) -> Candidate | None:
    return next(iter(_stones(turn)), None) if turn.is_open else None


def _is_near_stake(turn: Turn, point: int) -> bool:
    near = turn.survey.at_stake
    for _ in range(2):
        near = near | beside(turn.board, near)
    return bool(near[point])


def _gain(turn: Turn, item: Candidate, passing: Candidate) -> float:
    """Over a pass. One that ends the game gets the count, whatever the opponent could do in a longer game."""
    lead = turn.lead_after(passing)
    if turn.board.passes:
        lead = max(lead, _mover_count(turn, turn.surveyed_board))
    return turn.lead_after(item) - lead if turn.knows_komi else 0.0


def _is_unclosed(cleaned: Board) -> Array:
    """bool [point]: neutral points, of which some may still become territory."""
    return np.asarray((cleaned.black_ownership() == 0) & ~plain_dame(cleaned))


def _least_gain(turn: Turn, point: int) -> float:
    """What a stone must gain to be worth playing. In settled ground, a small gain is the net's error."""
    mover_owns = _mover_owns(turn)[point]
    if not turn.counts_territory and not mover_owns:
        return -math.inf
    if _is_unclosed(turn.surveyed_board)[point]:
        return _LEAST_GAIN_POINTS
    if mover_owns > 0 and turn.board.passes:
        return math.inf
    if _is_near_stake(turn, point):
        return _LEAST_DOUBT_POINTS if turn.board.passes else _LEAST_GAIN_POINTS
    return _doubt_points(turn)


def _doubt_points(turn: Turn) -> float:
    return max(_LEAST_DOUBT_POINTS, _DOUBT_PER_POINT * turn.board.points)


def _is_worth_playing(turn: Turn, item: Candidate, passing: Candidate) -> bool:
    if not turn.board.passes and _gain(turn, item, passing) >= _doubt_points(turn):
        return True  # wherever it lies, which saves the survey
    least_gain = _least_gain(turn, item.move)
    if math.isinf(least_gain):
        return least_gain < 0 and _is_harmless(turn, item)
    return _gain(turn, item, passing) >= least_gain


def _gaining_move(turn: Turn) -> Candidate | None:
    if (passing := _passing(turn)) is None:
        return None
    if turn.counts_territory:
        least_lead = turn.lead_after(passing) + _LEAST_GAIN_POINTS
        hopeful = [item for item in _stones(turn) if item.visits and item.mover_lead >= least_lead]
        # A search that is busy with errors in settled ground may have overlooked these.
        is_border = _is_unclosed(turn.board.without(turn.glance.dead))
        checked = hopeful[:_MOST_MOVES_CHECKED] + [item for item in _stones(turn) if is_border[item.move]][:1]
    else:
        checked = list(takewhile(lambda item: item is not passing, turn.candidates[:_MOST_MOVES_CHECKED]))
    return next((item for item in checked if _is_worth_playing(turn, item, passing)), None)


def _vital_move(turn: Turn) -> Candidate | None:
    """The net can be blind to the eye shape of a large group."""
    return next((item for item in _stones(turn) if turn.glance.is_vital[turn.board.to_move, item.move]), None)


def _tidying_move(turn: Turn, must_capture: bool) -> Candidate | None:
    """Not every server removes dead stones, so under area rules a pass must be safe either way."""
    board = turn.board
    if turn.counts_territory or not (must_capture or _mover_count(turn, board) <= 0):
        return None
    has_prey = (turn.survey.dead & (board.stones != board.to_move)).any()
    if not has_prey and _mover_count(turn, board) > 0:
        return None
    # Dame, and the surroundings of the opponent's dead stones. Never the mover's own eyes.
    is_untidy = (board.black_ownership() == 0) & (_mover_owns(turn) >= 0)
    untidy = [item for item in _stones(turn) if is_untidy[item.move]]
    harmless = next((item for item in untidy[:_MOST_MOVES_CHECKED] if _is_harmless(turn, item)), None)
    return harmless or (turn.candidates[0] if untidy and has_prey else None)


def _last_resort(turn: Turn) -> int:
    return (_passing(turn) or turn.candidates[0]).move


def _is_settled(turn: Turn) -> bool:
    """A weaker player's walls may still fall, whatever the net thinks, while one colour has all the board."""
    cleaned = turn.board.without(turn.glance.dead)
    is_shared_out = cleaned.black_ownership().all() and all(
        colour in cleaned.stones for colour in (BLACK, WHITE)
    )
    is_stopping = turn.board.passes or turn.candidates[0].move == turn.board.pass_move
    if turn.looks_open or not (is_shared_out or is_stopping):
        return False
    return 2 * int(turn.survey.at_stake.sum()) < -turn.candidates[0].mover_lead


def is_hopeless(turn: Turn, win_rate_floor: float) -> bool:
    board, best = turn.board, turn.candidates[0]
    is_late = np.count_nonzero(board.stones != EMPTY) >= _RESIGN_AFTER_FILLED_SHARE * board.points
    is_far_behind = not turn.knows_komi or best.mover_lead < -_RESIGN_BEHIND_POINTS
    if not (is_late and is_far_behind and best.mover_win_rate < win_rate_floor):
        return False
    if turn.glance.is_misjudged or turn.glance.is_vital.any():
        return False
    gives_handicap = board.to_move == WHITE and turn.position.handicap
    return not gives_handicap or _is_settled(turn)


def with_variety(
    candidates: Sequence[Candidate], pass_move: int, points: float, rng: np.random.Generator
) -> Sequence[Candidate]:
    """Put first a move drawn from the well-searched ones that lose at most `points`."""
    best = candidates[0]
    if not points or best.move == pass_move or not best.visits:
        return candidates
    equals = [
        item
        for item in candidates
        if item.move != pass_move
        and item.visits >= _VARIETY_VISIT_SHARE * best.visits
        and item.mover_lead >= best.mover_lead - points
        and item.mover_win_rate >= best.mover_win_rate - _VARIETY_WIN_RATE_PER_POINT * points
    ]
    drawn = equals[rng.integers(len(equals))]
    return sorted(candidates, key=lambda item: item is not drawn)
