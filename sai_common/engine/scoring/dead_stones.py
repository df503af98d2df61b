"""Finding the dead stones of a game that has stopped. The stones alone decide: not their history or colour,
nor which way the board is turned.

Random play-outs with either side first give most of the evidence, since the nets misjudge stones in people's
large territories. The net's ownership gives the rest. Where those leave a doubt, reading decides: Benson's
test, and an exact search of each enclosed group with an eye space of up to 8 points.
"""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.engine.deadline import Deadline
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.go.board import Board
from sai_common.go.judging.counting import bent_fours, chains_beside, is_finished, is_open
from sai_common.go.judging.life import read_life
from sai_common.go.judging.play_outs import black_ownership_by_play_outs, dead_by_ownership
from sai_common.go.orientation import Orientation
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.views import black_sign

_PLAY_OUTS, _QUICK_PLAY_OUTS = 256, 32  # with each side first
_NET_SHARE = 0.3
# In doubt a stone lives, and more so if its fate hangs on who moves first, as when both sides are in atari.
_DOUBT, _DOUBT_PER_SWING, _DOUBT_AT_A_GLANCE = 0.02, 0.15, 0.25
_GIVEN_UP = 0.35
_SAFE_OWNERSHIP, _SURE_OWNERSHIP = 0.25, 0.6
_READING_CPU_S = 7.0  # the reading's own limits end it long before, on all but a slow machine


class Survey(NamedTuple):
    """How a position would be counted, and where play could still change that."""

    dead: Array
    """bool [point]."""
    at_stake: Array
    """bool [point]: stones and territory that one side would lose if the other moved first."""
    is_vital: Array
    """bool [colour, point]: moves that are proved to save or kill a group."""
    is_misjudged: bool = False
    """Whether exact reading has overruled the other evidence."""


def black_ownership(net: LoadedNet, board: Board) -> Array:
    """[point], quickly, with or without an ownership head."""
    predicted = net.black_ownership(board.resumed(board.to_move))
    return (
        black_ownership_by_play_outs(board, board.to_move, _QUICK_PLAY_OUTS)
        if predicted is None
        else predicted
    )


def black_ownership_after(net: LoadedNet, position: Position, move: int | None) -> Array:
    return black_ownership(net, (position if move is None else position.after(move)).board())


def _with_borders_closed(board: Board, black_ownership: Array) -> Array:
    """Players who stop have closed their borders. So doubtful stones with no ground of their own are dead,
    if they alone keep the board from being finished.
    """
    dead, stones = dead_by_ownership(board, black_ownership), board.stones
    if is_finished(board, dead):
        return black_ownership
    cleaned, given_up = board.without(dead), black_ownership - _GIVEN_UP * board.black_ownership()
    is_landless = ~chains_beside(cleaned, (cleaned.stones == EMPTY) & (cleaned.black_ownership() != 0))
    is_doubtful = dead_by_ownership(board, given_up) & is_landless
    for colour in (BLACK, WHITE):
        is_stray = is_doubtful & (stones == colour)
        closed = board.without(dead | is_stray)
        if (
            not is_open(closed)
            and (closed.black_ownership()[closed.stones == EMPTY] == black_sign(colour)).any()
        ):
            return np.where(is_stray, given_up, black_ownership)
    return black_ownership


def survey(net: LoadedNet, board: Board, is_glance: bool, deadline: Deadline) -> Survey:
    """A glance leaves out the play-outs."""
    if not board.stones.any():
        nowhere = np.zeros(board.points, bool)
        return Survey(nowhere, nowhere, np.zeros((WHITE + 1, board.points), bool))
    orientation = Orientation(board)
    standard = orientation.board
    starts = [standard.resumed(first) for first in (BLACK, WHITE)]
    forecast, played = (
        np.array([black_ownership(net, start) for start in starts]),
        np.zeros((2, board.points)),
    )
    if not is_glance:
        played = np.array(
            [black_ownership_by_play_outs(start, start.to_move, _PLAY_OUTS) for start in starts]
        )
        forecast = _NET_SHARE * forecast + (1 - _NET_SHARE) * played
    black_first, white_first = forecast
    expected, swing = (black_first + white_first) / 2, (black_first - white_first).clip(0)
    doubt = _DOUBT_AT_A_GLANCE if is_glance else _DOUBT + _DOUBT_PER_SWING * swing
    expected += doubt * (standard.stones != EMPTY) * standard.black_ownership()
    expected = expected if is_glance else _with_borders_closed(standard, expected)
    first_opinion = dead_by_ownership(standard, expected)
    reading, bent = read_life(standard, first_opinion, deadline.has_passed), bent_fours(standard)
    # The reading takes a group's wall to be alive. If play-outs flatly disagree, that wall is in the fight.
    is_refuted = reading.black_owns * played.mean(axis=0) < -_SURE_OWNERSHIP
    known = np.where(bent != 0, bent, reading.black_owns * ~is_refuted)
    ownership = np.where(known != 0, known, expected)
    dead = dead_by_ownership(standard, ownership)
    owner = standard.without(dead).black_ownership()
    is_unsafe = (owner != 0) & (owner * np.where(owner > 0, white_first, black_first) < _SAFE_OWNERSHIP)
    return Survey(
        dead_by_ownership(board, orientation.turned_back(ownership)),
        orientation.marks_turned_back((is_unsafe & (known == 0)) | reading.is_unsettled),
        orientation.marks_by_colour_turned_back(reading.is_vital),
        bool((dead != first_opinion).any()),
    )


def find(net: LoadedNet, board: Board) -> Array:
    """bool [point]."""
    return survey(net, board, False, Deadline.after_cpu(_READING_CPU_S)).dead
