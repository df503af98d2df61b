"""`sai fork`."""

import json
from pathlib import Path

import click

from sai_services.cli import options


@click.command("fork")
@click.argument("run", type=options.FOLDER)
@click.option("--generation", type=click.IntRange(0), required=True, help="The last net that the two share.")
@click.option("--dir", "directory", type=options.FOLDER, required=True, help="The new run's directory.")
@options.json_option
def command(run: Path, generation: int, directory: Path, as_json: bool) -> None:
    """Make a new run from a generation of RUN, with the settings, games and scores up to there.

    `sai train --dir` goes on with it, and takes any settings that are to differ.
    """
    from sai_services.cli import terminal
    from sai_services.learning.forking import fork

    forked = fork(run, generation, directory, terminal)
    if not forked.has_checkpoint and forked.steps:
        terminal.note(
            "the run has no checkpoint of that moment, so the fork has the published weights, and an "
            "optimiser whose moments were measured again on its games"
        )
    click.echo(
        json.dumps(forked._asdict())
        if as_json
        else f"{directory} has generation {generation} of {run}, with {forked.games:,} games and "
        f"{forked.steps:,} steps. `sai train --dir {directory}` goes on from there."
    )
