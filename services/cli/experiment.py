"""`sai experiment`."""

import json
import signal
from functools import partial
from pathlib import Path

import click

from sai_common.base.errors import SaiError
from sai_services.cli import options, run_options


@click.command("experiment")
@click.argument("file", type=options.FILE)
@click.option("--dir", "folder", type=options.FOLDER, required=True, help="Runs go to DIR/ARM/SEED.")
@run_options.budget_options
@click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change a setting in every arm."
)
@run_options.workers_option
@click.option("--check", "only_checks", is_flag=True, help="Check the file and every arm, and run nothing.")
@click.option(
    "--index",
    type=click.IntRange(0),
    help="Train only this run, beside others. They count from 0, as `--check --json` lists them.",
)
@options.json_option
def command(
    file: Path,
    folder: Path,
    nodes: int | None,
    games: int | None,
    steps: int | None,
    assignments: tuple[str, ...],
    workers: int | None,
    only_checks: bool,
    index: int | None,
    as_json: bool,
) -> None:
    """Run or resume every arm and seed of a TOML file, and compare them."""
    from sai_common.config.loading import from_assignments
    from sai_services.cli import terminal
    from sai_services.cli.comparison import print_comparison
    from sai_services.experiments.file import PAGE, read_experiment
    from sai_services.experiments.runner import ExperimentRunner
    from sai_services.local.children import default_workers
    from sai_services.remote.reading import from_directory
    from sai_services.report.comparison import ComparisonReport
    from sai_services.report.records import find_runs, read_runs
    from sai_services.report.view import LiveView

    if workers == 0:
        raise SaiError("an experiment's runs have a Redis of their own, so they need at least one worker")
    overrides = run_options.with_budget(from_assignments(assignments), nodes, games, steps)
    experiment, new_view = read_experiment(file, overrides), partial(LiveView, None, to_stderr=True)
    runner = ExperimentRunner(experiment, folder.absolute(), workers or default_workers(), terminal, new_view)
    if only_checks:
        terminal.note(f"{file} is sound: {len(experiment.arms)} arms, {len(experiment.seeds)} seeds")
        if as_json:
            click.echo(json.dumps({"runs": runner.listing()}))
        return
    try:
        if index is not None:
            status = from_directory(runner.run_one(index)).status()
            advice = "Once all have, the same command without --index scores and compares them."
            click.echo(status.model_dump_json() if as_json else f"Run {index} has finished. {advice}")
            return
        runner.run()
    except KeyboardInterrupt:
        terminal.note(f"stopped; the same command resumes, and `sai report {folder}` compares what there is")
        raise SystemExit(128 + signal.SIGINT) from None
    records = read_runs(find_runs([str(folder)]), "")
    axis = "steps" if any(arm.sources for arm in experiment.arms) else "nodes"
    print_comparison(report := ComparisonReport(records, axis, [], runner.failures), as_json)
    report.write_page(folder / PAGE)
    click.echo(f"Wrote {folder / PAGE}", err=as_json)
    if runner.failures:
        terminal.note(
            f"these runs failed, and the same command tries them again: {', '.join(runner.failures)}"
        )
        raise SystemExit(1)
