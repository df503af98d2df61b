"""`sai status`."""

import json

import click

from sai_services.cli.options import json_option, locate, namespace_option, redis_option


@click.command("status")
@click.argument("run", required=False)
@redis_option
@namespace_option
@json_option
def command(run: str | None, redis_url: str | None, namespace: str, as_json: bool) -> None:
    """Show how a run stands. RUN is its directory, or the URL of its Redis."""
    from rich.console import Console

    from sai_services.remote.reading import read_snapshot
    from sai_services.report import view

    status = read_snapshot(locate(run or redis_url), namespace).status()
    if as_json:
        click.echo(json.dumps(status.model_dump()))
        return
    heading = f"{status.board}x{status.board}, {status.preset} preset, {status.state}"
    Console().print(
        view.as_table({"run": heading} | view.describe(status) | view.describe_waits(view.waits(status)))
    )
