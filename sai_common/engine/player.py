"""A game in progress, and the engine that plays in it. It knows nothing of GTP."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.config.search import SearchConfig
from sai_common.engine.analyst import Analyst
from sai_common.engine.clock import Clock, TimeControl
from sai_common.engine.deadline import Deadline
from sai_common.engine.early_stop import EarlyStop
from sai_common.engine.levels import Level, impulsive_move
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Bar, Position, usual_komi
from sai_common.engine.scoring import dead_stones, decision
from sai_common.engine.scoring.result import Count, count_game
from sai_common.engine.scoring.turn import Turn
from sai_common.go.board import Board
from sai_common.go.rule_sets import AREA
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, Step, apply_step, board_after

DEFAULT_VISITS = 1000
_NO_LIMIT = 2**40  # programs send KataGo's 2**50 to lift one
_LEAST_MOVES_LEFT = 8
_LATE_SEARCH_SHARE = 0.6  # the rest is for deciding whether to pass


class Player:
    """The engine at the board: it holds the game, the clocks and the options, and chooses moves."""

    def __init__(self, net: LoadedNet, agent: SearchConfig, visits: int | None = None) -> None:
        self.analyst = Analyst(net, agent)
        self.visits = visits
        """None lets the clock decide, or without a clock takes DEFAULT_VISITS."""
        self.playouts: int | None = None
        """A limit on the visits that are not kept from the move before."""
        self.most_seconds = math.inf
        self.stops_early = False
        self.given_komi: float | None = None
        self.rules = AREA
        self.resign_below = 0.01
        self.captures_dead_stones = False
        self.variety_points = 0.0
        self.lag_s = 0.1
        self._temperature, self._is_careless = 0.0, False
        self._control, self._rng = TimeControl(), np.random.default_rng()
        self.new_game()

    @classmethod
    def at(
        cls, position: Position, net: LoadedNet, agent: SearchConfig, visits: int | None = None
    ) -> "Player":
        player = cls(net, agent, visits)
        player.given_komi, player.rules = position.komi, position.rules
        player.load(position.steps, position.to_move)
        player.stated_handicap = position.stated_handicap
        return player

    @property
    def net(self) -> LoadedNet:
        return self.analyst.net

    @property
    def size(self) -> int:
        return self.net.size

    @property
    def komi(self) -> float:
        return usual_komi(self.size, self.rules) if self.given_komi is None else self.given_komi

    def set_level(self, level: Level) -> None:
        self.visits, self.variety_points = level.visits, level.variety_points
        self._temperature, self._is_careless = level.temperature, level.is_careless

    def set_agent(self, agent: SearchConfig) -> None:
        self.analyst = Analyst(self.net, agent)

    def new_game(self, net: LoadedNet | None = None) -> None:
        """`net` may be for another board."""
        if net and net is not self.net:
            self.analyst = Analyst(net, self.analyst.agent)
        self.load([])
        self.stated_handicap: int | None = None
        self.set_time_control(self._control)
        self.analyst.forget()

    def load(self, steps: Sequence[Step], to_move: int | None = None) -> None:
        self.board, self.steps = board_after(self.size, steps), list(steps)
        self.board.to_move = to_move or self.board.to_move
        self._dead: Array | None = None

    def add(self, step: Step) -> None:
        """Whoever sends the step is the referee, so it need only be legal under some rules."""
        apply_step(self.board, step, self.rules.for_records())
        self.steps.append(step)
        self._dead = None

    def undo(self) -> bool:
        """Take back the last move. Stones that were set up before it, as a handicap is, stay."""
        moves = [index for index, step in enumerate(self.steps) if isinstance(step, Move)]
        if moves:
            self.load(self.steps[: moves[-1]])
        return bool(moves)

    def set_time_control(self, control: TimeControl) -> None:
        self._control, self.clocks = control, {colour: Clock(control) for colour in (BLACK, WHITE)}

    def position(self, colour: int | None = None, bars: Sequence[Bar] = ()) -> Position:
        to_move = colour or self.board.to_move
        return Position(
            self.size,
            tuple(self.steps),
            to_move,
            self.komi,
            self.rules,
            tuple(bars),
            False,
            self.stated_handicap,
        )

    def dead(self) -> Array:
        """bool [point]. It is kept until the position changes, so that it and the score always agree."""
        if not self.rules.removes_dead_stones:
            return np.zeros(self.size**2, bool)
        self._dead = dead_stones.find(self.net, self.board) if self._dead is None else self._dead
        return self._dead

    def count(self) -> Count:
        return count_game(self.net, self.position(), self.dead())

    def free_handicap(self, count: int) -> list[int]:
        """The net's choice, stone by stone."""
        board, points = Board(self.size), []
        if not 2 <= count < board.points:
            raise SaiError("invalid number of stones")
        for _ in range(count):
            board.to_move = BLACK
            points.append(int(self.net.policy(board)[:-1].argmax()))
            board.play(points[-1])
        return points

    def warm_up(self) -> None:
        """Load, or compile, all that the choice of a move needs, before any clock runs."""
        board = Board(self.size, [0])
        board.without(dead_stones.find(self.net, board)).black_area_lead()

    def _most_visits(self, has_clock: bool) -> int | None:
        """For a search that has just been pointed at its position."""
        kept = self.analyst.search.visits - 1
        limits = [self.visits, self.playouts and kept + self.playouts]
        given = [limit for limit in limits if limit and limit < _NO_LIMIT]
        return min(given, default=None if has_clock else DEFAULT_VISITS)

    def _searched(self, position: Position, on_batch: Callable[[], None] | None) -> Turn:
        moves_left = max(_LEAST_MOVES_LEFT, int(np.count_nonzero(self.board.stones == 0)) // 2)
        budget_s = min(self.clocks[position.to_move].budget_s(moves_left, self.lag_s), self.most_seconds)
        deadline, has_clock = (
            Deadline(time.monotonic() + budget_s, on_check=on_batch),
            math.isfinite(budget_s),
        )
        turn = Turn(position, self.analyst.search, deadline, self._is_careless)
        if has_clock and not turn.looks_open:
            deadline = deadline.share(_LATE_SEARCH_SHARE)
        self.analyst.look_at(
            position._replace(is_resumed=turn.board.passes > 0), wants_lead=on_batch is not None
        )
        visits = self._most_visits(has_clock)
        early_stop = EarlyStop(self.analyst.search.tree, turn.board, visits, deadline)
        while not deadline.has_passed() and self.analyst.think(visits):
            if on_batch:
                on_batch()
            if self.stops_early and early_stop.is_due():
                break
        turn.candidates = self.analyst.search.tree.candidates()
        return turn

    def choose_move(
        self, position: Position, on_batch: Callable[[], None] | None = None, cleanup: bool = False
    ) -> int | None:
        """None resigns. All of it keeps to the mover's clock, which it does not charge."""
        turn = self._searched(position, on_batch)
        board = turn.board
        if not cleanup and decision.is_hopeless(turn, self.resign_below):
            return None
        turn.candidates = decision.with_variety(
            turn.candidates, board.pass_move, self.variety_points, self._rng
        )
        must_capture = cleanup or self.captures_dead_stones or not position.rules.removes_dead_stones
        move = decision.choose_move(turn, must_capture)
        if self._temperature and move != board.pass_move and not (board.passes or position.bars):
            return impulsive_move(self.net, board, move, self._temperature, self._rng)
        return move

    def play_own_move(
        self,
        colour: int,
        bars: Sequence[Bar] = (),
        on_batch: Callable[[], None] | None = None,
        cleanup: bool = False,
    ) -> int | None:
        start_s, position = time.monotonic(), self.position(colour, bars)
        if cleanup and self.rules.counts_territory:  # stones are free once a game is resumed to settle it
            komi = position.full_komi + self.board.black_extra_stones
            position = position._replace(komi=komi, rules=AREA)
        move = self.choose_move(position, on_batch, cleanup)
        if move is not None:
            self.add(Move(colour, move))
        self.clocks[colour].charge(time.monotonic() - start_s + self.lag_s)
        return move
