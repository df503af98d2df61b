"""`sai import`."""

from pathlib import Path

import click

from sai_services.cli.options import FILE


@click.command("import")
@click.argument("source", type=FILE)
@click.argument("output", type=FILE)
def command(source: Path, output: Path) -> None:
    """Turn a net in the text format of the paper's authors, plain or gzipped, into a SAI net file."""
    from sai_common.base.writable import check_writable
    from sai_common.net.authors_format import import_text
    from sai_common.net.file import NET_FILE

    check_writable(output, NET_FILE, [source])
    net = import_text(source)
    net.save(output)
    shape = net.architecture
    click.echo(f"Wrote {output}: a {shape.blocks}x{shape.channels} {shape.head} net for board {shape.board}")
