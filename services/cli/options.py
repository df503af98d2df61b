"""Options that several commands share."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from sai_common.base.cores import usable_cores
from sai_common.base.urls import describe_url, is_url, with_password
from sai_common.go.rule_sets import NAMES, find_rules

Command = TypeVar("Command", bound=Callable[..., Any])


class _LocalPath(click.Path):
    """A URL in its place would become a file's name, with its password."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if is_url(str(value)):
            self.fail(f"{describe_url(value)} is a URL, where a path belongs.", param, ctx)
        return super().convert(value, param, ctx)


FILE = _LocalPath(dir_okay=False, path_type=Path)
FOLDER = _LocalPath(file_okay=False, path_type=Path)
PATH = _LocalPath(path_type=Path)


def with_own_password(place: str) -> str:
    """Any user of the machine can read a command line, so a URL's password may stand in a variable."""
    return with_password(place, os.environ.get("SAI_REDIS_PASSWORD")) if is_url(place) else place


def locate(place: str | None) -> str:
    """A run as the user names it, by a path or a URL. Where none is named, it is at SAI_REDIS_URL."""
    if not (place := place or os.environ.get("SAI_REDIS_URL")):
        raise click.UsageError("name the run, or set SAI_REDIS_URL")
    return with_own_password(place)


def source_argument(name: str) -> Callable[[Command], Command]:
    """A run for `locate`, as the first argument."""

    def only_one(_: click.Context, __: click.Parameter, places: tuple[str, ...]) -> str:
        if len(places) > 1:
            raise click.UsageError(f"Got unexpected extra argument ({places[-1]})")
        return locate(places[0] if places else None)

    return click.argument(name, metavar=f"[{name.upper()}]", nargs=-1, callback=only_one)


class Number(click.FloatRange):
    """Click's own range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class KomiType(Number):
    def __init__(self) -> None:
        super().__init__(-1000, 1000)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        komi = super().convert(value, param, ctx)
        if komi % 0.5:
            self.fail(f"{value} is not a multiple of 0.5.", param, ctx)
        return komi


class PairCount(click.IntRange):
    def __init__(self) -> None:
        super().__init__(2, 100_000)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        games = super().convert(value, param, ctx)
        if games % 2:
            self.fail(f"{value} is odd, but games are played in pairs with colours swapped.", param, ctx)
        return games


class RulesType(click.types.StringParamType):
    name = "name"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return find_rules(value) or self.fail(f"{value} is not one of {NAMES}.", param, ctx)


rules_option = click.option("--rules", type=RulesType(), help=f"{NAMES}.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
redis_option = click.option("--redis-url", envvar="SAI_REDIS_URL", help="redis://, rediss:// or unix:// URL.")
mqtt_option = click.option("--mqtt-url", envvar="SAI_MQTT_URL", help="Publish events to this MQTT broker.")
namespace_option = click.option(
    "--namespace", envvar="SAI_BUS__NAMESPACE", default="sai", help="The run's prefix in that Redis."
)
net_option = click.option(
    "--net", help="A net file, or a run directory.  [default: the shipped net for the board]"
)
board_option = click.option("--board", type=click.IntRange(2, 19), help="[default: the nets' size, or 7]")
lambda_option = click.option(
    "--lambda",
    "agent_lambda",
    type=Number(0, 1),
    default=0.5,
    help="0 plays only to win; more plays for points too.",
)
backend_option = click.option(
    "--backend",
    type=click.Choice(["auto", "int8", "float", "torch", "cuda"]),
    default="auto",
    help="Runs the net.",
)
threads_option = click.option(
    "--threads",
    type=click.IntRange(1, 256),
    default=lambda: min(usable_cores(), 4),
    show_default="one for each core, up to 4",
    help="Threads that run the net.",
)
seed_option = click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, help="Seeds the openings.")
VISITS = click.IntRange(1, 100_000)


def settings_options(command: Command) -> Command:
    for option in (
        click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change one setting."),
        click.option(
            "--config", "config_file", type=FILE, envvar="SAI_CONFIG", help="A TOML file of settings."
        ),
        click.option("--preset", envvar="SAI_PRESET", help="default, paper or gpu."),
    ):
        command = option(command)
    return command


def openings_options(command: Command) -> Command:
    example = 'A line each: {"moves": ["D4", "D5"], "komi": 9}.'
    for option in (
        click.option("--opening-moves", type=click.IntRange(0, 100), default=3, help="Of a random opening."),
        click.option("--openings", "openings_file", type=FILE, help=f"Replaces random openings. {example}"),
    ):
        command = option(command)
    return command


def gather_settings(
    config_file: Path | None, assignments: tuple[str, ...], **flags: int | None
) -> dict[str, Any]:
    """In rising order of force: the file, `SAI_*` variables, `--set`, and flags such as `--board`."""
    from sai_common.config import loading

    return loading.merge(
        loading.from_file(config_file) if config_file else {},
        loading.from_environment(os.environ),
        loading.from_assignments(assignments),
        {name: value for name, value in flags.items() if value is not None},
    )
