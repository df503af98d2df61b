"""`sai analysis`."""

import sys
from pathlib import Path

import click

from sai_common.config.processes import BackendName
from sai_services.cli.options import FILE, backend_option, net_option, threads_option


@click.command("analysis")
@net_option
@threads_option
@backend_option
@click.option(
    "-config", "files", type=FILE, multiple=True, help="KataGo's; its limits and point of view count."
)
@click.option("-override-config", "overrides", multiple=True, metavar="KEY=VALUE,...", help="As in KataGo.")
@click.option(
    "-quit-without-waiting", "quits_at_once", is_flag=True, help="Drop open queries at the end of input."
)
@click.option("-model", "-human-model", "-analysis-threads", hidden=True, multiple=True, expose_value=False)
def command(
    net: str | None,
    threads: int,
    backend: BackendName,
    files: tuple[Path, ...],
    overrides: tuple[str, ...],
    quits_at_once: bool,
) -> None:
    """Answer queries in KataGo's JSON analysis protocol."""
    from sai_common.base.lines import standard_input
    from sai_common.engine.loaded_net import Nets
    from sai_services.analysis.server import AnalysisServer
    from sai_services.analysis.settings import read_defaults
    from sai_services.cli.terminal import note

    defaults, nets = read_defaults(files, overrides), Nets(net, threads, backend, note)
    nets.on_board(nets.net().architecture.board)
    note("ready to begin handling requests")  # KaTrain shows this line
    AnalysisServer(nets, defaults, standard_input(), sys.stdout.buffer).serve(not quits_at_once)
