"""What commands show beside their results. All of it goes to standard error."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from sai_common.base.text import printable
from sai_common.base.urls import redacted
from sai_common.net.file import Net
from sai_common.run.locate import size_warning


def note(text: str) -> None:
    click.echo(f"sai: {redacted(printable(text))}", err=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


@contextlib.contextmanager
def progress(description: str, total: int) -> Iterator[Callable[..., None]]:
    """Yields a function to call after each unit of work. Only a terminal sees the bar."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=total)
        yield lambda *_: bar.advance(task)


def check_sizes(nets: Sequence[Net], board: int) -> None:
    """Refuse a net that cannot play the board, and warn once of those that are far from their own."""
    for net in nets:
        net.on_board(board)
    for warning in filter(None, dict.fromkeys(size_warning(net, board) for net in nets)):
        warn(warning)
