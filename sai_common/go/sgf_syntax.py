"""From the bytes of a record, in any format and encoding, to its game trees. All values come out as UTF-8."""

import codecs
import contextlib
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from sgfmill import sgf_grammar

from sai_common.errors import SaiError
from sai_common.go import sgf_repair
from sai_common.go.server_formats import read_server_record
from sai_common.text import marked_encoding

Tree: TypeAlias = Any
"""sgfmill's Coarse_game_tree."""

# Files that declare the smaller character set often use the larger one.
_SUPERSETS = {
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
    "iso8859-1": "cp1252",
}
# For each encoding: the codes of its everyday characters, and how many characters those hold.
_EVERYDAY_CODES = {
    "cp1252": [(0xC0, 0xFF, 30), (0x80, 0xBF, 200)],
    "cp1251": [(0xE0, 0xFF, 25), (0xC0, 0xDF, 150)],
    "gb18030": [(0xA1A1, 0xA3FE, 300), (0xB0A1, 0xD7F9, 3755)],
    "cp932": [(0x8140, 0x8396, 400), (0x889F, 0x9872, 2965)],
    # Hangul shares its codes with Chinese. Syllables that open with a doubled consonant are rare in names.
    "cp949": [
        (0xB0A1, 0xB1ED, 2000),
        (0xB3AA, 0xB5FA, 2000),
        (0xB6F3, 0xBAFB, 2000),
        (0xBBE7, 0xBDCD, 2000),
        (0xBEC6, 0xC2A4, 2000),
        (0xC2F7, 0xC8FE, 2000),
    ],
    "cp950": [(0xA140, 0xA1FE, 300), (0xA440, 0xC67E, 5401)],
    "euc_jp": [(0xA4A1, 0xA5F6, 170), (0xB0A1, 0xCFD3, 4000)],
}
_RARE_BYTE_SURPRISE = 7.0
_JUDGED_CHARACTERS = 2000


class _Reading(NamedTuple):
    trees: list[Tree]
    value_count: int
    warnings: list[str]
    is_mended: bool = False


def text_values(text: str) -> list[bytes]:
    return [sgf_grammar.escape_text(text.encode(errors="replace"))]


def new_tree(nodes: Iterable[dict[str, list[bytes]]]) -> Tree:
    tree = sgf_grammar.Coarse_game_tree()
    tree.sequence = list(nodes)
    return tree


def _parse_valid(text: str) -> _Reading:
    data, trees, value_count, start = text.encode(errors="replace"), [], 0, 0
    while True:
        tokens, end = sgf_grammar.tokenise(data, start)
        if not tokens:
            break
        if values := sum(kind == "V" for kind, _ in tokens):  # without any, it was a bracket in prose
            try:
                trees.append(sgf_grammar.parse_sgf_game(data[start:end]))
            except ValueError as error:
                is_cut_off = b"]" not in data[end:] and "end of SGF" in str(error)
                line = data[: len(data) - len(data[end:].lstrip())].count(b"\n") + 1
                cause = "it ends in the middle of a game" if is_cut_off else f"bad syntax by line {line}"
                raise SaiError(f"not valid SGF: {cause}") from error
        value_count, start = value_count + values, end
    if not trees:
        raise SaiError("no SGF game was found in it")
    return _Reading(trees, value_count, [])


def _parse(text: str) -> _Reading:
    text = re.sub(r"\r+\n?", "\n", text)
    if record := read_server_record(text):
        nodes = [
            {name: [text_values(value)[0] for value in values] for name, values in node.items()}
            for node in record.nodes
        ]
        return _Reading([new_tree(nodes)], len(nodes), record.warnings)
    text = re.sub(r"\A([^(\[]*\()\s*(?=[A-Z]{2}\[)", r"\1;", text)  # some servers leave out the semicolon
    if not re.match(
        r"[^(\[]*\(\s*\\[rn]", text
    ):  # the grammar would skip such a start, and take the variations
        with contextlib.suppress(SaiError):
            return _parse_valid(text)
    if mended := sgf_repair.mended(text):
        with contextlib.suppress(SaiError):
            return _parse_valid(mended[0])._replace(warnings=mended[1], is_mended=True)
    return _parse_valid(text)  # which names the fault


def _surprise(text: str, encoding: str) -> float:
    """Roughly minus the log of the chance that someone wrote the characters of `text` beyond ASCII."""
    total = 0.0
    for found in list(re.finditer(r"[^\x00-\x7f]", text[:200_000]))[:_JUDGED_CHARACTERS]:
        code = found[0].encode(encoding, "replace")
        sizes = [size for low, high, size in _EVERYDAY_CODES[encoding] if low <= int.from_bytes(code) <= high]
        is_in_latin_word = bool(re.search("[a-zA-Z]", text[max(0, found.start() - 1) : found.end() + 1]))
        fits_neighbours = is_in_latin_word == (encoding == "cp1252")
        total += math.log(sizes[0]) if sizes else _RARE_BYTE_SURPRISE * len(code)
        total += 0 if fits_neighbours else 3
    return total


def declared_encoding(data: bytes) -> str | None:
    found = re.search(rb"(?<![A-Za-z])C[a-z]*A[a-z]*\s*\[\s*([A-Za-z0-9_ -]{1,30}?)\s*\]", data)
    with contextlib.suppress(LookupError):
        if found and (codec := codecs.lookup(found[1].decode())).name[:6] not in ("utf-16", "utf-32"):
            return _SUPERSETS.get(codec.name, codec.name)
    return None


def parse_trees(data: bytes) -> tuple[list[Tree], list[str]]:
    """The games, and what had to be guessed.

    A wrong encoding can swallow a closing bracket, and a move with it. So the reading that finds the most
    values wins; among those, the declared encoding; and then the one whose text is least surprising.
    """
    with contextlib.suppress(UnicodeDecodeError):  # other encodings almost never pass for UTF-8
        marked = marked_encoding(data)
        reading = _parse(data.decode(marked, "replace") if marked else data.decode())
        return reading.trees, reading.warnings
    declared, readings, problem = declared_encoding(data), [], None
    for encoding in dict.fromkeys([declared or "latin-1", *_EVERYDAY_CODES, "latin-1"]):
        try:
            reading = _parse(text := data.decode(encoding))
        except (UnicodeError, LookupError):
            continue
        except SaiError as error:
            problem = problem or error
            continue
        surprise = _surprise(text, encoding) if encoding in _EVERYDAY_CODES else math.inf
        rank = reading.is_mended, -reading.value_count, encoding != declared, surprise
        readings.append((rank, encoding, reading))
    if not readings:
        raise problem or SaiError("no SGF game was found in it")
    _, encoding, reading = min(readings, key=lambda ranked: ranked[0])
    guess = f"the text's encoding was guessed as {encoding}; names may be garbled"
    return reading.trees, reading.warnings + ([] if encoding == declared else [guess])
