"""The commands of the GTP engine."""

import time
from functools import partial
from pathlib import Path

import numpy as np

from sai_common.arrays import Array
from sai_common.config import MAX_KOMI
from sai_common.engine import handicap, scoring
from sai_common.engine.clock import TimeControl
from sai_common.engine.player import Player
from sai_common.errors import SaiError
from sai_common.files import write_atomically
from sai_common.go import sgf
from sai_common.go.board import IllegalMoveError
from sai_common.go.record import Move, SetUp, format_result
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.vertices import COLUMNS, format_vertex, parse_vertex
from sai_common.strength.match import match_search
from sai_services.gtp.protocol import (
    Connection,
    Handler,
    expect,
    parse_colour,
    parse_count,
    parse_number,
    warn,
)
from sai_services.gtp.reports import Reporter, parse_request


class GtpEngine:
    def __init__(
        self, player: Player, connection: Connection, name: str, version: str, margin_weight: float | None
    ) -> None:
        self._player, self._analyst, self._size = player, player.analyst, player.analyst.size
        self._connection, self._margin_weight = connection, margin_weight
        self.handlers: dict[str, Handler] = {
            "protocol_version": lambda _: "2",  # LizzieYzy wants it first
            "name": lambda _: name,
            "version": lambda _: version,
            "known_command": lambda words: str(expect(words, 1)[0].lower() in self.handlers).lower(),
            "list_commands": lambda _: "\n".join(self.handlers),
            "quit": lambda _: connection.close(),
            "boardsize": self._boardsize,
            "query_boardsize": lambda _: str(self._size),
            "clear_board": lambda _: player.new_game(),
            "clear_cache": lambda _: self._analyst.forget(),
            "komi": lambda words: self._set_komi(parse_number(expect(words, 1)[0], -MAX_KOMI, MAX_KOMI)),
            "get_komi": lambda _: str(player.komi),
            "fixed_handicap": partial(self._place_handicap, is_free=False),
            "place_free_handicap": partial(self._place_handicap, is_free=True),
            "set_free_handicap": self._set_free_handicap,
            "play": self._play,
            "genmove": partial(self._genmove, cleanup=False),
            "kgs-genmove_cleanup": partial(self._genmove, cleanup=True),
            "reg_genmove": self._reg_genmove,
            "undo": self._undo,
            "time_settings": self._time_settings,
            "kgs-time_settings": self._kgs_time_settings,
            "time_left": self._time_left,
            "kgs-game_over": lambda _: None,
            "final_score": lambda _: format_result(player.count().cleaned.black_area_lead() - player.komi),
            "final_status_list": self._final_status_list,
            "list_stones": lambda words: self._vertices(
                player.board.stones == parse_colour(expect(words, 1)[0])
            ),
            "showboard": self._showboard,
            "loadsgf": self._loadsgf,
            "printsgf": self._printsgf,
            "lz-setoption": self._setoption,
            "lz-analyze": partial(self._analyze, is_kata=False),
            "kata-analyze": partial(self._analyze, is_kata=True),
            "lz-genmove_analyze": partial(self._genmove_analyze, is_kata=False),
            "kata-genmove_analyze": partial(self._genmove_analyze, is_kata=True),
        }

    def _vertices(self, is_listed: Array) -> str:
        return " ".join(format_vertex(point, self._size) for point in np.flatnonzero(is_listed).tolist())

    def _format_move(self, move: int | None) -> str:
        return "resign" if move is None else format_vertex(move, self._size)

    def _boardsize(self, words: list[str]) -> None:
        size = parse_count(expect(words, 1)[0])
        try:
            self._analyst.require_size(size)
        except SaiError as error:
            warn(str(error))
            raise SaiError("unacceptable size") from error  # programs look for these very words
        self._player.new_game()

    def _set_komi(self, komi: float) -> None:
        self._player.komi = komi
        if not self._analyst.knows_komi and (known := self._analyst.net.notes.get("komi")) != komi:
            warn(f"this net has a single head, and always plays for its own komi ({known or 'unknown'})")

    def _add_handicap(self, points: list[int]) -> None:
        if self._player.board.stones.any():
            raise SaiError("board not empty")
        self._player.load([SetUp(tuple((point, BLACK) for point in points), WHITE)])

    def _place_handicap(self, words: list[str], is_free: bool) -> str:
        count = parse_count(expect(words, 1)[0])
        points = (
            handicap.free_points(self._analyst, count)
            if is_free
            else handicap.fixed_points(self._size, count)
        )
        self._add_handicap(points)
        return " ".join(map(self._format_move, points))

    def _set_free_handicap(self, words: list[str]) -> None:
        points, pass_move = [parse_vertex(word, self._size) for word in words], self._size**2
        if not 2 <= len(set(points)) == len(points) < pass_move or pass_move in points:
            raise SaiError("bad vertex list")
        self._add_handicap(points)

    def _play(self, words: list[str]) -> None:
        colour, vertex = parse_colour(expect(words, 2)[0]), words[1]
        try:
            if vertex.lower() != "resign":  # which is not a move
                self._player.add(Move(colour, parse_vertex(vertex, self._size)))
        except IllegalMoveError as error:
            raise SaiError("illegal move") from error

    def _genmove(self, words: list[str], cleanup: bool) -> str:
        return self._format_move(
            self._player.play_own_move(parse_colour(expect(words, 1)[0]), cleanup=cleanup)
        )

    def _reg_genmove(self, words: list[str]) -> str:
        colour = parse_colour(expect(words, 1)[0])
        return self._format_move(self._player.choose(colour, self._player.search(colour)))

    def _undo(self, _: list[str]) -> None:
        if not self._player.undo():
            raise SaiError("cannot undo")

    def _time_settings(self, words: list[str]) -> None:
        main_s, period_s, stones = (
            parse_number(expect(words, 3)[0]),
            parse_number(words[1]),
            parse_count(words[2]),
        )
        is_unlimited = (period_s > 0 and stones == 0) or main_s == period_s == 0
        self._player.set_time_control(
            TimeControl() if is_unlimited else TimeControl(main_s, period_s, stones)
        )

    def _kgs_time_settings(self, words: list[str]) -> None:
        kind, values = expect(words, 1, 4)[0].lower(), words[1:]
        if kind == "none":
            self._player.set_time_control(TimeControl())
        elif kind == "absolute":
            self._player.set_time_control(TimeControl(parse_number(expect(values, 1)[0])))
        elif kind == "canadian":
            self._time_settings(values)
        elif kind == "byoyomi":
            main_s, period_s, periods = (
                parse_number(expect(values, 3)[0]),
                parse_number(values[1]),
                parse_count(values[2]),
            )
            self._player.set_time_control(TimeControl(main_s, period_s if periods else 0.0, periods=periods))
        else:
            raise SaiError("syntax error: the time system must be none, absolute, byoyomi or canadian")

    def _time_left(self, words: list[str]) -> None:
        colour, seconds = parse_colour(expect(words, 3)[0]), parse_number(words[1], -(2**31))
        self._player.clocks[colour].set_left(max(0.0, seconds), parse_count(words[2]))

    def _final_status_list(self, words: list[str]) -> str:
        status, board = expect(words, 1)[0].lower(), self._player.board
        if status not in ("alive", "dead", "seki"):
            raise SaiError("syntax error: the status must be alive, dead or seki")
        count, groups = self._player.count(), board.groups()
        seki = scoring.in_seki(count.cleaned)
        is_listed = {"dead": count.dead, "seki": seki, "alive": (board.stones != EMPTY) & ~count.dead & ~seki}
        return "\n".join(self._vertices(groups == group) for group in np.unique(groups[is_listed[status]]))

    def _showboard(self, _: list[str]) -> str:
        letters = f"   {' '.join(COLUMNS[: self._size])}"
        rows = [
            f"{self._size - index:2} {row}" for index, row in enumerate(str(self._player.board).splitlines())
        ]
        mover = "Black (X)" if self._player.board.to_move == BLACK else "White (O)"
        return "\n".join(["", letters, *rows, letters, f"{mover} to move, komi {self._player.komi:g}"])

    def _loadsgf(self, words: list[str]) -> str:
        has_number = len(expect(words, 1, 100)) > 1 and words[-1].lstrip("-").isdigit()
        stop = parse_count(words[-1], 1) if has_number else 2**31
        try:
            game = sgf.read_sgf(Path(" ".join(words[: -1 if has_number else None])))
            self._analyst.require_size(game.size)
            if game.problem and stop > len(game.move_nodes) + 1:
                raise SaiError(game.problem)
        except (SaiError, OSError) as error:
            raise SaiError(f"cannot load file: {getattr(error, 'strerror', error)}") from error
        later = [(index, step) for index, step in enumerate(game.steps) if isinstance(step, Move)][stop - 1 :]
        self._player.load(game.steps[: later[0][0] if later else None])
        if later:
            self._player.board.to_move = later[0][1].colour
        if game.komi is not None:
            self._set_komi(game.komi)
        for warning in game.warnings:
            warn(warning)
        return "black" if self._player.board.to_move == BLACK else "white"

    def _printsgf(self, words: list[str]) -> str | None:
        nodes = [sgf.step_node(step, self._size) for step in self._player.steps]
        data = sgf.format_game(self._size, self._player.komi, nodes, {})
        if words in ([], ["-"]):
            return data.decode().strip()
        write_atomically(Path(" ".join(words)), data)
        return None

    def _setoption(self, words: list[str]) -> str | None:
        player, agent = self._player, self._analyst.agent
        values = {
            "visits": player.visits or 0,
            "lambda": agent.agent_lambda,
            "lagbuffer": round(100 * player.lag_s),
            "resign percentage": 100 * player.resign_below,
        }
        if not words:
            return "\n".join(f"option name {name} value {value:g}" for name, value in values.items())
        name, _, value = " ".join(words).lower().removeprefix("name ").partition(" value ")
        if name in ("visits", "playouts"):
            player.visits = parse_count(value) or None
        elif name == "lambda":
            self._analyst.set_agent(match_search(1, parse_number(value, 0, 1), self._margin_weight))
        elif name == "lagbuffer":
            player.lag_s = parse_number(value) / 100
        elif name == "resign percentage":
            player.resign_below = parse_number(value, 0, 50) / 100
        else:
            raise SaiError(f"unknown option; write `name NAME value VALUE` with one of: {', '.join(values)}")
        return None

    def _start_reports(self, words: list[str], is_kata: bool) -> Reporter:
        request, ownership = parse_request(words, self._player.board.to_move, self._size), None
        self._connection.stream()
        if request.ownership:
            board = self._player.board_for(request.colour)
            ownership = self._analyst.predicted_black_ownership(board)
            if ownership is None:
                ownership = scoring.expected_black_ownership(self._analyst, board, visits=1)
        self._next_report_s = time.monotonic() + request.interval_s
        return Reporter(request, self._size, is_kata, self._analyst.knows_komi, ownership)

    def _report_if_due(self, reporter: Reporter) -> None:
        if time.monotonic() >= self._next_report_s:
            self._connection.stream(reporter.line(self._analyst.searcher.candidates()))
            self._next_report_s = time.monotonic() + reporter.request.interval_s

    def _analyze(self, words: list[str], is_kata: bool) -> None:
        reporter, wait_s = self._start_reports(words, is_kata), 0.0
        self._player.look(reporter.request.colour, reporter.request.bars)
        while not self._connection.has_input(wait_s):
            wait_s = 0.0 if self._analyst.think(None) else reporter.request.interval_s  # the tree is full
            self._report_if_due(reporter)

    def _genmove_analyze(self, words: list[str], is_kata: bool) -> str:
        reporter = self._start_reports(words, is_kata)
        request = reporter.request
        move = self._player.play_own_move(
            request.colour, request.bars, partial(self._report_if_due, reporter)
        )
        candidates = sorted(self._analyst.searcher.candidates(), key=lambda item: item.move != move)
        self._connection.stream(reporter.line(candidates))
        return f"play {self._format_move(move)}"
