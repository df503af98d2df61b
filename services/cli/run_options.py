"""Options of the commands that train."""

import contextlib
from decimal import Decimal, InvalidOperation
from typing import Any

import click

from sai_services.cli.options import Command


class Total(click.types.IntParamType):
    """It takes 2e6 too."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        with contextlib.suppress(InvalidOperation):
            if 1 <= (number := Decimal(value)) < 2**53 and number == int(number):
                return int(number)
        return self.fail(f"{value} is not a whole number above 0, such as 2000000 or 2e6.", param, ctx)


workers_option = click.option(
    "--workers", type=click.IntRange(0, 256), help="MCTS workers.  [default: one for 4 cores]"
)


def budget_options(command: Command) -> Command:
    for name, what in (("steps", "training steps"), ("games", "games"), ("nodes", "playouts of self-play")):
        command = click.option(f"--{name}", type=Total(), help=f"Finish at this many {what} in all.")(command)
    return command


def with_budget(
    settings: dict[str, Any], nodes: int | None, games: int | None, steps: int | None
) -> dict[str, Any]:
    from sai_common.config.loading import merge

    limits = {name: limit for name, limit in (("nodes", nodes), ("games", games), ("steps", steps)) if limit}
    return merge(settings, {"budget": limits}) if limits else settings
