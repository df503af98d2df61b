"""Copying a whole run through its Redis into a run directory, and bringing that copy up to date."""

import asyncio
import contextlib
import json
import time
from pathlib import Path
from typing import NamedTuple

from sai_common.base.errors import SaiError
from sai_common.base.files import write_atomically
from sai_common.base.screen import Screen
from sai_common.base.writable import Kind, check_writable
from sai_common.bus import folders
from sai_common.bus.connection import Bus, connected
from sai_common.bus.exclusive import take_lock
from sai_common.run.paths import RUN_DOCUMENT, RunPaths
from sai_common.run.presence import STARTING
from sai_common.run.store import games_in

# In this order, no folder of the copy refers to a net or a game that a later one lacks.
_SERVICES = ("evaluator", "scheduler", "trainer")
_PATIENCE_S, _WAKING_PATIENCE_S = 15, 600


class Pulled(NamedTuple):
    """What one call copied."""

    run: str
    files: int
    bytes: int


class _Copy:
    """A directory, and the record of what was pulled into it. Only such files are ever replaced."""

    def __init__(self, directory: Path, run_id: str) -> None:
        self._paths, self._run_id = RunPaths(directory), run_id
        self.files = self.bytes = 0
        lines = []
        for text in self._paths.pull_record.read_bytes().splitlines():
            with contextlib.suppress(ValueError):  # a line that an interruption cut short
                lines.append(json.loads(text))
        if other := next((line["run"] for line in lines if line["run"] != run_id), None):
            raise SaiError(f"{directory} is a copy of run {other}, and this is run {run_id}; name another")
        recorded = {(line["name"], tuple(line["here"])): tuple(line["there"]) for line in lines}
        self._remote_versions: dict[str, object] = {}
        for service in _SERVICES:
            for name, version in folders.versions_in(self._paths.folder(service)).items():
                if (key := (f"{service}/{name}", version)) not in recorded:
                    raise SaiError(
                        f"{directory / key[0]} has changed since it was pulled, and would be lost; "
                        "name another directory"
                    )
                self._remote_versions[key[0]] = recorded[key]

    def has(self, name: str, version: folders.Version) -> bool:
        return self._remote_versions.get(name) == version

    def histories(self) -> dict[str, Path]:
        """The trainer's games and nets, by their names in its folder. A run only ever adds to them."""
        files = (self._paths.root / name for name in self._remote_versions)
        kept = (path for path in files if path.parent in (self._paths.games, self._paths.nets))
        return {path.relative_to(self._paths.trainer).as_posix(): path for path in kept}

    def add(self, name: str, version: folders.Version, data: bytes) -> None:
        """The record comes first, so that it knows the file whenever this is interrupted."""
        incoming, path = self._paths.root / ".incoming", self._paths.root / name
        write_atomically(incoming, data)
        line = {
            "run": self._run_id,
            "name": name,
            "there": version,
            "here": folders.version_of(incoming.stat()),
        }
        with self._paths.pull_record.open("a") as record:
            record.write(f"\n{json.dumps(line)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        incoming.replace(path)
        self.files, self.bytes = self.files + 1, self.bytes + len(data)


async def _wait_for_services(bus: Bus, screen: Screen) -> None:
    start_s, has_said = time.monotonic(), False
    while True:
        await folders.want_files(bus)
        present = await bus.presence()
        started = {process.service for process in present if process.waiting_for != STARTING}
        if not (absent := [service for service in _SERVICES if service not in started]):
            return
        may_wake = absent == ["trainer"]
        is_coming = may_wake or set(absent) <= {process.service for process in present}
        if time.monotonic() - start_s > (_WAKING_PATIENCE_S if is_coming else _PATIENCE_S):
            raise SaiError(f"the {absent[0]} is not running, and only it can send its files")
        if may_wake and not has_said:
            screen.note("waiting for the trainer, which KEDA wakes if the run is at rest")
            has_said = True
        await asyncio.sleep(1)


def _holds_all_of(there: bytes, here: Path) -> bool:
    if here.suffix != ".games":
        return there == here.read_bytes()
    own, theirs = ({game.id for game in games_in(data, here)} for data in (here.read_bytes(), there))
    return own <= theirs


async def _check_nothing_is_lost(bus: Bus, copy: _Copy) -> None:
    """A run that was restored to an earlier state lacks what the copy has, or has gone another way since."""
    listing = await folders.list_files(bus, "trainer")
    for name, path in reversed(copy.histories().items()):
        if name not in listing:  # only `retention` deletes files, and it keeps the newest
            kind = name.partition("/")[0]
            is_kept = any(other > name and other.startswith(f"{kind}/") for other in listing)
        elif not (is_kept := copy.has(f"trainer/{name}", listing[name])):
            found = await folders.fetch_file(bus, "trainer", name)
            is_kept = found is None or _holds_all_of(found[1], path)
        if not is_kept:
            raise SaiError(
                f"the run lacks what {path} holds, so it was set back to an earlier state; "
                "this copy is left as it is, so name another directory"
            )


async def _pull(bus: Bus, copy: _Copy, screen: Screen) -> None:
    last: list[tuple[str, folders.Version, bytes]] = []
    for service in _SERVICES:
        # Documents and checkpoints are fetched first and written last. The games and nets that they speak of
        # are then all there, whenever this is interrupted.
        for is_nested in (False, True):
            listing = await folders.list_files(bus, service)
            names = [
                name
                for name, version in listing.items()
                if ("/" in name) == is_nested and not copy.has(f"{service}/{name}", version)
            ]
            with screen.progress(f"The {service}'s files", len(names)) as advance:
                for name in names:
                    await folders.want_files(bus)
                    found, path = await folders.fetch_file(bus, service, name), f"{service}/{name}"
                    if found and not is_nested:
                        last.append((path, *found))
                    elif found:
                        copy.add(path, *found)
                    advance()
    for file in sorted(last, key=lambda file: file[0] == f"{RUN_DOCUMENT}.json"):  # that makes it a run
        copy.add(*file)


async def pull(url: str, namespace: str, directory: Path, screen: Screen) -> Pulled:
    paths = RunPaths(directory)
    check_writable(directory, Kind("a copy", is_own=lambda _: paths.pull_record.exists(), is_folder=True))
    async with connected(url, namespace) as bus:
        if (run := await bus.document(RUN_DOCUMENT)) is None:
            raise SaiError(f"Redis at {bus.description} holds no run under the namespace {namespace}")
        directory.mkdir(parents=True, exist_ok=True)
        paths.pull_record.touch()
        with take_lock(paths.lock, f"another sai is running in {directory}"):
            copy = _Copy(directory, run["id"])
            await _wait_for_services(bus, screen)
            await _check_nothing_is_lost(bus, copy)
            await _pull(bus, copy, screen)
    return Pulled(run["id"], copy.files, copy.bytes)
