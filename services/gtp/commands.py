"""The commands of the GTP engine that set up, play and count a game."""

import json
from functools import partial
from pathlib import Path

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.base.files import write_atomically
from sai_common.base.writable import check_writable
from sai_common.config.values import MAX_KOMI
from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.engine.position import Position
from sai_common.go import handicap, rule_sets
from sai_common.go.board import IllegalMoveError
from sai_common.go.judging import counting
from sai_common.go.records import sgf
from sai_common.go.records.sealing import record_kind, sealed
from sai_common.go.state import BLACK, EMPTY
from sai_common.go.steps import Move, SetUp, board_after, format_result
from sai_common.go.vertices import COLUMNS, format_vertex, parse_vertex
from sai_services.gtp.analysis import AnalysisCommands
from sai_services.gtp.options import OptionCommands
from sai_services.gtp.protocol import (
    Connection,
    Handler,
    expect,
    parse_colour,
    parse_count,
    parse_number,
    warn,
)
from sai_services.gtp.reports import format_move

_SAVED_GAME = record_kind("the game")


class GtpEngine:
    """Every GTP command, by name, on one player."""

    def __init__(
        self,
        nets: Nets,
        player: Player,
        connection: Connection,
        name: str,
        version: str,
        margin_weight: float | None,
    ) -> None:
        self._nets, self._player = nets, player
        self._rules = player.rules  # a record's own last only as long as its game
        self._analysis = AnalysisCommands(player, connection)
        self.handlers: dict[str, Handler] = {
            "protocol_version": lambda _: "2",  # LizzieYzy wants it first
            "name": lambda _: name,
            "version": lambda _: version,
            "known_command": lambda words: str(expect(words, 1)[0].lower() in self.handlers).lower(),
            "list_commands": lambda _: "\n".join(self.handlers),
            "quit": lambda _: connection.close(),
            "boardsize": self._boardsize,
            "query_boardsize": lambda _: str(player.size),
            "clear_board": lambda _: self._new_game(player.size),
            "clear_cache": self._clear_cache,
            "komi": lambda words: self._set_komi(parse_number(expect(words, 1)[0], -MAX_KOMI, MAX_KOMI)),
            "get_komi": lambda _: str(player.komi),
            "kgs-rules": lambda words: self._set_rules(rule_sets.parse_rules(" ".join(expect(words, 1, 3)))),
            "kata-set-rules": self._kata_set_rules,
            "kata-set-rule": lambda words: self._set_rule_fields({expect(words, 2)[0]: words[1]}),
            "kata-get-rules": lambda _: json.dumps(
                rule_sets.as_katago_fields(player.rules), separators=(",", ":")
            ),
            "fixed_handicap": partial(self._place_handicap, is_free=False),
            "place_free_handicap": partial(self._place_handicap, is_free=True),
            "set_free_handicap": self._set_free_handicap,
            "set_position": self._set_position,
            "play": self._play,
            "genmove": partial(self._genmove, cleanup=False),
            "kgs-genmove_cleanup": partial(self._genmove, cleanup=True),
            "reg_genmove": self._reg_genmove,
            "undo": self._undo,
            "stop": lambda _: None,  # like any line, it ends an analysis
            "kgs-game_over": lambda _: None,
            "final_score": lambda _: format_result(player.count().black_margin),
            "final_status_list": self._final_status_list,
            "list_stones": lambda words: self._vertices(
                player.board.stones == parse_colour(expect(words, 1)[0])
            ),
            "showboard": self._showboard,
            "loadsgf": self._loadsgf,
            "printsgf": self._printsgf,
            **OptionCommands(player, margin_weight).handlers,
            **self._analysis.handlers,
        }

    def _vertices(self, is_listed: Array) -> str:
        return " ".join(
            format_vertex(point, self._player.size) for point in np.flatnonzero(is_listed).tolist()
        )

    def _new_game(self, size: int) -> None:
        self._player.new_game(self._nets.on_board(size))
        self._player.rules = self._rules

    def _clear_cache(self, _: list[str]) -> None:
        self._player.analyst.forget()
        self._nets.clear_caches()

    def _boardsize(self, words: list[str]) -> None:
        size = parse_count(expect(words, 1)[0])
        try:
            self._new_game(size)
        except SaiError as error:
            self._analysis.refused_size = size
            warn(str(error))
            raise SaiError("unacceptable size") from error  # programs look for these very words
        self._analysis.refused_size = None

    def _set_komi(self, komi: float) -> None:
        self._player.given_komi, net = komi, self._player.net
        if not net.knows_komi and (known := net.net.notes.get("komi")) != komi:
            warn(f"this net has a single head, and always plays for its own komi ({known or 'unknown'})")

    def _set_rules(self, rules: rule_sets.RuleSet) -> None:
        self._rules = self._player.rules = rules
        for warning in rules.warnings:
            warn(warning)

    def _set_rule_fields(self, fields: dict[str, object]) -> None:
        self._set_rules(rule_sets.with_katago_fields(self._player.rules, fields))

    def _kata_set_rules(self, words: list[str]) -> None:
        text = " ".join(expect(words, 1, 100))
        if not text.startswith("{"):
            return self._set_rules(rule_sets.parse_rules(text))
        try:
            return self._set_rule_fields(json.loads(text))
        except (ValueError, RecursionError) as error:
            raise SaiError(f"syntax error: the rules are not JSON: {error}") from error

    def _add_handicap(self, points: list[int]) -> None:
        if self._player.board.stones.any():
            raise SaiError("board not empty")
        self._player.load([handicap.handicap_step(points)])
        self._player.stated_handicap = len(points)

    def _place_handicap(self, words: list[str], is_free: bool) -> str:
        count, size = parse_count(expect(words, 1)[0]), self._player.size
        points = self._player.free_handicap(count) if is_free else handicap.fixed_points(size, count)
        self._add_handicap(points)
        return " ".join(format_vertex(point, size) for point in points)

    def _set_free_handicap(self, words: list[str]) -> None:
        points = [parse_vertex(word, self._player.size) for word in words]
        most = pass_move = self._player.size**2
        if not 2 <= len(set(points)) == len(points) < most or pass_move in points:
            raise SaiError("bad vertex list")
        self._add_handicap(points)

    def _set_position(self, words: list[str]) -> None:
        if len(words) % 2:
            raise SaiError("syntax error: give pairs of a colour and a vertex")
        size, pairs = self._player.size, zip(words[::2], words[1::2], strict=True)
        stones = {parse_vertex(vertex, size): parse_colour(colour) for colour, vertex in pairs}
        if 2 * len(stones) != len(words) or size * size in stones:
            raise SaiError("bad vertex list")
        steps = [SetUp(tuple(stones.items()))] if stones else []
        board_after(size, steps)  # so that a refusal keeps the game
        self._new_game(size)
        self._player.load(steps)

    def _play(self, words: list[str]) -> None:
        colour, vertex = parse_colour(expect(words, 2)[0]), words[1]
        try:
            if vertex.lower() != "resign":  # which is not a move
                self._player.add(Move(colour, parse_vertex(vertex, self._player.size)))
        except IllegalMoveError as error:
            raise SaiError("illegal move") from error

    def _genmove(self, words: list[str], cleanup: bool) -> str:
        move = self._player.play_own_move(parse_colour(expect(words, 1)[0]), cleanup=cleanup)
        return format_move(move, self._player.size)

    def _reg_genmove(self, words: list[str]) -> str:
        position = self._player.position(parse_colour(expect(words, 1)[0]))
        return format_move(self._player.choose_move(position), self._player.size)

    def _undo(self, _: list[str]) -> None:
        if not self._player.undo():
            raise SaiError("cannot undo")

    def _final_status_list(self, words: list[str]) -> str:
        status, board = expect(words, 1)[0].lower(), self._player.board
        if status not in ("alive", "dead", "seki"):
            raise SaiError("syntax error: the status must be alive, dead or seki")
        dead, groups = self._player.dead(), board.groups()
        seki = counting.in_seki(board.without(dead))
        is_listed = {"dead": dead, "seki": seki, "alive": (board.stones != EMPTY) & ~dead & ~seki}
        return "\n".join(self._vertices(groups == group) for group in np.unique(groups[is_listed[status]]))

    def _showboard(self, _: list[str]) -> str:
        board = self._player.board
        letters = f"   {' '.join(COLUMNS[: board.size])}"
        rows = [f"{board.size - index:2} {row}" for index, row in enumerate(str(board).splitlines())]
        mover = "Black (X)" if board.to_move == BLACK else "White (O)"
        return "\n".join(["", letters, *rows, letters, f"{mover} to move, komi {self._player.komi:g}"])

    def _loadsgf(self, words: list[str]) -> str:
        has_number = len(expect(words, 1, 100)) > 1 and words[-1].lstrip("-").isdigit()
        stop = parse_count(words[-1], 1) if has_number else 2**31
        try:
            game = sgf.read_sgf(
                Path(" ".join(words[: -1 if has_number else None])), usual_rules=self._named_rules()
            )
            if game.problem and stop > len(game.move_nodes) + 1:
                raise SaiError(game.problem)
            if game.size != self._player.size:
                self._new_game(game.size)
        except (SaiError, OSError) as error:
            raise SaiError(f"cannot load file: {getattr(error, 'strerror', error)}") from error
        position = Position.of_record(game, stop - 1)
        self._player.load(position.steps, position.to_move)
        self._player.stated_handicap = position.stated_handicap
        self._player.rules, self._analysis.refused_size = game.rules or self._rules, None
        if game.komi is not None:
            self._set_komi(game.komi)
        for warning in game.warnings:
            warn(warning)
        return "black" if self._player.board.to_move == BLACK else "white"

    def _named_rules(self) -> rule_sets.RuleSet | None:
        return None if self._rules == rule_sets.AREA else self._rules

    def _printsgf(self, words: list[str]) -> str | None:
        now = self._player.position()
        data = sgf.format_steps(now.size, now.komi, now.rules, now.steps, {}, now.handicap)
        if words in ([], ["-"]):
            return data.decode().strip()
        check_writable(path := Path(" ".join(words)), _SAVED_GAME)
        write_atomically(path, sealed(data, _SAVED_GAME))
        return None
