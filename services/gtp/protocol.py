"""The framing of GTP: lines in, replies out, and the parsing of arguments."""

import math
import re
import sys
from collections.abc import Callable, Mapping
from typing import BinaryIO, TypeAlias

from sai_common.base.errors import SaiError
from sai_common.base.lines import LineReader
from sai_common.go import steps

MAX_LINE_BYTES = 65_536
_MAX_QUEUED_LINES = 10_000

Handler: TypeAlias = Callable[[list[str]], str | None]


def warn(text: str) -> None:
    """Lizzie reads standard error as protocol too, and takes a line with an arrow for a variation."""
    print("sai:", " ".join(text.split()).replace(" -> ", " to "), file=sys.stderr, flush=True)


def expect(arguments: list[str], least: int, most: int | None = None) -> list[str]:
    if not least <= len(arguments) <= (least if most is None else most):
        raise SaiError("syntax error: wrong number of arguments")
    return arguments


def parse_colour(text: str) -> int:
    try:
        return steps.parse_colour(text)
    except SaiError as error:
        raise SaiError(f"syntax error: {error}") from error


def parse_number(text: str, low: float = 0, high: float = 2**31) -> float:
    number = (
        float(text) if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text) else math.nan
    )
    if not low <= number <= high:
        raise SaiError(f"syntax error: {text:.20} is not a number from {low:.10g} to {high:.10g}")
    return number


def parse_count(text: str, low: int = 0, high: int = 2**31) -> int:
    if (number := parse_number(text, low, high)) % 1:
        raise SaiError(f"syntax error: {text:.20} is not a whole number")
    return int(number)


class Connection:
    """One GTP session's input and output."""

    def __init__(self, source: BinaryIO, sink: BinaryIO) -> None:
        self._sink = sink
        self._lines = LineReader(source, MAX_LINE_BYTES, _MAX_QUEUED_LINES)
        self._id, self._is_streaming, self._is_closing = "", False, False

    def has_input(self, wait_s: float = 0.0) -> bool:
        return self._lines.has_line(wait_s)

    def _write(self, text: str) -> None:
        self._sink.write(text.encode(errors="replace"))
        self._sink.flush()

    def stream(self, line: str = "") -> None:
        """Begin a successful reply at once, and add `line` to it. The handler's result is its last line."""
        self._write(("" if self._is_streaming else f"={self._id}\n") + (f"{line}\n" if line else ""))
        self._is_streaming = True

    def close(self) -> None:
        self._is_closing = True

    def serve(self, handlers: Mapping[str, Handler]) -> None:
        while not self._is_closing and (line := self._lines.read()):
            text = re.sub(r"[\x00-\x08\x0a-\x1f\x7f\ufeff]", "", line.decode(errors="surrogateescape"))
            if words := text.partition("#")[0].split():
                self._id = words.pop(0) if re.fullmatch("[0-9]+", words[0]) else ""
                self._is_streaming = False
                self._answer(handlers, words, is_too_long=len(line) > MAX_LINE_BYTES)

    def _answer(self, handlers: Mapping[str, Handler], words: list[str], is_too_long: bool) -> None:
        try:
            if is_too_long:
                raise SaiError(f"the line is longer than {MAX_LINE_BYTES} bytes")
            if not words or words[0].lower() not in handlers:
                raise SaiError("unknown command")
            sign, text = "=", handlers[words[0].lower()](words[1:]) or ""
        except BrokenPipeError:
            raise
        except (SaiError, OSError) as error:
            reason = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else str(error)
            sign, text = "?", " ".join(reason.split())
        if self._is_streaming:
            self._write(f"{text}\n\n" if text else "\n")
        else:
            self._write(f"{sign}{self._id} {text}\n\n")
