"""Games in which an outside GTP engine takes part."""

import contextlib
import math
import re
import shlex
import subprocess
import sys
import threading
import time
from typing import NamedTuple, Protocol

from sai_common.base.errors import SaiError
from sai_common.config.selfplay import move_cap
from sai_common.engine.player import Player
from sai_common.go.state import BLACK
from sai_common.go.steps import COLOUR_LETTERS, Move, board_after
from sai_common.go.vertices import format_vertex, parse_vertex
from sai_common.go.views import black_sign
from sai_common.strength.match import MOVE_CAP_PER_POINT

_REPLY_TIMEOUT_S = 600


def split_command(command: str, platform: str = sys.platform) -> list[str]:
    """On Windows a backslash parts folders and escapes nothing, and an apostrophe may stand in a path."""
    if platform != "win32":
        return shlex.split(command)
    if command.count('"') % 2:
        raise ValueError("No closing quotation")
    words = re.findall(r"""'([^']*)'(?!\S)|((?:"[^"]*"|[^\s"])+)""", command)
    return [quoted or word.replace('"', "") for quoted, word in words]


class Contestant(Protocol):
    """What the referee needs of an engine."""

    def begin(self, komi: float) -> None: ...

    def tell(self, move: Move) -> None: ...

    def answer(self, colour: int) -> int | None:
        """Its move, which it has played on its own board. None resigns."""


class OwnEngine:
    """SAI's engine as a contestant, in this process."""

    def __init__(self, player: Player) -> None:
        self._player = player
        player.resign_below, player.captures_dead_stones = 0.0, True  # the referee counts every stone

    def begin(self, komi: float) -> None:
        self._player.new_game()
        self._player.given_komi = komi

    def tell(self, move: Move) -> None:
        self._player.add(move)

    def answer(self, colour: int) -> int | None:
        return self._player.play_own_move(colour)


class OutsideEngine:
    """Another program as a contestant, over GTP."""

    def __init__(self, command: str, size: int, seconds: float | None = None) -> None:
        self._command, self._size, self._seconds = command, size, seconds
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                split_command(command),
                stdin=pipe,
                stdout=pipe,
                stderr=subprocess.DEVNULL,
                text=True,
                errors="replace",
            )
        except (OSError, ValueError, IndexError) as error:
            raise SaiError(f"cannot start the engine `{command}`: {error}") from error

    def ask(self, command: str) -> str:
        assert self._process.stdin and self._process.stdout
        watchdog, lines = threading.Timer(_REPLY_TIMEOUT_S, self._process.kill), list[str]()
        watchdog.start()
        try:
            with contextlib.suppress(BrokenPipeError):
                self._process.stdin.write(f"{command}\n")
                self._process.stdin.flush()
            while (line := self._process.stdout.readline()) and (line.strip() or not lines):
                if lines or line.startswith(("=", "?")):  # some engines print a greeting first
                    lines.append(line.strip())
        finally:
            watchdog.cancel()
        if not lines or not lines[0].startswith("="):
            raise SaiError(
                f"`{self._command}` answered `{command}` with: {' '.join(lines) or 'nothing; it ended'}"
            )
        return "\n".join(lines)[1:].strip()

    def begin(self, komi: float) -> None:
        for command in (f"boardsize {self._size}", "clear_board", f"komi {komi:g}"):
            self.ask(command)
        if self._seconds:
            self.ask(f"time_settings 0 {self._seconds:g} 1")

    def tell(self, move: Move) -> None:
        self.ask(f"play {COLOUR_LETTERS[move.colour]} {format_vertex(move.point, self._size)}")

    def answer(self, colour: int) -> int | None:
        reply = self.ask(f"genmove {COLOUR_LETTERS[colour]}")
        return None if reply.lower() == "resign" else parse_vertex(reply, self._size)

    def close(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired, BrokenPipeError):
            self._process.communicate("quit\n", timeout=2)
        self._process.kill()
        self._process.wait()


class Timed:
    """A contestant, with the time that it has taken over its moves."""

    def __init__(self, contestant: Contestant) -> None:
        self.begin, self.tell, self._contestant = contestant.begin, contestant.tell, contestant
        self.seconds, self.moves = 0.0, 0

    def answer(self, colour: int) -> int | None:
        start_s, point = time.monotonic(), self._contestant.answer(colour)
        self.seconds, self.moves = self.seconds + time.monotonic() - start_s, self.moves + 1
        return point


class Outcome(NamedTuple):
    """One game of a contest."""

    black_margin: float
    """With komi; infinite after a resignation or an illegal move."""
    moves: list[Move]


def play_game(black: Contestant, white: Contestant, size: int, komi: float, start: list[Move]) -> Outcome:
    """Area is counted with every stone alive, after two passes or at the move cap."""
    board, moves = board_after(size, start), [*start]
    for contestant in (black, white):
        contestant.begin(komi)
        for move in start:
            contestant.tell(move)
    while board.passes < 2 and board.ply < move_cap(size, MOVE_CAP_PER_POINT):
        colour = board.to_move
        mover, other = (black, white) if colour == BLACK else (white, black)
        point = mover.answer(colour)
        if point is None or not board.legal_moves()[point]:
            return Outcome(-black_sign(colour) * math.inf, moves)
        board.play(point)
        moves.append(Move(colour, point))
        other.tell(Move(colour, point))
    return Outcome(board.black_area_lead() - komi, moves)
