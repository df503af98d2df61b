"""`sai gtp`."""

import sys

import click

from sai_common import __version__
from sai_common.config.processes import BackendName
from sai_common.go.rule_sets import AREA, RuleSet
from sai_services.cli.options import (
    Number,
    backend_option,
    lambda_option,
    net_option,
    rules_option,
    threads_option,
)


@click.command("gtp")
@net_option
@click.option(
    "--visits", type=click.IntRange(1, 2**31), help="Visits a move.  [default: by the clock, or 1000]"
)
@click.option(
    "--stop-early", is_flag=True, help="Save the visits or the time that a clear move does not need."
)
@click.option("--level", type=click.IntRange(1, 6), help="From a beginner's opponent to full strength.")
@rules_option
@lambda_option
@click.option("--margin-weight", type=Number(0, 1), help="0 is the paper's agent.  [default: 0.6 x lambda]")
@click.option(
    "--variety", type=Number(0, 100), default=0.0, help="Vary among moves that lose at most so many points."
)
@threads_option
@click.option("--no-resign", is_flag=True, help="Play every game to its end.")
@click.option("--capture-dead", is_flag=True, help="Capture dead stones before passing, even in a won game.")
@backend_option
@click.option("--name", default="SAI", help="The answer to `name`.")
# Lizzie takes any engine for Leela Zero, and warns unless it is version 0.15 or later.
@click.option("--gtp-version", default=f"0.17 (sai-go {__version__})", help="The answer to `version`.")
def command(
    net: str | None,
    visits: int | None,
    stop_early: bool,
    level: int | None,
    rules: RuleSet | None,
    agent_lambda: float,
    margin_weight: float | None,
    variety: float,
    threads: int,
    no_resign: bool,
    capture_dead: bool,
    backend: BackendName,
    name: str,
    gtp_version: str,
) -> None:
    """Play and analyse through the Go Text Protocol."""
    from sai_common.base.lines import standard_input
    from sai_common.engine.levels import LEVELS
    from sai_common.engine.loaded_net import Nets
    from sai_common.engine.player import Player
    from sai_common.search.agents import engine_search
    from sai_services.gtp.commands import GtpEngine
    from sai_services.gtp.protocol import Connection, warn

    nets = Nets(net, threads, backend, warn)
    loaded = nets.on_board(nets.net().architecture.board)
    player = Player(loaded, engine_search(agent_lambda, margin_weight), visits)
    player.captures_dead_stones, player.variety_points, player.rules = capture_dead, variety, rules or AREA
    player.stops_early = stop_early
    for warning in player.rules.warnings:
        warn(warning)
    if level:
        player.set_level(LEVELS[level])
        player.visits, player.variety_points = visits or player.visits, variety or player.variety_points
    if no_resign:
        player.resign_below = 0.0
    player.warm_up()
    connection = Connection(standard_input(), sys.stdout.buffer)
    connection.serve(GtpEngine(nets, player, connection, name, gtp_version, margin_weight).handlers)
