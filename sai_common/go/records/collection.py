"""The one reader of record files: from bytes to the SGF text of each game, be there one or a million.

It finds the games without parsing them, which is quick for a file of any size.
"""

import codecs
import contextlib
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sai_common.base.errors import SaiError
from sai_common.base.text import CODE_PAGES, likely_encodings, with_plain_line_ends
from sai_common.go.records.server_formats import read_server_record
from sai_common.go.records.sgf_repair import GAP, NEW_GAME, mended_game

SUFFIXES = (".sgf", ".sgfs", ".gib", ".ngf", ".ugf", ".ugi")
"""Of the files in a folder that are taken for records."""
# Files that declare the smaller character set often use the larger one.
_SUPERSETS = {
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
    "iso8859-1": "cp1252",
}
_DECLARATION = re.compile(rb"C(?<![A-Za-z]C)[a-z]*A[a-z]*\s*\[\s*([A-Za-z0-9_ -]{1,30}?)\s*\]")
_BEFORE_A_ROOT = re.compile(rb"(?=\(\s*;\s*(?:GM|FF|SZ|CA|AP)\[)")
_FROM_BEYOND_ASCII = re.compile(rb"[\x80-\xff][^;]*;?")
_VALUE_END = re.compile(r"\](?<!\\\])\s*+(?:[;()\[]|[A-Z]++\[)")
_START = re.compile(rf"\({GAP}(?:;|(?=[A-Z]{{2}}\[))")  # some servers leave out the semicolon
_SOUND_TO_NEXT_BRACKET = re.compile(r"(?:[\s;]++|[A-Za-z]++(?:\s*+\[(?:[^\]\\]++|\\.)*+\])++)*+([()])", re.S)
_ANOTHER_GAME = re.compile(rf"\({NEW_GAME.pattern}|\Z")


class GameText(NamedTuple):
    """One game of a file."""

    sgf: str
    warnings: list[str]
    """What had to be guessed."""
    problem: str | None = None
    """Why it is past mending."""


class Record(NamedTuple):
    """One game. `number` is its place in a collection, or None if it is alone in its file."""

    text: GameText
    number: int | None

    @property
    def suffix(self) -> str:
        """To its file's name."""
        return f", game {self.number}" if self.number else ""


def _declared_encodings(data: bytes) -> list[str]:
    encodings = []
    for name in dict.fromkeys(_DECLARATION.findall(data)):
        with contextlib.suppress(LookupError):
            codec = codecs.lookup(name.decode()).name
            encodings += [] if codec.startswith(("utf-16", "utf-32")) else [_SUPERSETS.get(codec, codec)]
    return encodings


def _decoded(data: bytes) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding was guessed."""
    likely = likely_encodings(data)
    if likely and likely[0].startswith("utf"):  # an editor that converts a file leaves its CA as it was
        return data.decode(likely[0]), []
    declared = _declared_encodings(data)
    if len(set(declared)) > 1 and len(parts := list(filter(None, _BEFORE_A_ROOT.split(data)))) > 1:
        texts, warnings = zip(*map(_decoded, parts), strict=True)  # files that were joined end to end
        return "".join(texts), next(filter(None, warnings), [])

    foreign_nodes = b"".join(_FROM_BEYOND_ASCII.findall(data))

    def values_read(encoding: str) -> int:
        try:
            return len(_VALUE_END.findall(foreign_nodes.decode(encoding)))
        except (UnicodeError, LookupError):
            return -1

    # A wrong encoding can swallow a closing bracket, and a move with it. Of equals, the first wins.
    encoding = max(dict.fromkeys([*declared, *likely, *CODE_PAGES, "latin-1"]), key=values_read)
    guess = f"the text's encoding was guessed as {encoding}; names may be garbled"
    return data.decode(encoding, "replace"), [] if encoding in declared else [guess]


def _sound_end(text: str, place: int) -> tuple[bool, int]:
    """Whether the game that is open at `place` follows the grammar, and how far."""
    depth = 1
    while depth:
        found = _SOUND_TO_NEXT_BRACKET.match(text, place)
        if not found or (found[1] == "(" and NEW_GAME.match(text, found.end())):
            return False, place
        depth, place = depth + (1 if found[1] == "(" else -1), found.end()
    return True, place


def _games_of_sgf(text: str) -> Iterator[GameText]:
    place, line, counted = 0, 1, 0
    while start := _START.search(text, place):
        is_sound, place = _sound_end(text, start.end())
        if is_sound and "\\" not in start[0]:
            game = GameText("(;" + text[start.end() : place], [])
        else:
            sgf, guesses, place, is_whole = mended_game(text, start.end(), "\\" in start[0])
            game = GameText(sgf, guesses)
            if not is_whole and "[" in sgf:
                line, counted = line + text.count("\n", counted, place), place
                is_cut_off = text.find("]", place) < 0
                cause = "it ends in the middle of a game" if is_cut_off else f"bad syntax by line {line}"
                game = GameText(sgf, [], f"not valid SGF: {cause}")
                place = next(_ANOTHER_GAME.finditer(text, place)).start()
        if "[" in game.sgf:  # else it was a bracket in prose
            yield game


def _games_in(data: bytes) -> Iterator[GameText]:
    text, warnings = _decoded(data)
    text = with_plain_line_ends(text)
    record = read_server_record(text)
    for game in [GameText(*record)] if record else _games_of_sgf(text):
        yield game._replace(warnings=game.warnings + warnings)


def records_in(data: bytes, number: int | None = None) -> list[Record]:
    """Every game of a file, or only game `number`, which counts from 1."""
    games = list(islice(_games_in(data), number and number + 1))
    if not games:
        raise SaiError("no SGF game was found in it")
    if number and number > len(games):
        raise SaiError(f"there is no game {number}: it holds {len(games)}")
    records = [Record(game, place if len(games) > 1 else None) for place, game in enumerate(games, 1)]
    return records[number - 1 : number] if number else records
