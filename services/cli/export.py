"""`sai export`."""

import asyncio
import csv
import gzip
import io
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sai_common.errors import SaiError
from sai_services.cli.options import FILE, namespace_option

if TYPE_CHECKING:
    from sai_common.search.games import Game

_SGF_GAMES = 100
# Any other name gets the authors' text weights, which have no extension of their own.
_OTHERS_FORMATS = (
    ".pt .pth .ckpt .torch .pkl .pickle .joblib .h5 .hdf5 .keras .pb .tflite .mlmodel .mlpackage .ort "
    ".engine .trt .gguf .bin .npy .mat .json .jsonl .ndjson .yaml .yml .toml .xml .tsv .xls .xlsx .ods "
    ".parquet .arrow .feather .tfrecord .db .sqlite .sgfs .gib .ngf .html .htm .md .pdf .png .jpg .jpeg .svg "
    ".zip .tar .tgz .bz2 .xz .zst .7z"
)


def _games(source: str, namespace: str, last: int) -> list["Game"]:
    from sai_common.bus.game_files import fetch_last_games
    from sai_common.run.store import read_last_games
    from sai_services.cli.terminal import warn
    from sai_services.local.snapshot import connected, is_redis_url

    async def from_redis() -> list["Game"]:
        async with connected(source, namespace) as bus:
            if games := await fetch_last_games(bus, last, warn):
                return games
        raise SaiError(
            f"Redis at {bus.description} has no trainer with games under the namespace {namespace}"
        )

    if is_redis_url(source):
        return asyncio.run(from_redis())
    if games := read_last_games(Path(source) / "trainer" / "games", last, warn):
        return games
    raise SaiError(f"{source} is not a run directory, or its run has no games yet")


def _samples(source: str, namespace: str, last: int | None) -> tuple[bytes, str]:
    from sai_common.run.identity import RUN_DOCUMENT, parse_run
    from sai_services.cli.export_games import as_samples, most_games_as_samples
    from sai_services.local.snapshot import read_snapshot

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
    from sai_services.local.snapshot import ALL_DOCUMENTS, read_snapshot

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
    from sai_services.local.snapshot import read_best_net

    net = read_best_net(source, namespace)
    data = (
        net.data if suffix == ".safetensors" else export_onnx(net) if suffix == ".onnx" else export_text(net)
    )
    return data, f"net {net.hash}"


@click.command("export")
@click.argument("source")
@click.argument("output", type=FILE)
@click.option(
    "--last",
    type=click.IntRange(1, 10**6),
    help=f"How many of the newest games.  [default: {_SGF_GAMES} for .sgf, and all for .npz]",
)
@namespace_option
def command(source: str, output: Path, last: int | None, namespace: str) -> None:
    """Write a net, or a run's games, samples or curves.

    SOURCE is a net file, a run directory, or the URL of a run's Redis. The name of OUTPUT chooses what is
    written: .sgf for self-play games, .npz for training samples, .csv for curves, .safetensors for SAI's own
    net file, .onnx, or .txt for the text format of the paper's authors. Add .gz to compress it.
    """
    from sai_common.files import write_atomically
    from sai_services.cli.terminal import check_outputs

    is_gzipped = output.suffix.lower() == ".gz"
    suffix = (Path(output.stem) if is_gzipped else output).suffix.lower()
    if suffix in _OTHERS_FORMATS.split():
        raise SaiError(
            f"sai does not write {suffix}; it writes .sgf, .npz, .csv, .safetensors, .onnx and .txt"
        )
    check_outputs(output, inputs=(Path(source),))
    if suffix == ".sgf":
        from sai_services.cli.export_games import as_sgf

        games = _games(source, namespace, last or _SGF_GAMES)
        data, written = b"".join(map(as_sgf, games)), f"{len(games)} games"
    elif suffix == ".npz":
        data, written = _samples(source, namespace, last)
    else:
        data, written = _curves(source, namespace) if suffix == ".csv" else _net(source, namespace, suffix)
    write_atomically(output, gzip.compress(data, 6) if is_gzipped else data)
    click.echo(f"Wrote {written} to {output}")
