"""Finding the games of an SGF collection without parsing them, which is quick for a file of any size."""

import re
from collections.abc import Iterator

from sai_common.go.sgf_syntax import declared_encoding
from sai_common.text import marked_encoding

SUFFIXES = (".sgf", ".sgfs", ".gib", ".ngf")
"""Of the files in a folder that are taken for records."""
_START = re.compile(r"\(\s*(?:\\[rn]\s*)*+(?:;|[A-Z]{2}\[)")
_TO_NEXT_BRACKET = re.compile(r"(?:[^()\[]++|\[(?:[^\]\\]++|\\.)*+\])*+([()])", re.S)
_ROOT = re.compile(r"\s*;\s*(?:GM|FF|SZ)\[")
_SAMPLE_BYTES = 2**16


def _game_end(text: str, start: int) -> int:
    depth, place = 1, start + 1
    while depth and (found := _TO_NEXT_BRACKET.match(text, place)):
        if found[1] == "(" and _ROOT.match(text, found.end()):  # the game before it lacks its last bracket
            return found.start(1)
        depth, place = depth + (1 if found[1] == "(" else -1), found.end()
    return len(text) if depth else place


def _decoded(data: bytes) -> tuple[str, str]:
    """The text, and the encoding for its parts. A character's second byte may be a bracket."""
    if marked := marked_encoding(data):
        return data.decode(marked, "replace"), "utf-8"
    for encoding in ("utf-8", declared_encoding(data[:_SAMPLE_BYTES]) or "utf-8"):
        try:
            return data.decode(encoding), "utf-8"
        except (UnicodeError, LookupError):
            continue
    return data.decode("latin-1"), "latin-1"


def games_in(data: bytes) -> Iterator[bytes]:
    text, encoding = _decoded(data)
    place = 0
    while start := _START.search(text, place):
        place = _game_end(text, start.start())
        if "[" in (game := text[start.start() : place]):  # else it was a bracket in prose
            yield game.encode(encoding, "replace")
