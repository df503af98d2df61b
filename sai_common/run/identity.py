"""A run's identity and settings, which the scheduler stores and publishes."""

import hashlib
import json
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document
from sai_common.config import Config
from sai_common.config.loading import (
    Settings,
    flattened,
    from_preset,
    merge,
    new_config,
    resumed_config,
    unflattened,
    with_implied,
)
from sai_common.config.processes import PROCESS_SECTIONS
from sai_common.run.paths import RunPaths
from sai_common.run.stored_models import parse_model

# A run stores every setting. Where it is older than one, this is how it behaved.
BEFORE_EACH_SETTING: Settings = {
    "budget": {"nodes": None, "games": None, "steps": None},
    "net": {"block": "plain", "tied": False},
    "search": {"c_puct_growth": 0},
    "selfplay": {
        "visit_growth_positions": 0,
        "spends_spare_compute": False,
        "max_visits": 800,
        "max_game_steps": 0,
        "start_positions": [],
        "start_position_share": 0.25,
    },
    "branching": {"stray_stone_share": 0},
    "training": {
        "rate_decay_power": 0.5,
        "head_start_positions": 0,
        "soft_policy_weight": 0,
        "reply_weight": 0,
        "bootstrap_ramp_positions": 0,
    },
    "evaluation": {"ladder_games": 0, "curve_nets": 10},
    "worker": {"tree_mb": 0},
    "service": {"tensorboard": False},
    "retention": {"games": None, "nets": None},
}


class Parent(BaseModel):
    """Where a fork left another run."""

    run: str
    generation: int
    net: str


class Run(BaseModel):
    """What makes a run that run."""

    id: str
    preset: str
    config: Config
    origin: str | None = None
    """The hash of the net that it started from, unless it started from zero."""
    is_from_shipped: bool | None = None
    """Whether that net was asked for as `shipped`. Older runs kept no record."""
    replaced: dict[str, Any] | None = None
    """By its dotted name, the value that each given setting took the place of. Older runs kept no record."""
    changes: list[dict[str, tuple[Any, Any]]] = []
    """For each resumption that changed `course_settings`: their values before and after. Oldest first."""
    added: dict[str, Any] = {}
    """Settings that are younger than the run, with the values that it was given for them."""
    parent: Parent | None = None
    overruled: dict[str, Any] | None = {}
    """What a cluster's settings said when the run was pushed there. None while it is on its way."""

    @property
    def settings_id(self) -> str:
        """It is the same in every process of the run, and in code that has gained a setting since."""
        flat = flattened(self.config.model_dump(mode="json"))
        own = {name: value for name, value in flat.items() if (name, value) not in self.added.items()}
        return settings_id(unflattened(own))

    def settings_after(self, changes: int) -> dict[str, Any]:
        """Its `course_settings` when only so many of its changes had been made."""
        settings = course_settings(self.config)
        for change in reversed(self.changes[changes:]):
            settings |= {name: before for name, (before, _) in change.items()}
        return settings


def course_settings(config: Config) -> dict[str, Any]:
    """By their dotted names, all that can change what a run learns from its next game."""
    return flattened(config.model_dump(mode="json", exclude={"budget", "service", "bus", "retention"}))


def settings_id(config: Mapping[str, Any]) -> str:
    """Of a dumped Config."""
    shared = {name: value for name, value in config.items() if name not in PROCESS_SECTIONS}
    return hashlib.sha256(json.dumps(shared, sort_keys=True).encode()).hexdigest()[:12]


def parse_run(document: dict[str, Any], source: object) -> Run:
    run = parse_model(merge({"config": BEFORE_EACH_SETTING}, document), Run, source)
    stored, now = flattened(document.get("config", {})), flattened(run.config.model_dump(mode="json"))
    run.added |= {name: value for name, value in now.items() if name not in stored}
    return run


def _preset_values(preset: str, config: Config) -> Settings:
    usual = from_preset(preset, config.board, config.net.tied)
    return merge(Config().model_dump(mode="json"), usual, {"board": config.board})


def _replaced_by(overrides: Settings, former: Settings) -> dict[str, Any]:
    values = flattened(former)
    return {name: values[name] for name in flattened(with_implied(overrides)) if name in values}


def new_run(preset: str | None, overrides: Settings, of_origin: Settings | None = None) -> Run:
    """`of_origin` are the settings that a first net brings."""
    preset, config = preset or "default", new_config(preset, merge(of_origin or {}, overrides))
    replaced = _replaced_by(overrides, merge(_preset_values(preset, config), of_origin or {}))
    return Run(id=uuid.uuid4().hex[:12], preset=preset, config=config, replaced=replaced)


def resumed_run(run: Run, overrides: Settings, is_exact: bool = False) -> Run:
    """With `is_exact`, a setting that was given before, and is not now, gets its former value back."""
    replaced = run.replaced
    if replaced is not None:
        replaced = _replaced_by(overrides, run.config.model_dump(mode="json")) | replaced
    elif is_exact:
        replaced = _replaced_by(overrides, _preset_values(run.preset, run.config))
    if is_exact:
        overrides = merge(unflattened(replaced or {}), with_implied(overrides))
    config = resumed_config(run.config, overrides)
    before, after = course_settings(run.config), course_settings(config)
    change = {name: (before[name], value) for name, value in after.items() if value != before[name]}
    changes = [*run.changes, change] if change else run.changes
    return run.model_copy(update={"config": config, "replaced": replaced, "changes": changes})


def is_the_cluster_s(name: str) -> bool:
    """Whether a pushed run takes this setting from the cluster."""
    return name == "training.device" or name.partition(".")[0] in (*PROCESS_SECTIONS, "budget")


def followed_run(run: Run, overrides: Settings, is_exact: bool) -> Run:
    """As a scheduler resumes it. A pushed run keeps its own settings, each until the cluster's changes."""
    given = flattened(overrides)
    if run.overruled is None:
        overruled = {name: value for name, value in given.items() if not is_the_cluster_s(name)}
    else:
        overruled = {name: value for name, value in given.items() if (name, value) in run.overruled.items()}
    rest = unflattened({name: value for name, value in given.items() if name not in overruled})
    return resumed_run(run.model_copy(update={"overruled": overruled}), rest, is_exact)


def open_run(directory: Path, preset: str | None, overrides: Settings, is_exact: bool = False) -> Run:
    """The run stored in `directory` with `overrides` applied, or a new one. Nothing is written."""
    path = RunPaths(directory).run
    document = read_document(path)
    if document is None:
        return new_run(preset, overrides)
    run = parse_run(document, path)
    if preset not in (None, run.preset):
        raise SaiError(f"this run uses the {run.preset} preset, not {preset}; change its settings with --set")
    return resumed_run(run, overrides, is_exact)
