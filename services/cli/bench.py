"""`sai bench`."""

import asyncio
import json
import tempfile
from pathlib import Path
from typing import Any

import click

from sai_services.cli import options


def _print(result: dict[str, Any]) -> None:
    from rich.console import Console

    from sai_services.report.view import as_table

    share = (
        f"{result['backend_share']:.0%} of the bare back end's {result['backend_only_evals_per_second']:,.0f}"
        f" in batches of {result['backend_only_batch']}"
    )
    rows = {
        "set-up": "{board}x{board}, {net} net, {backend} on {device}, {cores} cores, {seconds:.0f} s".format(
            **result
        ),
        "playouts/s": "{playouts_per_second:,.0f} ({playouts_per_eval:.2f} for each evaluation)".format(
            **result
        ),
        "evaluations/s": f"{result['net_evals_per_second']:,.0f}: {share}",
        "games/s": f"{games:.1f}" if (games := result["games_per_second"]) else "none ended; raise --seconds",
    }
    costs = (f"{stage} {us:.2f}" for stage, us in result["cpu_us_per_evaluation"].items())
    rows |= {"CPU µs each": ", ".join(costs), "limited by": result["limited_by"]}
    for name, use in result["services"].items():
        rows[name] = f"{use['cpu_cores']:4.0%} of a core, {use['memory_mb']:.0f} MB"
    Console().print(as_table(rows))


@click.command("bench")
@options.settings_options
@click.option("--board", type=int, help="Side of the board.  [default: 7]")
@click.option("--seconds", type=options.Number(2, 86_400), default=20, help="Measured time, after warm-up.")
@click.option("--net", help="A net file or run directory to play with.  [default: an untrained net]")
@click.option("--workers", type=click.IntRange(1, 256), help="MCTS workers.  [default: one for 4 cores]")
@click.option("--train", "is_training", is_flag=True, help="Let the trainer work too, as in a real run.")
@options.json_option
def command(
    preset: str | None,
    config_file: Path | None,
    assignments: tuple[str, ...],
    board: int | None,
    seconds: float,
    net: str | None,
    workers: int | None,
    is_training: bool,
    as_json: bool,
) -> None:
    """Measure self-play through the real services, beside the bare back end."""
    from sai_services.local.children import default_workers
    from sai_services.local.local_run import Plan
    from sai_services.local.measurement import measure_self_play

    overrides = options.gather_settings(config_file, assignments, board=board)
    with tempfile.TemporaryDirectory(prefix="sai-bench-") as directory:
        plan = Plan(Path(directory), preset, overrides, workers or default_workers(), origin=net)
        result = asyncio.run(measure_self_play(plan, seconds, is_training))
    if as_json:
        click.echo(json.dumps(result))
    else:
        _print(result)
