"""A game in progress, and the engine that plays in it. It knows nothing of GTP."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from sai_common.engine import scoring
from sai_common.engine.analyst import Analyst, Bar, Position
from sai_common.engine.clock import Clock, TimeControl
from sai_common.engine.decision import choose_move, is_hopeless
from sai_common.go.board import Board
from sai_common.go.record import Move, Step, apply_step, board_after
from sai_common.go.state import BLACK, WHITE

DEFAULT_VISITS = 1000
_HURRY_S = 2.0
_LEAST_MOVES_LEFT = 8


class Player:
    def __init__(self, analyst: Analyst, visits: int | None = None) -> None:
        self.analyst = analyst
        self.visits = visits
        """None lets the clock decide, or without a clock takes DEFAULT_VISITS."""
        self.komi = 9.0 if analyst.size == 7 else 7.0
        self.resign_below = 0.01
        self.captures_dead_stones = False
        self.lag_s = 0.1
        self._control = TimeControl()
        self.new_game()

    def new_game(self) -> None:
        self.load([])
        self.set_time_control(self._control)
        self.analyst.forget()

    def load(self, steps: Sequence[Step]) -> None:
        self.board, self.steps = board_after(self.analyst.size, steps), list(steps)
        self._count: scoring.Count | None = None

    def add(self, step: Step) -> None:
        apply_step(self.board, step)
        self.steps.append(step)
        self._count = None

    def undo(self) -> bool:
        """Take back the last move. Stones that were set up before it, as a handicap is, stay."""
        moves = [index for index, step in enumerate(self.steps) if isinstance(step, Move)]
        if moves:
            self.load(self.steps[: moves[-1]])
        return bool(moves)

    def set_time_control(self, control: TimeControl) -> None:
        self._control, self.clocks = control, {colour: Clock(control) for colour in (BLACK, WHITE)}

    def count(self, visits: int = scoring.CAREFUL_VISITS) -> scoring.Count:
        """It is kept until the position changes, so the score and the dead stones always agree."""
        self._count = self._count or scoring.count(self.analyst, self.board, visits)
        return self._count

    def board_for(self, colour: int) -> Board:
        board = self.board.copy()
        board.to_move = colour
        return board

    def look(self, colour: int, bars: Sequence[Bar] = ()) -> None:
        self.analyst.look_at(Position(tuple(self.steps), colour, self.komi, tuple(bars)))

    def search(
        self, colour: int, bars: Sequence[Bar] = (), on_batch: Callable[[], None] = lambda: None
    ) -> float:
        """Think for one move. Returns the time that was allowed, in seconds."""
        start_s = time.monotonic()
        moves_left = max(_LEAST_MOVES_LEFT, int(np.count_nonzero(self.board.stones == 0)) // 2)
        budget_s = self.clocks[colour].budget_s(moves_left, self.lag_s)
        visits = self.visits or (DEFAULT_VISITS if math.isinf(budget_s) else None)
        self.look(colour, bars)
        # After a pass, the dead stones may have to be found too.
        deadline_s = start_s + budget_s * (0.5 if self.board.passes else 1.0)
        while time.monotonic() < deadline_s and self.analyst.think(visits):
            on_batch()
        return budget_s

    def choose(self, colour: int, budget_s: float, cleanup: bool = False) -> int | None:
        """The move, after `search`. None resigns."""
        board, candidates = self.board_for(colour), self.analyst.searcher.candidates()
        if not cleanup and is_hopeless(board, candidates[0], self.resign_below, self.analyst.knows_komi):
            return None
        visits = scoring.CAREFUL_VISITS if budget_s > _HURRY_S else 1
        must_capture = cleanup or self.captures_dead_stones
        move = choose_move(
            board, self.komi, candidates, lambda: self.count(visits), must_capture, self.analyst.knows_komi
        )
        return move if any(item.move == move for item in candidates) else candidates[0].move  # pass is barred

    def play_own_move(
        self,
        colour: int,
        bars: Sequence[Bar] = (),
        on_batch: Callable[[], None] = lambda: None,
        cleanup: bool = False,
    ) -> int | None:
        start_s = time.monotonic()
        move = self.choose(colour, self.search(colour, bars, on_batch), cleanup)
        if move is not None:
            self.add(Move(colour, move))
        self.clocks[colour].charge(time.monotonic() - start_s + self.lag_s)
        return move
