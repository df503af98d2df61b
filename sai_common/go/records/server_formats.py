"""Tygem's GIB, WBaduk's NGF and Pandanet's UGF, as SGF. None has a published specification."""

import re
from typing import NamedTuple

from sai_common.base.errors import SaiError
from sai_common.go.handicap import fixed_points, most_fixed_stones
from sai_common.go.records.servers import PANDANET, TYGEM, WBADUK, Server
from sai_common.go.records.sgf_syntax import format_tree, new_tree, text_values

_GIB_SIZE = 19
_GIB_ENDINGS = {3: "B+R", 4: "W+R", 7: "B+T", 8: "W+T"}
_UGF_RULES = {"JPN": "Japanese", "CHN": "Chinese"}
_UGF_ENDINGS = {"C": "R", "T": "T"}
_NGF_HEADER_LINES, _MOST_NGF_LINES = 11, 100_000


class ServerRecord(NamedTuple):
    """A game, and what was assumed in reading it."""

    sgf: str
    warnings: list[str]


def _point(column: int, row_from_top: int) -> str:
    """One that is off the board stays so, and the reader of the moves names it."""
    is_lettered = 0 <= column < 19 and 0 <= row_from_top < 19
    return chr(97 + column) + chr(97 + row_from_top) if is_lettered else f"{column},{row_from_top}"


def _fixed_handicap(size: int, count: int) -> dict[str, list[str]]:
    if count < 2:
        return {}
    if count > most_fixed_stones(size):
        raise SaiError(f"a {size}x{size} board has no fixed places for a handicap of {count}")
    places = (divmod(point, size) for point in fixed_points(size, count))
    return {"AB": [_point(column, size - 1 - row) for row, column in places]}


def _record(
    server: Server,
    size: int,
    handicap: int,
    komi: float | None,
    about: dict[str, str],
    moves: list[tuple[str, str]],
    stones: dict[str, list[str]] | None = None,
) -> ServerRecord:
    """Without `stones`, a handicap has the fixed places."""
    warnings = [] if "RU" in about else [server.assumption(komi)]
    game = {"GM": "1", "FF": "4", "SZ": str(size), "RU": server.rules(komi).name, "HA": str(max(handicap, 0))}
    about = game | {"KM": "" if komi is None else f"{komi:g}"} | about
    root = {name: [value.strip()] for name, value in about.items() if value.strip()}
    nodes = [
        root | (stones or _fixed_handicap(size, handicap)),
        *({colour: [point]} for colour, point in moves),
    ]
    tree = new_tree({name: [text_values(one)[0] for one in node[name]] for name in node} for node in nodes)
    return ServerRecord(format_tree(tree).decode(), warnings)


def _first_number(text: str, *patterns: str) -> int | None:
    found = (re.search(pattern + r"(-?[0-9]{1,6})\b", text, re.M) for pattern in patterns)
    return next((int(one[1]) for one in found if one), None)


def _gib_moves(text: str, handicap: int) -> list[tuple[str, str]]:
    moves: list[tuple[str, str]] = []
    for kind, *words in map(str.split, re.findall(r"^[ \t]*((?:STO|SKI)\b.*)", text, re.M)):
        if kind == "SKI":  # a pass, which names no colour
            is_black = moves[-1][0] == "W" if moves else handicap < 2
            moves.append(("B" if is_black else "W", ""))
        elif found := re.match(r"\S+ \S+ ([12]) (-?[0-9]{1,3}) (-?[0-9]{1,3})\b", " ".join(words)):
            moves.append(("B" if found[1] == "1" else "W", _point(int(found[2]), int(found[3]))))
        else:
            raise SaiError(f"not valid GIB: move {len(moves) + 1} cannot be read")
    return moves


def _read_gib(text: str) -> ServerRecord:
    header, about = dict(re.findall(r"^[ \t]*\\\[(\w+)=(.*)\\\]", text, re.M)), {}
    for colour, side in (("B", "BLACK"), ("W", "WHITE")):
        name = header.get(f"GAME{side}NAME") or header.get(f"GAME{side}NICK", "")
        ranked = re.fullmatch(r"(.+)\(([^()]*)\)\s*", name[:200])
        about[f"P{colour}"], about[f"{colour}R"] = ranked.groups() if ranked else (name, "")
    facts = "\n".join(f"{name}={header.get(name, '')}" for name in ("GAMEINFOMAIN", "GAMEGONGJE", "GAMETAG"))
    ending, tenths = _first_number(facts, "GRLT:", ",W"), _first_number(facts, "ZIPSU:", ",Z")
    if ending in (0, 1) and tenths:
        about["RE"] = f"{'BW'[ending]}+{tenths / 10:g}"
    elif ending in _GIB_ENDINGS:
        about["RE"] = _GIB_ENDINGS[ending]
    komi_tenths = _first_number(facts, "GONGJE[:=]", ",G")
    handicap = _first_number(text, r"^[ \t]*INI +\S+ +\S+ +") or 0
    komi = None if komi_tenths is None else komi_tenths / 10
    record = _record(TYGEM, _GIB_SIZE, handicap, komi, about, _gib_moves(text, handicap))
    if "\\GE" not in text:
        record.warnings.append("the file lacks its last line, so it may have been cut short")
    return record


def _ngf_result(line: str) -> str:
    found = re.search(r"(black|white)\s+(win|los)", line := line.lower())
    if not found:
        return ""
    margin = re.search(r"[0-9]+(\.[0-9]+)?", line)
    how = "R" if "resign" in line else "T" if "time" in line else margin[0] if margin else ""
    return f"{'B' if (found[1] == 'black') == (found[2] == 'win') else 'W'}+{how}"


def _ngf_moves(lines: list[str], size: int) -> list[tuple[str, str]]:
    moves: list[tuple[str, str]] = []
    for line in lines:
        if found := re.match("PM..([BW])([A-Z])([A-Z])", line.upper()):
            column, row = (ord(letter) - ord("B") for letter in found.groups()[1:])
            is_pass = column == row and not 0 <= row < size
            moves.append((found[1], "" if is_pass else _point(column, row)))
        elif line.startswith("PM"):
            raise SaiError(f"not valid NGF: move {len(moves) + 1} cannot be read")
    return moves


def _read_ngf(lines: list[str]) -> ServerRecord | None:
    """Its header is known only by the order of its lines. An older form begins each of them with GI."""
    if len(lines) < _NGF_HEADER_LINES:
        return None
    if all(line.startswith("GI") for line in lines[:_NGF_HEADER_LINES]):
        _, white, black, _, _, _, size, handicap, _, komi, count = (
            line[2:] for line in lines[:_NGF_HEADER_LINES]
        )
        result, rest = "", lines[_NGF_HEADER_LINES:]
    else:
        _, size, white, black, _, handicap, _, komi, _, _, result, count = [*lines, ""][
            : _NGF_HEADER_LINES + 1
        ]
        rest = lines[_NGF_HEADER_LINES:]
    if not re.fullmatch(r"[0-9]{1,2} [0-9]{1,2} -?[0-9]{1,3}(\.[0-9]+)?", f"{size} {handicap} {komi}"):
        return None
    about = {"RE": _ngf_result(result)}
    for colour, name in (("B", black), ("W", white)):
        ranked = re.fullmatch(r"(.*\S)\s+([0-9]{1,2}[DKP]{1,2}\*?)", name[:200], re.I)
        about[f"P{colour}"], about[f"{colour}R"] = ranked.groups() if ranked else (name, "")
    lacks_half = int(handicap) == 0 and "." not in komi
    moves = _ngf_moves(rest, int(size))
    record = _record(WBADUK, int(size), int(handicap), float(komi) + 0.5 * lacks_half, about, moves)
    if lacks_half:
        record.warnings.append(
            f"NGF leaves out half a point, so its komi {komi} was read as {float(komi) + 0.5:g}"
        )
    if re.fullmatch("[0-9]{1,4}", count) and int(count) > len(moves):
        record.warnings.append(f"the file has {len(moves)} of its {count} moves")
    return record


def _ugf_section(text: str, name: str) -> list[str]:
    found = re.search(rf"(?ims)^[ \t]*\[{name}\][ \t]*$(.*?)(?:^[ \t]*\[\w+\][ \t]*$|\Z)", text)
    return [line.strip() for line in found[1].split("\n") if line.strip()] if found else []


def _ugf_about(header: dict[str, list[str]]) -> dict[str, str]:
    about = {"RU": rules} if (rules := _UGF_RULES.get(header.get("rule", [""])[0].upper())) else {}
    for colour in "BW":
        about[f"P{colour}"], about[f"{colour}R"], *_ = *header.get(f"player{colour.lower()}", []), "", ""
    winner, how, *_ = *header.get("winner", []), "", ""
    if winner in ("B", "W"):
        is_margin = re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", how) and float(how)
        about["RE"] = f"{winner}+{f'{float(how):g}' if is_margin else _UGF_ENDINGS.get(how, '')}"
    return about


def _read_ugf(text: str) -> ServerRecord:
    """Stones that are set up have the move number 0, and a pass lies off the board."""
    lines = (line.partition("=") for line in _ugf_section(text, "Header"))
    header = {name.strip().lower(): [part.strip() for part in value.split(",")] for name, _, value in lines}
    if header.get("crypt", ["0"])[0] not in ("0", ""):
        raise SaiError("this UGF file is encrypted")
    facts = " ".join([*header.get("size", ["19"])[:1], *header.get("hdcp", ["0"])[:2]])
    if not (numbers := re.fullmatch(r"([0-9]{1,2}) ([0-9]{1,2})(?: (-?[0-9]{1,3}(?:\.[0-9]+)?))? ?", facts)):
        raise SaiError("not valid UGF: its Size or Hdcp cannot be read")
    size, is_from_below = int(numbers[1]), header.get("coordinatetype", [""])[0].upper() == "IGS"
    moves, stones = list[tuple[str, str]](), dict[str, list[str]]()
    for line in _ugf_section(text, "Data"):
        if not (found := re.match(r"([A-Z])([A-Z]),([BW])\w*,([0-9]+)", line.upper())):
            raise SaiError(f"not valid UGF: move {len(moves) + 1} cannot be read")
        column, row = (ord(letter) - ord("A") for letter in found.groups()[:2])
        point = "" if found[1] in "YZ" else _point(column, size - 1 - row if is_from_below else row)
        if found[4].strip("0") or moves:
            moves.append((found[3], point))
        else:
            stones.setdefault(f"A{found[3]}", []).append(point)
    komi = float(numbers[3]) if numbers[3] else None
    return _record(PANDANET, size, int(numbers[2]), komi, _ugf_about(header), moves, stones)


def read_server_record(text: str) -> ServerRecord | None:
    """None if `text` is in none of these formats."""
    if re.match(r"\s*\\(HS|GS)\b", text):
        return _read_gib(text)
    if re.match(r"(?i)\s*\[Header\]", text):
        return _read_ugf(text)
    if re.match(r"\s*\(\s*;", text):
        return None
    return _read_ngf([line.strip() for line in text.split("\n", _MOST_NGF_LINES)])
