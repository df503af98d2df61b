"""`sai learn`."""

import signal
from pathlib import Path

import click

from sai_services.cli import options, run_options


@click.command("learn")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=options.PATH)
@click.option("--dir", "directory", type=options.FOLDER, required=True, help="The new net's run directory.")
@click.option(
    "--steps",
    type=run_options.Total(),
    help="Training steps in all.  [default: enough to use each position training.uses_per_position times]",
)
@click.option("--board", type=int, help="Learn only the games of this size.  [default: the sources' own]")
@click.option("--from", "origin", metavar="NET", help="Start from a net file, a run, or `shipped`.")
@options.settings_options
@click.option("--seed", type=int, help="Seeds the first net and the batches.  [default: 0]")
@click.option(
    "--threads", type=click.IntRange(1, 256), help="Threads that train.  [default: one for each core]"
)
@options.json_option
def command(
    sources: tuple[Path, ...],
    directory: Path,
    steps: int | None,
    board: int | None,
    origin: str | None,
    preset: str | None,
    config_file: Path | None,
    assignments: tuple[str, ...],
    seed: int | None,
    threads: int | None,
    as_json: bool,
) -> None:
    """Train a net on stored games, with no self-play.

    Each SOURCE is a run, or a file or folder of SGF, GIB, NGF or UGF records. The same command resumes.
    """
    from sai_common.config.loading import merge
    from sai_services.cli import terminal
    from sai_services.learning.learning import learn
    from sai_services.learning.lesson import Lesson
    from sai_services.learning.sources import Sources

    settings = options.gather_settings(config_file, assignments, board=board, seed=seed)
    settings = run_options.with_budget(settings, None, None, steps)
    settings = merge(settings, {"service": {"trainer_threads": threads}} if threads else {})
    try:
        learned = learn(Lesson(Sources(sources), directory, preset, settings, origin), terminal)
    except KeyboardInterrupt:
        terminal.note("stopped; the same command resumes")
        raise SystemExit(128 + signal.SIGINT) from None
    if as_json:
        click.echo(learned.model_dump_json())
        return
    click.echo(
        f"{directory} has learned for {learned.steps:,} steps from {learned.positions:,} positions of "
        f"{learned.games:,} games on {learned.board}x{learned.board}; {learned.unusable:,} were unusable."
    )
    if learned.held_out_losses is None:
        click.echo("There were too few games to hold any out.")
    else:
        losses = ", ".join(f"{name} {loss:.3f}" for name, loss in learned.held_out_losses.items())
        click.echo(
            f"On held-out games it names {learned.held_out_accuracy:.1%} of the moves. Losses: {losses}"
        )
