"""`sai train`."""

import time
from pathlib import Path

import click

from sai_common.base.errors import SaiError
from sai_services.cli.options import (
    FOLDER,
    Number,
    gather_settings,
    mqtt_option,
    redis_option,
    settings_options,
    with_own_password,
)
from sai_services.cli.run_options import budget_options, with_budget, workers_option


@click.command("train")
@click.option("--dir", "directory", type=FOLDER, required=True, help="The run directory.")
@click.option("--board", type=int, help="Side of the board, from 2 to 19.  [default: 7]")
@click.option("--minutes", type=Number(0, min_open=True), help="Wall time of this call.  [default: no limit]")
@budget_options
@click.option(
    "--from", "origin", metavar="NET", help="Start from a net file, a run, or `shipped`, of any size."
)
@settings_options
@workers_option
@click.option("--seed", type=int, help="Seeds the first net and the jobs.  [default: 0]")
@click.option("--listen", metavar="HOST:PORT", help="Let other machines lend their cores, by `sai join`.")
@click.option("--no-start", "only_stores", is_flag=True, help="Only store the run, as for `sai push`.")
@redis_option
@mqtt_option
def command(
    directory: Path,
    board: int | None,
    minutes: float | None,
    nodes: int | None,
    games: int | None,
    steps: int | None,
    origin: str | None,
    preset: str | None,
    config_file: Path | None,
    assignments: tuple[str, ...],
    workers: int | None,
    seed: int | None,
    listen: str | None,
    only_stores: bool,
    redis_url: str | None,
    mqtt_url: str | None,
) -> None:
    """Start a run, or resume it."""
    deadline_s = None if minutes is None else time.monotonic() + 60 * minutes
    from rich.console import Console

    from sai_services.local.children import default_workers
    from sai_services.local.local_run import Plan, store_run
    from sai_services.local.training import has_finished, train
    from sai_services.remote.reading import from_directory
    from sai_services.report import view

    overrides = with_budget(
        gather_settings(config_file, assignments, board=board, seed=seed), nodes, games, steps
    )
    workers = default_workers() if workers is None else workers
    redis_url = redis_url and with_own_password(redis_url)
    plan = Plan(directory.absolute(), preset, overrides, workers, redis_url, mqtt_url, origin, listen)
    if only_stores:
        click.echo("\n".join([*store_run(plan), f"The run is stored in {directory}."]))
        return
    if not has_finished(plan):
        train(plan, view.LiveView(deadline_s), deadline_s)
    status = from_directory(directory).status()
    if status.failure:  # it came about as the run was stopping
        raise SaiError(status.failure)
    Console().print(view.as_table(view.describe(status)))
    if status.finished:
        click.echo("The run has finished. A larger budget resumes it.")
