"""`sai push`."""

import asyncio
from pathlib import Path

import click

from sai_common.base.errors import SaiError
from sai_common.base.urls import is_url
from sai_services.cli.options import FOLDER, namespace_option, source_argument


@click.command("push")
@click.argument("directory", type=FOLDER)
@source_argument("url")
@namespace_option
def command(directory: Path, url: str, namespace: str) -> None:
    """Move the stopped run in DIRECTORY to the cluster whose Redis is at URL, by default SAI_REDIS_URL.

    It goes on there with its own settings, games, nets, panel and start positions. No game of the cluster's
    is ever replaced. After an interruption, the same command goes on.
    """
    from sai_services.cli import terminal
    from sai_services.remote.pushing import push

    if not is_url(url):
        raise SaiError("give the run's directory first, and then the cluster's Redis URL")
    pushed = asyncio.run(push(directory, url, namespace, terminal))
    click.echo(
        f"Run {pushed.run} is on the cluster; sent {pushed.bytes / 1e6:,.1f} MB. It takes the cluster's "
        "budget, device and process settings, and any other once that changes there."
    )
