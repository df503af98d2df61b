"""A run's identity and settings, which the scheduler stores and publishes."""

import uuid
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from sai_common.config import Config
from sai_common.errors import SaiError
from sai_common.files import read_document
from sai_common.settings import Settings, describe_invalid, merge, new_config, resumed_config

RUN_DOCUMENT = "scheduler/run"
# A run stores every setting. Where it is older than one, this is how it behaved.
_BEFORE_EACH_SETTING: Settings = {
    "selfplay": {"visit_growth_positions": 0, "spends_spare_compute": False, "max_game_steps": 0},
    "evaluation": {"ladder_games": 0},
    "training": {"rate_decay_power": 0.5, "soft_policy_weight": 0, "reply_weight": 0},
}


class Run(BaseModel):
    """What makes a run that run."""

    id: str
    preset: str
    config: Config
    origin: str | None = None
    """The hash of the net that it started from, unless it started from zero."""


def parse_run(document: dict[str, Any], source: object) -> Run:
    try:
        return Run.model_validate(merge({"config": _BEFORE_EACH_SETTING}, document))
    except ValidationError as error:
        raise SaiError(f"{source} is damaged, or from a newer sai: {describe_invalid(error)}") from error


def new_run(preset: str | None, overrides: Settings) -> Run:
    return Run(id=uuid.uuid4().hex[:12], preset=preset or "default", config=new_config(preset, overrides))


def open_run(directory: Path, preset: str | None, overrides: Settings) -> Run:
    """The run stored in `directory` with `overrides` applied, or a new one. Nothing is written."""
    path = directory / f"{RUN_DOCUMENT}.json"
    document = read_document(path)
    if document is None:
        return new_run(preset, overrides)
    run = parse_run(document, path)
    if preset not in (None, run.preset):
        raise SaiError(f"this run uses the {run.preset} preset, not {preset}; change its settings with --set")
    return run.model_copy(update={"config": resumed_config(run.config, overrides)})
