"""A game that people recorded, in the form of one from self-play, so that a net can learn from it."""

import hashlib
import math
import re

import numpy as np
from pydantic import ValidationError

from sai_common.base.errors import SaiError
from sai_common.config.loading import describe_invalid
from sai_common.games.game import PLY, POLICY_UNIT, Game
from sai_common.go.board import Board
from sai_common.go.judging.play_outs import black_ownership_by_play_outs, dead_by_ownership
from sai_common.go.records.sgf import SgfGame
from sai_common.go.rule_sets import AREA
from sai_common.go.rules import play_checked
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, board_after, moves_that_set_up, parse_result
from sai_common.go.views import colour_at

_PLAY_OUTS = 16
_COUNT_TOLERANCE = 1  # servers differ on who gets a last dame


def _moves(record: SgfGame) -> tuple[list[int], list[tuple[int, bool]]]:
    """Those that set the game up, and then each with whether a player chose it."""
    start = next((index for index, step in enumerate(record.steps) if isinstance(step, Move)), None)
    if start is None or not isinstance(first := record.steps[start], Move):
        raise SaiError("it has no moves")
    opening = moves_that_set_up(board_after(record.size, record.steps[:start]), first.colour)
    later: list[tuple[int, bool]] = []
    for step in record.steps[start:]:
        if isinstance(step, Move):
            is_out_of_turn = step.colour != colour_at(len(opening) + len(later))
            later += [(record.size**2, False)] * is_out_of_turn + [(step.point, True)]
        elif step.contents:
            raise SaiError("it sets stones up in the middle of the game")
    return opening, later


def _area_komi(record: SgfGame, end: Board, is_counted: bool) -> float:
    """The komi under which counting by area gives the record's result."""
    rules, handicap = record.rules or AREA, record.handicap
    if rules.counts_territory:  # by area, each stone that was put down is a point too
        extra_points = end.black_extra_stones if is_counted else handicap
    else:
        extra_points = rules.white_bonus(handicap)
    return round(2 * ((record.komi or 0) + extra_points)) / 2


def _dead_stones(end: Board, black_area_lead: int) -> list[int] | None:
    if abs(end.black_area_lead() - black_area_lead) <= _COUNT_TOLERANCE:
        return []
    dead = dead_by_ownership(end, black_ownership_by_play_outs(end, end.to_move, _PLAY_OUTS))
    is_confirmed = abs(end.without(dead).black_area_lead() - black_area_lead) <= _COUNT_TOLERANCE
    return np.flatnonzero(dead).tolist() if is_confirmed else None


def game_of_record(record: SgfGame) -> Game:
    """Each move is its own policy target. Raises SaiError if it cannot be learned from."""
    (opening, later), end = _moves(record), Board(record.size)
    moves = [*opening, *(point for point, _ in later)]
    if play_checked(end.record, np.array(moves, np.int16)) < len(moves):
        raise SaiError("it has a suicide or repeats a position, which SAI's own games cannot")
    result = record.text("RE")
    black_margin, winner = parse_result(result), re.match(r"([BW])\w*\s*\+", result.upper())
    komi, lead, resigner = _area_komi(record, end, black_margin is not None), None, 0
    if black_margin is not None:
        lead = (math.ceil if black_margin > 0 else math.floor)(black_margin + komi)
        if abs(lead) > end.points or (black_margin == 0 and lead != komi):
            raise SaiError(f"its result, {result:.20}, does not fit its board and komi")
    elif winner:
        resigner = WHITE if winner[1] == "B" else BLACK
    else:
        raise SaiError("it names no winner")
    plies = np.zeros(len(later), PLY)
    plies["move"], plies["trained"] = zip(*later, strict=True)
    chosen = plies["move"][plies["trained"] > 0]
    policies = np.zeros((len(chosen), end.points + 1), "<u2")
    policies[np.arange(len(chosen)), chosen] = POLICY_UNIT
    # By the moves alone, so that a copy of a held-out game is not trained on.
    name = hashlib.sha256(repr((record.size, moves)).encode()).hexdigest()[:16]
    try:
        return Game(
            id=name,
            family=name,
            parent=None,
            depth=0,
            board=record.size,
            komi=komi,
            opening=opening,
            ply_bytes=plies.tobytes(),
            policy_bytes=policies.tobytes(),
            black_area_lead=lead,
            resigner=resigner,
            playouts=0,
            evaluations=0,
            is_record=True,
            dead_stones=None if lead is None else _dead_stones(end, lead),
        )
    except ValidationError as error:
        raise SaiError(describe_invalid(error)) from error
