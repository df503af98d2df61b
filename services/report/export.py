"""What `sai export` can write, by the output's extension."""

import asyncio
import gzip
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
from sai_common.run.curves import Row, curve_rows
from sai_common.run.locate import net_file
from sai_common.run.paths import RunPaths
from sai_common.run.snapshot import ALL_DOCUMENTS
from sai_common.run.store import read_last_games
from sai_common.strength.comparison import Comparison
from sai_services.remote.reading import read_best_net, read_snapshot
from sai_services.report.records import find_runs, read_runs, runs_of_experiment
from sai_services.report.table_files import csv_of

_KINDS = {
    ".safetensors": NET_FILE,
    ".onnx": ONNX_FILE,
    ".txt": AUTHORS_TEXT,
    ".sgf": record_kind("a run's games"),
    ".npz": Kind("samples"),
    ".csv": Kind("curves"),
}


class Exporter:
    """`source` is a net file, a run directory, an experiment's or a Redis URL."""

    def __init__(self, source: str, namespace: str, warn: Callable[[str], None]) -> None:
        self._source, self._namespace, self._warn = source, namespace, warn
        self._is_experiment = not is_url(source) and bool(runs_of_experiment(Path(source)))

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

    def _rows(self, place: str) -> list[Row]:
        found = read_snapshot(place, self._namespace, ALL_DOCUMENTS)
        return curve_rows(found.history, found.evaluator.evaluations, found.evaluator.panel)

    def _rows_of_experiment(self) -> list[Row]:
        comparison = Comparison(read_runs(find_runs([self._source]), self._namespace))
        return [
            {"arm": record.arm, "seed": record.run.config.seed} | row
            for record in comparison.records
            for row in comparison.rows[record.name]
        ]

    def _curves(self) -> tuple[bytes, str]:
        if not (rows := self._rows_of_experiment() if self._is_experiment else self._rows(self._source)):
            raise SaiError("the run has no curves yet: they begin with its first trained net")
        columns = dict.fromkeys(name for row in rows for name in row)
        data = csv_of([columns, *(map(row.get, columns) for row in rows)])
        return data, f"the curves of {len(rows):,} generations"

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
        if self._is_experiment and suffix != ".csv":
            run = find_runs([self._source])[0].place
            raise SaiError(f"of an experiment, sai writes only .csv; for {suffix}, name a run, such as {run}")
        check_writable(output, _KINDS[suffix]._replace(suffixes=(suffix, ".gz")), [net_file(self._source)])
        if suffix == ".sgf":
            data, written = self._records(last or usual_records)
        elif suffix == ".npz":
            data, written = self._samples(last)
        else:
            data, written = self._curves() if suffix == ".csv" else self._net(suffix)
        write_atomically(output, gzip.compress(data, 6) if is_gzipped else data)
        return written
