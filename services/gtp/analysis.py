"""The GTP commands that report what the engine thinks."""

import sys
import time
from functools import cache, partial

from sai_common.base.errors import SaiError
from sai_common.engine.player import Player
from sai_common.engine.raw import raw_views
from sai_common.engine.scoring import dead_stones
from sai_common.engine.search import GameSearch
from sai_services.gtp.protocol import Connection, Handler, expect, parse_colour
from sai_services.gtp.reports import Reporter, format_move, parse_request, raw_report


class AnalysisCommands:
    """The handlers that stream a player's search."""

    def __init__(self, player: Player, connection: Connection) -> None:
        self._player, self._connection = player, connection
        self.refused_size: int | None = None
        """A program that ignores the refusal would draw the analysis on its own board, as if it were true."""
        self._next_report_s = 0.0
        self.handlers: dict[str, Handler] = {
            "lz-analyze": partial(self._analyze, is_kata=False),
            "kata-analyze": partial(self._analyze, is_kata=True),
            "lz-genmove_analyze": partial(self._genmove_analyze, is_kata=False),
            "kata-genmove_analyze": partial(self._genmove_analyze, is_kata=True),
            "kata-raw-nn": self._raw_nn,
            "heatmap": self._heatmap,
        }

    def _check_size(self) -> None:
        if self.refused_size is not None:
            raise SaiError(f"boardsize {self.refused_size} was refused; set a size that the net plays")

    def _start_reports(self, words: list[str], is_kata: bool) -> Reporter:
        self._check_size()
        player = self._player
        request = parse_request(words, player.board.to_move, player.size)
        self._connection.stream()
        self._next_report_s = time.monotonic() + request.interval_s
        ownership = cache(
            partial(dead_stones.black_ownership_after, player.net, player.position(request.colour))
        )
        return Reporter(request, player.size, is_kata, player.net.knows_komi, ownership)

    def _report_if_due(self, reporter: Reporter) -> None:
        if time.monotonic() >= self._next_report_s:
            self._connection.stream(
                reporter.line(self._player.analyst.candidates(), self._player.analyst.search)
            )
            self._next_report_s = time.monotonic() + reporter.request.interval_s

    def _analyze(self, words: list[str], is_kata: bool) -> None:
        reporter, analyst, wait_s = self._start_reports(words, is_kata), self._player.analyst, 0.0
        analyst.look_at(
            self._player.position(reporter.request.colour, reporter.request.bars), wants_lead=True
        )
        while not self._connection.has_input(wait_s):
            wait_s = 0.0 if analyst.think(None) else reporter.request.interval_s  # the tree is full
            self._report_if_due(reporter)

    def _genmove_analyze(self, words: list[str], is_kata: bool) -> str:
        reporter = self._start_reports(words, is_kata)
        request = reporter.request
        move = self._player.play_own_move(
            request.colour, request.bars, partial(self._report_if_due, reporter)
        )
        analyst = self._player.analyst
        self._connection.stream(reporter.line(analyst.candidates(first_move=move), analyst.search))
        return f"play {format_move(move, self._player.size)}"

    def _raw_nn(self, words: list[str]) -> str:
        *colour, which = expect(words, 1, 2)
        if which.lower() not in ("all", *"01234567"):
            raise SaiError("syntax error: the symmetry must be from 0 to 7, or all")
        self._check_size()
        views = raw_views(
            self._player.net, self._player.position(parse_colour(colour[0]) if colour else None)
        )
        return "\n".join(
            raw_report(number, view)
            for number, view in enumerate(views)
            if which.lower() in ("all", str(number))
        )

    def _heatmap(self, words: list[str]) -> None:
        """As Leela Zero writes it, to standard error: the policy in thousandths, and the mover's win rate."""
        expect(words, 0, 1)
        self._check_size()
        player = self._player
        *points, passing = (round(1000 * share) for share in player.net.policy(player.board).tolist())
        rows = [points[start : start + player.size] for start in range(0, len(points), player.size)]
        win_rate = GameSearch(player.net, player.analyst.agent, 1).run(player.position(), 1)[0].mover_win_rate
        lines = ["".join(f"{share:3} " for share in row) for row in reversed(rows)]
        print(*lines, f"pass: {passing}", f"winrate: {win_rate:f}", sep="\n", file=sys.stderr, flush=True)
