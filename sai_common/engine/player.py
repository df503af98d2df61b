"""A game in progress, and the engine that plays in it. It knows nothing of GTP."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from sai_common.arrays import Array
from sai_common.config import SearchConfig
from sai_common.engine.analyst import Analyst
from sai_common.engine.clock import Clock, TimeControl
from sai_common.engine.levels import Level, impulsive_move
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Bar, Position, usual_komi
from sai_common.engine.scoring import dead_stones, decision
from sai_common.engine.scoring.result import Count, count_game
from sai_common.engine.search import GameSearch
from sai_common.errors import SaiError
from sai_common.go.board import Board
from sai_common.go.record import Move, Step, apply_step, board_after
from sai_common.go.rule_sets import AREA
from sai_common.go.state import BLACK, WHITE

DEFAULT_VISITS = 1000
_HURRY_S, _HURRY_POINTS = 2.0, 81  # what a careful count may take, on a board of so many points
_LEAST_MOVES_LEFT = 8
_CHECK_VISITS = 200


class Player:
    """The engine at the board: it holds the game, the clocks and the options, and chooses moves."""

    def __init__(self, net: LoadedNet, agent: SearchConfig, visits: int | None = None) -> None:
        self.analyst = Analyst(net, agent)
        self.visits = visits
        """None lets the clock decide, or without a clock takes DEFAULT_VISITS."""
        self.most_seconds = math.inf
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
        self.set_time_control(self._control)
        self.analyst.forget()

    def load(self, steps: Sequence[Step], to_move: int | None = None) -> None:
        self.board, self.steps = board_after(self.size, steps), list(steps)
        self.board.to_move = to_move or self.board.to_move
        self._dead: Array | None = None

    def add(self, step: Step) -> None:
        apply_step(self.board, step, self.rules)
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
        return Position(self.size, tuple(self.steps), to_move, self.komi, self.rules, tuple(bars))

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
        if not 2 <= count < board.pass_move:
            raise SaiError("invalid number of stones")
        for _ in range(count):
            board.to_move = BLACK
            points.append(int(self.net.policy(board)[:-1].argmax()))
            board.play(points[-1])
        return points

    def search(self, position: Position, on_batch: Callable[[], None] | None = None) -> float:
        """Think for one move. Returns the time that was allowed, in seconds."""
        start_s = time.monotonic()
        moves_left = max(_LEAST_MOVES_LEFT, int(np.count_nonzero(self.board.stones == 0)) // 2)
        budget_s = min(self.clocks[position.to_move].budget_s(moves_left, self.lag_s), self.most_seconds)
        visits = self.visits or (DEFAULT_VISITS if math.isinf(budget_s) else None)
        self.analyst.look_at(position, wants_lead=on_batch is not None)
        # After a pass, the dead stones may have to be found too.
        deadline_s = start_s + budget_s * (0.5 if self.board.passes else 1.0)
        while time.monotonic() < deadline_s and self.analyst.think(visits):
            if on_batch:
                on_batch()
        return budget_s

    def _turn(self, position: Position, is_hurried: bool) -> decision.Turn:
        def search_move(move: int) -> float:
            others = Bar(position.to_move, tuple(set(range(self.size**2 + 1)) - {move}), 1)
            visits = 2 if is_hurried else _CHECK_VISITS
            search = GameSearch(self.net, self.analyst.agent, visits)
            search.run(position._replace(bars=(others,)), visits)
            return search.tree.candidates()[0].mover_lead

        board = self.board.copy()
        board.to_move = position.to_move
        return decision.Turn(
            board,
            position.full_komi,
            self.analyst.search.tree.candidates(),
            lambda: board.without(dead_stones.find(self.net, board, "glance" if is_hurried else "usual")),
            search_move,
            self.net.knows_komi,
            is_hurried,
        )

    def choose(self, position: Position, budget_s: float, cleanup: bool = False) -> int | None:
        """The move, after `search`. None resigns."""
        is_short_of_time = budget_s < _HURRY_S * max(self.size**2 / _HURRY_POINTS, 1)
        turn = self._turn(position, is_short_of_time or self._is_careless)
        if not cleanup and decision.is_hopeless(turn, self.resign_below):
            return None
        move = self._considered_move(
            decision.with_variety(turn, self.variety_points, self._rng), position, cleanup
        )
        if self._temperature and move != turn.board.pass_move and not (turn.board.passes or position.bars):
            return impulsive_move(self.net, turn.board, move, self._temperature, self._rng)
        return move

    def _considered_move(self, turn: decision.Turn, position: Position, cleanup: bool) -> int:
        if position.rules.counts_territory and self.net.knows_komi:
            return decision.choose_territory_move(turn)
        must_capture = cleanup or self.captures_dead_stones or not position.rules.removes_dead_stones
        move = decision.choose_area_move(turn, must_capture)
        is_barred = all(item.move != move for item in turn.candidates)
        return turn.candidates[0].move if is_barred else move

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
        move = self.choose(position, self.search(position, on_batch), cleanup)
        if move is not None:
            self.add(Move(colour, move))
        self.clocks[colour].charge(time.monotonic() - start_s + self.lag_s)
        return move
