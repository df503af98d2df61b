"""Tables in the terminal. Their cells hold users' names, which stay text."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sai_common.base.text import printable

_UNWRAPPED_WIDTH = 10_000


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A file or a pipe gets each row on one line."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(Text(printable(heading)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else _UNWRAPPED_WIDTH).print(table)


def print_cross_table(result: Mapping[str, Any]) -> None:
    """Of `round_robin.cross_table`."""
    numbers = [str(number) for number in range(1, len(result["players"]) + 1)]
    print_table(
        ["", "player", "Elo", "score", *numbers],
        (
            [
                number,
                player["name"],
                "{elo:+.0f} ± {elo_margin:.0f}".format(**player),
                "{score:.1%} of {games}".format(**player),
                *("" if share is None else f"{share:.0%}" for share in shares),
            ]
            for number, player, shares in zip(numbers, result["players"], result["cross_table"], strict=True)
        ),
    )
    print("A cell is the row's score against the column. Elo is from the mean, with a 95% interval.")
