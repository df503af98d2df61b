"""From what a user names for a report to its runs, each in its arm."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sai_common.base.errors import SaiError
from sai_common.base.urls import describe_url, is_url
from sai_common.run.paths import has_run
from sai_common.run.snapshot import ALL_DOCUMENTS, Snapshot
from sai_common.strength.record import RunRecord, stored_contents
from sai_services.experiments.file import stored_runs
from sai_services.remote.reading import read_snapshot


class Source(NamedTuple):
    """A run directory or a Redis URL, with its names in a report."""

    place: str
    name: str
    arm: str | None
    """None outside an experiment."""


def _experiment_of(run: Path) -> Path | None:
    return run.parent.parent if stored_runs(run.parent.parent) is not None else None


def runs_of_experiment(folder: Path) -> list[Path] | None:
    """Or of one arm's folder. None for any other."""
    runs = stored_runs(folder)
    if runs is None and (siblings := stored_runs(folder.resolve().parent)):
        runs = [run for run in siblings if run.parent == folder.resolve()]
    return runs


def _places(name: str) -> list[str]:
    if is_url(name) or has_run(folder := Path(name)):
        return [name]
    if (runs := runs_of_experiment(folder)) is None:
        raise SaiError(f"{name} is not a run directory, nor an experiment's")
    if not (begun := [str(run) for run in runs if has_run(run)]):
        raise SaiError(f"no run has begun in {name}")
    return begun


def find_runs(names: Sequence[str]) -> list[Source]:
    """An experiment's folder stands for its runs. Names are as short as tells the runs apart."""
    places = dict.fromkeys(place for name in names for place in _places(name))
    paths = {place: Path(place).resolve() for place in places if not is_url(place)}
    homes = {path: _experiment_of(path) for path in paths.values()}
    root = os.path.commonpath([home or path.parent for path, home in homes.items()]) if homes else ""
    sources: dict[object, Source] = {}
    for place in places:
        if (path := paths.get(place)) is None:
            sources[describe_url(place)] = Source(place, describe_url(place), None)
        else:
            name = path.relative_to(root)
            sources.setdefault(
                path, Source(place, name.as_posix(), name.parent.as_posix() if homes[path] else None)
            )
    return list(sources.values())


def read_run(source: Source, namespace: str) -> tuple[RunRecord, Snapshot]:
    found = read_snapshot(source.place, namespace, ALL_DOCUMENTS)
    found.services = []  # host names and ports do not belong in a page that is passed on
    arm = source.arm or source.name
    contents = {} if is_url(source.place) else stored_contents(found.run, Path(source.place))
    curves = found.history, found.evaluator.evaluations, found.phases
    record = RunRecord(source.name, arm, found.run, found.status(), *curves, contents)
    return record, found


def read_runs(sources: Sequence[Source], namespace: str) -> list[RunRecord]:
    """Outside an experiment, runs that differ in their seed alone are one arm, named after the first."""
    records, first_with = [], dict[str, str]()
    for source in sources:
        record, _ = read_run(source, namespace)
        if source.arm is None:
            record = replace(record, arm=first_with.setdefault(json.dumps(record.arm_settings), source.name))
        records.append(record)
    return records
