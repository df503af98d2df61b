"""What `sai learn` is asked to do, and the run that comes of it. Nothing here writes a file."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.config.loading import Settings, merge, new_config
from sai_common.net.file import Net
from sai_common.run.directory import check_run_folder
from sai_common.run.identity import Run, new_run, settings_id
from sai_common.run.origin import new_run_from, open_run_from
from sai_common.run.paths import SOURCES, RunPaths, has_run
from sai_common.run.stored_models import read_model
from sai_common.run.tensorboard import check_tensorboard
from sai_services.learning.sources import Reading, Sources

_HELD_OUT_SHARE = 0.05


@dataclass(frozen=True)
class Lesson:
    """The sources, and the directory and settings of the net that is to learn from them."""

    sources: Sources
    directory: Path
    preset: str | None
    overrides: Settings
    origin: str | None = None
    """What `--from` names."""


def stored_reading(directory: Path) -> Reading | None:
    """None unless `sai learn` made this directory."""
    return read_model(RunPaths(directory).document(SOURCES), Reading)


def new_learning_run(lesson: Lesson) -> tuple[Run, Net | None]:
    """The net keeps its size, and the window all that it can hold, since the games do not get better."""
    board = lesson.overrides["board"] if "board" in lesson.overrides else lesson.sources.board()
    unchanging: Settings = {"board": board, "net": {"growth": []}, "evaluation": {"compute_share": 0}}
    training = {"min_positions": 1, "held_out_share": _HELD_OUT_SHARE}
    settings = merge(unchanging, {"training": training}, lesson.overrides)
    config = new_config(lesson.preset, settings)
    # A tied net learns more from each step. The small net and few uses that go with it suit only self-play.
    plain = new_config(lesson.preset, {"board": config.board, "net": {"tied": False}})
    shape = {} if lesson.origin else {"net": {"tied": config.net.can_be_tied, "blocks": plain.net.blocks}}
    training = plain.training.model_dump(include={"uses_per_position", "rate_decay_steps"})
    settings = merge(shape, {"training": training | {"window_start": config.training.window_max}}, settings)
    run, net = (
        new_run_from(lesson.origin, lesson.preset, settings)
        if lesson.origin
        else (new_run(lesson.preset, settings), None)
    )
    # Nets hold their run's id, so equal lessons need equal ids to give the very same files.
    identity = lesson.sources.fingerprint, run.origin, settings_id(run.config.model_dump(exclude={"budget"}))
    run.id = hashlib.sha256(repr(identity).encode()).hexdigest()[: len(run.id)]
    return run, net and replace(net, notes=net.notes | {"run": run.id})


def planned_run(lesson: Lesson) -> tuple[Run, Net | None]:
    """The run that `lesson` starts or resumes, with a new one's first net if it has one."""
    directory = lesson.directory
    check_run_folder(directory)
    if any(run.resolve() == directory.resolve() for run in lesson.sources.runs):
        raise SaiError(f"{directory} is one of the sources; give --dir a new folder")
    if not has_run(directory):
        run, net = new_learning_run(lesson)
    elif stored_reading(directory) is None:
        raise SaiError(f"{directory} is a run of self-play; name it as a source, and give --dir a new folder")
    else:
        run, net = open_run_from(lesson.origin, directory, lesson.preset, lesson.overrides)
    if run.config.budget.games or run.config.budget.nodes:
        raise SaiError("learning plays no games, so its only budget is one of steps")
    check_tensorboard(run.config)
    return run, net
