"""`sai export`."""

from pathlib import Path

import click

from sai_services.cli.options import FILE, namespace_option, source_argument

_SGF_GAMES = 100


@click.command("export")
@source_argument("source")
@click.argument("output", type=FILE)
@click.option(
    "--last",
    type=click.IntRange(1, 10**6),
    help=f"How many of the newest games.  [default: {_SGF_GAMES} for .sgf, and all for .npz]",
)
@namespace_option
def command(source: str, output: Path, last: int | None, namespace: str) -> None:
    """Write a net, or a run's games, samples or curves.

    SOURCE is a net file, a run directory, or the URL of a run's Redis, by default SAI_REDIS_URL. The name of
    OUTPUT chooses what is written: .sgf for self-play games, .npz for training samples, .csv for curves,
    .safetensors for SAI's own net file, .onnx, or .txt for the text format of the paper's authors. Add .gz
    to compress it. An experiment's folder gives the curves of all its runs in one .csv.
    """
    from sai_services.cli.terminal import warn
    from sai_services.report.export import Exporter

    written = Exporter(source, namespace, warn).write(output, last, _SGF_GAMES)
    click.echo(f"Wrote {written} to {output}")
