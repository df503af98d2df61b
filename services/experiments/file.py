"""An experiment's TOML file, and the folder that it fills."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sai_common.base.errors import SaiError
from sai_common.base.files import is_document, read_document
from sai_common.base.urls import is_url
from sai_common.config import Config
from sai_common.config.loading import Settings, from_file, merge, with_whole_paths
from sai_common.config.training import BudgetConfig
from sai_common.run.locate import is_shipped_name
from sai_services.experiments.sweep import NAME_CHARACTERS, read_sweep, swept_arms

MANIFEST, PAGE, PANELS, LOCK = "experiment.json", "report.html", "panels", "lock"
_KEYS = ("seeds", "settings", "arms", "sweep", "preset", "from", "sources")
_MOST_RUNS = 10_000
_ARM_NAME = re.compile(rf"(?![. ])[^/\\\x00-\x1f\x7f]{{1,{NAME_CHARACTERS}}}(?<! )")
# Visits that followed the machine's load would make two runs of one arm differ in kind.
_FOR_FAIRNESS: Settings = {"selfplay": {"spends_spare_compute": False}}


@dataclass(frozen=True)
class Arm:
    """One set of settings, for every seed."""

    name: str
    preset: str | None
    origin: str | None
    settings: Settings
    sources: tuple[Path, ...] = ()
    """With these, it learns from them instead of playing."""


@dataclass(frozen=True)
class Experiment:
    """Arms times seeds."""

    arms: list[Arm]
    seeds: list[int]

    def runs(self) -> Iterator[tuple[Arm, int]]:
        """Seed by seed, so that a part is already a fair comparison."""
        return ((arm, seed) for seed in self.seeds for arm in self.arms)


def _table(value: Any, name: str) -> Settings:
    if not isinstance(value, dict):
        raise SaiError(f"{name} must be a table, such as [{name}]")
    return value


def _seeds(value: Any) -> list[int]:
    if not (
        isinstance(value, list) and value and all(type(seed) is int and 0 <= seed < 2**32 for seed in value)
    ):
        raise SaiError("seeds must be a list of whole numbers from 0 up, such as seeds = [1, 2, 3]")
    if len(set(value)) < len(value):
        raise SaiError("seeds names a seed twice")
    return value


def _check_dots(name: str, written: Settings) -> None:
    """TOML reads [arms.lr0.001] as a table 001 in the arm lr0."""
    for key, value in written.items():
        is_stray = isinstance(value, dict) and key not in Config.model_fields
        if is_stray and (key[:1].isdigit() or not value or value.keys() & Config.model_fields.keys()):
            raise SaiError(f'a name with a dot needs quotes: write [arms."{name}.{key}"]')


def _arm(name: str, written: Settings, overrides: Settings, folder: Path) -> Arm:
    if not _ARM_NAME.fullmatch(name) or name.lower() in (MANIFEST, PAGE, PANELS, LOCK):
        raise SaiError(f"{name!r:.70} cannot be an arm's name, as that names its folder")
    settings = merge(with_whole_paths(written, folder), with_whole_paths(overrides, Path()))
    preset, origin = settings.pop("preset", None), settings.pop("from", None)
    if not all(isinstance(value, str | None) for value in (preset, origin)):
        raise SaiError(f"arm {name}: preset and from must be strings")
    names = settings.pop("sources", [])
    if not (isinstance(names, list) and all(isinstance(one, str) and one for one in names)):
        raise SaiError(f'arm {name}: sources must be a list of paths, such as sources = ["runs/a"]')
    if misplaced := {"seed", "seeds"} & settings.keys():
        raise SaiError(
            f"arm {name}: {misplaced.pop()} is no setting of an arm; put seeds = [...] above the first table"
        )
    if not (is_shipped_name(origin) or is_url(origin)):
        origin = str(folder / Path(origin).expanduser())
    unset = {"budget": BudgetConfig().model_dump()}  # a limit that leaves the file leaves the run
    return Arm(
        name,
        preset,
        origin,
        merge(_FOR_FAIRNESS, unset, settings),
        tuple(folder / Path(one).expanduser() for one in names),
    )


def _parse(written: Settings, overrides: Settings, folder: Path) -> Experiment:
    if unknown := [key for key in written if key not in _KEYS]:
        raise SaiError(
            f"{unknown[0]} is not one of {', '.join(_KEYS)}; a setting goes under [settings] or an arm"
        )
    shared = merge(
        {key: written[key] for key in ("preset", "from", "sources") if key in written},
        _table(written.get("settings", {}), "settings"),
    )
    named = {
        name: _table(own, f"arms.{name}") for name, own in _table(written.get("arms", {}), "arms").items()
    }
    for name, own in named.items():
        _check_dots(name, own)
    sweep = read_sweep(_table(written.get("sweep", {}), "sweep"), {"--set": overrides} | named)
    seeds = _seeds(written.get("seeds", [0]))
    if max(len(named), 1) * math.prod(map(len, sweep.values())) * len(seeds) > _MOST_RUNS:
        raise SaiError(f"it asks for more than {_MOST_RUNS:,} runs")
    arms = [_arm(name, merge(shared, own), overrides, folder) for name, own in swept_arms(named, sweep)]
    if not arms:
        raise SaiError("it has no arms; add a table such as [arms.first] or [sweep]")
    if len({arm.name.casefold() for arm in arms}) < len(arms):
        raise SaiError("two arms' names differ only by case, and some disks would give them one folder")
    return Experiment(arms, seeds)


def read_experiment(path: Path, overrides: Settings) -> Experiment:
    """Paths in the file count from its folder. `overrides` win in every arm."""
    written = from_file(path)
    try:
        return _parse(written, overrides, path.absolute().parent)
    except SaiError as error:
        raise SaiError(f"{path}: {error}") from error


def is_experiment(folder: Path) -> bool:
    return is_document(folder / MANIFEST, "arms", "seeds")


def stored_runs(folder: Path) -> list[Path] | None:
    """Where its runs go, arm by arm in the file's order. None if it is no experiment's folder."""
    if not is_experiment(folder):
        return None
    manifest = read_document(folder / MANIFEST) or {}
    return [
        folder / arm / str(seed) for arm in manifest.get("arms", []) for seed in manifest.get("seeds", [])
    ]
