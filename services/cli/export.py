"""`sai export`."""

import asyncio
import csv
import gzip
import io
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sai_common.base.errors import SaiError
from sai_services.cli.options import FILE, namespace_option, source_argument

if TYPE_CHECKING:
    from sai_common.base.writable import Kind
    from sai_common.games.game import Game

_SGF_GAMES = 100


def _games(source: str, namespace: str, last: int) -> list["Game"]:
    from sai_common.base.urls import is_url
    from sai_common.bus.game_files import fetch_last_games
    from sai_common.run.store import read_last_games
    from sai_services.cli.terminal import warn
    from sai_services.remote.reading import connected

    async def from_redis() -> list["Game"]:
        async with connected(source, namespace) as bus:
            if games := await fetch_last_games(bus, last, warn):
                return games
        raise SaiError(
            f"Redis at {bus.description} has no trainer with games under the namespace {namespace}"
        )

    if is_url(source):
        return asyncio.run(from_redis())
    if games := read_last_games(Path(source) / "trainer" / "games", last, warn):
        return games
    raise SaiError(f"{source} is not a run directory, or its run has no games yet")


def _samples(source: str, namespace: str, last: int | None) -> tuple[bytes, str]:
    from sai_common.run.identity import RUN_DOCUMENT, parse_run
    from sai_services.remote.reading import read_snapshot
    from sai_services.report.export_games import as_samples, most_games_as_samples

    found = read_snapshot(source, namespace)
    config, status = parse_run(found.documents[RUN_DOCUMENT], "the run").config, found.status()
    most = most_games_as_samples(config, status["games"], status["positions"])
    if min(last or status["games"], status["games"]) > most:
        raise SaiError(f"so many samples are past the limit of 2 GB; give --last {most} or fewer")
    games = _games(source, namespace, last or most)
    data, count = as_samples(games, config)
    return data, f"{count:,} samples of {len(games):,} games"


def _curves(source: str, namespace: str) -> tuple[bytes, str]:
    from sai_common.run.curves import rows_of_documents
    from sai_services.remote.reading import ALL_DOCUMENTS, read_snapshot

    documents = read_snapshot(source, namespace, ALL_DOCUMENTS).documents
    if not (rows := rows_of_documents(documents["trainer/history"], documents["evaluator/status"])):
        raise SaiError("the run has no curves yet: they begin with its first trained net")
    writer = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode(), f"the curves of {len(rows):,} generations"


def _net(source: str, namespace: str, suffix: str) -> tuple[bytes, str]:
    from sai_common.net.authors_format import export_text
    from sai_common.net.onnx_export import export_onnx
    from sai_services.remote.reading import read_best_net

    net = read_best_net(source, namespace)
    data = (
        net.data if suffix == ".safetensors" else export_onnx(net) if suffix == ".onnx" else export_text(net)
    )
    return data, f"net {net.hash}"


def _kind(suffix: str) -> "Kind":
    from sai_common.base.writable import Kind
    from sai_common.go.records.sealing import record_kind
    from sai_common.net.authors_format import AUTHORS_TEXT
    from sai_common.net.file import NET_FILE
    from sai_common.net.onnx_export import ONNX_FILE

    kinds = {".safetensors": NET_FILE, ".onnx": ONNX_FILE, ".txt": AUTHORS_TEXT}
    kinds |= {".sgf": record_kind("a run's games"), ".npz": Kind("samples"), ".csv": Kind("curves")}
    if suffix not in kinds:
        raise SaiError(
            f"sai does not write {suffix or 'a name without an extension'}; it writes {', '.join(kinds)}"
        )
    return kinds[suffix]._replace(suffixes=(suffix, ".gz"))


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
    to compress it.
    """
    from sai_common.base.files import write_atomically
    from sai_common.base.writable import check_writable
    from sai_common.go.records.sealing import sealed
    from sai_common.run.locate import net_file

    is_gzipped = output.suffix.lower() == ".gz"
    suffix = (Path(output.stem) if is_gzipped else output).suffix.lower()
    check_writable(output, kind := _kind(suffix), [net_file(source)])
    if suffix == ".sgf":
        from sai_services.report.export_games import as_sgf

        games = _games(source, namespace, last or _SGF_GAMES)
        data, written = sealed(b"".join(map(as_sgf, games)), kind), f"{len(games)} games"
    elif suffix == ".npz":
        data, written = _samples(source, namespace, last)
    else:
        data, written = _curves(source, namespace) if suffix == ".csv" else _net(source, namespace, suffix)
    write_atomically(output, gzip.compress(data, 6) if is_gzipped else data)
    click.echo(f"Wrote {written} to {output}")
