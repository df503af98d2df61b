"""What `sai export` can write, by the output's extension."""

import asyncio
import csv
import gzip
import io
from collections.abc import Callable
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.files import write_atomically
from sai_common.base.urls import is_url
from sai_common.base.writable import Kind, check_writable
from sai_common.bus.connection import connected
from sai_common.bus.game_files import fetch_last_games
from sai_common.games.game import Game
from sai_common.go.records.sealing import record_kind, sealed
from sai_common.net.authors_format import AUTHORS_TEXT, export_text
from sai_common.net.file import NET_FILE
from sai_common.net.onnx_export import ONNX_FILE, export_onnx
from sai_common.run.curves import curve_rows
from sai_common.run.locate import net_file
from sai_common.run.paths import RunPaths
from sai_common.run.snapshot import ALL_DOCUMENTS
from sai_common.run.store import read_last_games
from sai_services.remote.reading import read_best_net, read_snapshot

_KINDS = {
    ".safetensors": NET_FILE,
    ".onnx": ONNX_FILE,
    ".txt": AUTHORS_TEXT,
    ".sgf": record_kind("a run's games"),
    ".npz": Kind("samples"),
    ".csv": Kind("curves"),
}


class Exporter:
    """`source` is a net file, a run directory or a Redis URL."""

    def __init__(self, source: str, namespace: str, warn: Callable[[str], None]) -> None:
        self._source, self._namespace, self._warn = source, namespace, warn

    async def _games_in_redis(self, last: int) -> list[Game]:
        async with connected(self._source, self._namespace) as bus:
            if games := await fetch_last_games(bus, last, self._warn):
                return games
        raise SaiError(
            f"Redis at {bus.description} has no trainer with games under the namespace {bus.namespace}"
        )

    def _games(self, last: int) -> list[Game]:
        if is_url(self._source):
            return asyncio.run(self._games_in_redis(last))
        if games := read_last_games(RunPaths(Path(self._source)).games, last, self._warn):
            return games
        raise SaiError(f"{self._source} is not a run directory, or its run has no games yet")

    def _records(self, last: int) -> tuple[bytes, str]:
        from sai_services.report.export_games import as_sgf  # it loads Numba, which a net can do without

        games = self._games(last)
        return sealed(b"".join(map(as_sgf, games)), _KINDS[".sgf"]), f"{len(games)} games"

    def _samples(self, last: int | None) -> tuple[bytes, str]:
        from sai_services.report.export_games import as_samples, most_games_as_samples

        found = read_snapshot(self._source, self._namespace)
        config, stored = found.run.config, found.trainer
        most = most_games_as_samples(config, stored.games, stored.positions)
        if min(last or stored.games, stored.games) > most:
            raise SaiError(f"so many samples are past the limit of 2 GB; give --last {most} or fewer")
        games = self._games(last or most)
        data, count = as_samples(games, config)
        return data, f"{count:,} samples of {len(games):,} games"

    def _curves(self) -> tuple[bytes, str]:
        found = read_snapshot(self._source, self._namespace, ALL_DOCUMENTS)
        if not (rows := curve_rows(found.history, found.evaluator.evaluations, found.evaluator.panel)):
            raise SaiError("the run has no curves yet: they begin with its first trained net")
        writer = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue().encode(), f"the curves of {len(rows):,} generations"

    def _net(self, suffix: str) -> tuple[bytes, str]:
        net = read_best_net(self._source, self._namespace)
        data = (
            net.data
            if suffix == ".safetensors"
            else export_onnx(net)
            if suffix == ".onnx"
            else export_text(net)
        )
        return data, f"net {net.hash}"

    def write(self, output: Path, last: int | None, usual_records: int) -> str:
        """Returns words for what it wrote."""
        is_gzipped = output.suffix.lower() == ".gz"
        suffix = (Path(output.stem).suffix or ".txt" if is_gzipped else output.suffix).lower()
        if suffix not in _KINDS:
            raise SaiError(
                f"sai does not write {suffix or 'a name without an extension'}; it writes {', '.join(_KINDS)}"
            )
        check_writable(output, _KINDS[suffix]._replace(suffixes=(suffix, ".gz")), [net_file(self._source)])
        if suffix == ".sgf":
            data, written = self._records(last or usual_records)
        elif suffix == ".npz":
            data, written = self._samples(last)
        else:
            data, written = self._curves() if suffix == ".csv" else self._net(suffix)
        write_atomically(output, gzip.compress(data, 6) if is_gzipped else data)
        return written
