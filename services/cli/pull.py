"""`sai pull`."""

import asyncio
from pathlib import Path

import click

from sai_common.base.errors import SaiError
from sai_common.base.urls import is_url
from sai_services.cli.options import FOLDER, namespace_option, source_argument


@click.command("pull")
@source_argument("url")
@click.argument("directory", type=FOLDER)
@namespace_option
def command(url: str, directory: Path, namespace: str) -> None:
    """Copy a whole run from its Redis URL, by default SAI_REDIS_URL, into DIRECTORY.

    The run goes on meanwhile. The copy is a run directory, which `sai train` can resume. Pulling again
    fetches only what is new.
    """
    from sai_services.cli import terminal
    from sai_services.remote.pulling import pull

    if not is_url(url):
        raise SaiError("give the run's Redis URL first, and then the directory")
    pulled = asyncio.run(pull(url, namespace, directory, terminal))
    click.echo(
        f"Run {pulled.run} is in {directory}; fetched {pulled.files:,} files, {pulled.bytes / 1e6:,.1f} MB."
    )
