"""Mending the SGF that servers really write, where the format's grammar would refuse it."""

import re
from typing import NamedTuple

_PLAIN_VALUE = re.compile(r"\[(?:[^\]\\]|\\.)*+\]", re.S)
GAP = r"(?:\s|\\[rnt])*+"
_NAME = r"[a-z]*+[A-Z][A-Za-z]*+"
# What may follow a text's closing bracket: a property, perhaps in a later node; or the end of the game.
_AFTER_TEXT = re.compile(rf"(?:{GAP}[;()])*+{GAP}(?:{_NAME}{GAP}\[|\Z)|{GAP}\)[\s)]*+(?:\n|\Z)|{GAP}\[")
_TOKEN = re.compile(r"(?P<gap>(?:\s|\\[rnt])++)|(?P<name>[A-Za-z]++)|(?P<mark>[;()])|(?P<value>\[)")
NEW_GAME = re.compile(rf"{GAP};{GAP}(?:GM|FF|SZ)\[")
_MOVE_NODE = re.compile(r";\s*[BW]\s*\[[a-z]{0,2}\]")
_BRACKET = re.compile(r"\\.|[\[\]]", re.S)
_FILE_END = re.compile(r"[\0\x1a \n]*+\Z")
_POINT_NAMES = {"B", "W", "AB", "AW", "AE"}
_MOST_TEXT = 20_000

ESCAPED_BREAKS = "line breaks were written as \\r\\n, and were read as line breaks"
INNER_BRACKETS = "a name or a comment holds brackets that are not escaped, and its end was guessed"
UNCLOSED = "a game lacks its closing bracket, so it may have been cut short"


def _text_end(text: str, start: int) -> int | None:
    """Where the text that opens at `start` ends: preferably with its own brackets in pairs."""
    depth, first = 0, None
    stop = _MOVE_NODE.search(text, start, start + _MOST_TEXT)
    for found in _BRACKET.finditer(text, start, stop.start() if stop else start + _MOST_TEXT):
        depth += (found[0] == "[") - (found[0] == "]")
        if found[0] == "]" and _AFTER_TEXT.match(text, found.end()):
            if depth <= 0:
                return found.end()
            first = first or found.end()
    return first


def _value(text: str, start: int, name: str, notes: set[str]) -> tuple[str, int] | None:
    """The value that opens at `start`, as it should have been written, and its end."""
    plain = _PLAIN_VALUE.match(text, start)
    if not plain:
        rest = text[start + 1 :].rstrip().rstrip(")\\")
        is_whole = re.fullmatch("[a-z]{2}", rest) or name not in _POINT_NAMES
        notes.add(UNCLOSED)
        return (f"[{rest}]", len(text)) if is_whole else None
    is_sound = name in _POINT_NAMES or ("[" not in plain[0][1:] and _AFTER_TEXT.match(text, plain.end()))
    end = plain.end() if is_sound else _text_end(text, start) or plain.end()
    if end <= plain.end():
        return plain[0], plain.end()
    notes.add(INNER_BRACKETS)
    inner = _BRACKET.sub(lambda found: "\\]" if found[0] == "]" else found[0], text[start + 1 : end - 1])
    return f"[{inner}]", end


class Mended(NamedTuple):
    """A game as it should have been written."""

    sgf: str
    guesses: list[str]
    end: int
    is_whole: bool
    """False if nothing that servers do explains the fault at `end`."""


def mended_game(text: str, place: int, has_escaped_breaks: bool) -> Mended:
    """The game whose first node begins at `place`."""
    depth, name, pieces = 1, "", ["(;"]
    notes = {ESCAPED_BREAKS} if has_escaped_breaks else set()
    while depth and (found := _TOKEN.match(text, place)):
        piece, end = found[0], found.end()
        if found["gap"] and "\\" in piece:
            notes.add(ESCAPED_BREAKS)
            piece = "\n"
        elif found["name"]:
            name = re.sub("[a-z]", "", piece)
        elif found["value"]:
            if not (value := _value(text, place, name, notes)):
                return Mended("".join(pieces), [], place, False)
            piece, end = value
        elif piece == "(" and NEW_GAME.match(text, end):
            break
        depth, place = depth + (piece == "(") - (piece == ")"), end
        pieces.append(piece)
    else:
        if depth and not _FILE_END.match(text, place):
            return Mended("".join(pieces), [], place, False)
    if depth:
        notes.add(UNCLOSED)
    sgf = "".join(pieces) + ")" * depth
    if ESCAPED_BREAKS in notes:  # such a file writes those of its comments in the same way
        sgf = re.sub(r"\\\\|\\r\\n|\\n", lambda found: found[0] if found[0] == "\\\\" else "\n", sgf)
    return Mended(sgf, sorted(notes), place, True)
