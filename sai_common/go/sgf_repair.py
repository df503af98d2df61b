"""Mending the SGF that servers really write, where the format's grammar would refuse it."""

import re

_PLAIN_VALUE = re.compile(r"\[(?:[^\]\\]|\\.)*+\]", re.S)
_GAP = r"(?:\s|\\[rnt])*+"
_NAME = r"[a-z]*+[A-Z][A-Za-z]*+"
# What may follow a text's closing bracket: a property, perhaps in a later node; or the end of the game.
_AFTER_TEXT = re.compile(rf"(?:{_GAP}[;()])*+{_GAP}(?:{_NAME}{_GAP}\[|\Z)|{_GAP}\)[\s)]*+(?:\n|\Z)|{_GAP}\[")
_TOKEN = re.compile(r"(?P<gap>(?:\s|\\[rnt])++)|(?P<name>[A-Za-z]++)|(?P<mark>[;()])|(?P<value>\[)")
_START = re.compile(rf"\({_GAP};")
_NEW_GAME = re.compile(rf"{_GAP};{_GAP}(?:GM|FF|SZ)\[")
_MOVE_NODE = re.compile(r";\s*[BW]\s*\[[a-z]{0,2}\]")
_BRACKET = re.compile(r"\\.|[\[\]]", re.S)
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


def _mend_game(text: str, place: int, pieces: list[str], notes: set[str]) -> int | None:
    """Add the game that opens at `place` to `pieces`. Returns its end, or None if it is past mending."""
    depth, name = 0, ""
    while found := _TOKEN.match(text, place):
        piece, place = found[0], found.end()
        if found["gap"] and "\\" in piece:
            notes.add(ESCAPED_BREAKS)
            piece = "\n"
        elif found["name"]:
            name = re.sub("[a-z]", "", piece)
        elif found["value"]:
            if not (value := _value(text, found.start(), name, notes)):
                return None
            piece, place = value
        elif piece == "(" and depth and _NEW_GAME.match(text, place):
            place = found.start()
            break
        depth += (piece == "(") - (piece == ")")
        pieces.append(piece)
        if not depth:
            return place
    else:
        if text[place:].strip("\0\x1a \n"):
            return None
    notes.add(UNCLOSED)
    pieces.append(")" * depth)
    return place


def mended(text: str) -> tuple[str, list[str]] | None:
    """The games of `text`, and what was guessed. None if nothing that servers do explains its faults."""
    pieces, notes, place = list[str](), set[str](), 0
    while start := _START.search(text, place):
        game = list[str]()
        if (end := _mend_game(text, start.start(), game, notes)) is None:
            if any(piece.startswith("[") for piece in game):  # else it was a bracket in prose
                return None
            game, end = [], start.start() + len(game)
        pieces += game
        place = end
    result = "".join(pieces)
    if ESCAPED_BREAKS in notes:  # such a file writes those of its comments in the same way
        result = re.sub(r"\\\\|\\r\\n|\\n", lambda found: found[0] if found[0] == "\\\\" else "\n", result)
    return (result, sorted(notes)) if notes else None
