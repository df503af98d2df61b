"""Moves as people write them: `D4` and `pass`."""

import re

from sai_common.base.errors import SaiError

COLUMNS = "ABCDEFGHJKLMNOPQRST"


def format_vertex(move: int, size: int) -> str:
    row, column = divmod(move, size)
    return "pass" if move == size * size else f"{COLUMNS[column]}{row + 1}"


def rectangle(corners: list[int], size: int) -> list[int]:
    """The points of the smallest rectangle around `corners`."""
    places = [divmod(corner, size) for corner in corners]
    if not places:
        return []
    rows, columns = (range(min(axis), max(axis) + 1) for axis in zip(*places, strict=True))
    return [row * size + column for row in rows for column in columns]


def parse_vertex(text: str, size: int) -> int:
    if text.lower() == "pass":
        return size * size
    match = re.fullmatch(f"([{COLUMNS[:size]}])([0-9]{{1,2}})", text.upper())
    if not match or not 1 <= int(match[2]) <= size:
        raise SaiError(f"{text!r} is not a point of a {size}x{size} board")
    return (int(match[2]) - 1) * size + COLUMNS.index(match[1])
