"""What made a run, and under which settings. The trainer begins a phase whenever either has changed."""

import contextlib
import functools
import hashlib
import platform
import re
from collections.abc import Mapping, Sequence
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sai_common import __version__
from sai_common.base.checkout import checkout
from sai_common.run.budget import Spent
from sai_common.run.identity import Run

_LIBRARIES = ("torch", "numpy", "numba", "onnxruntime")


class Maker(BaseModel):
    """The code and the machine of the trainer."""

    version: str
    commit: str | None
    is_edited: bool | None
    source: str
    """A hash of SAI's source, which tells two edits of one commit apart."""
    libraries: dict[str, str]
    processor: str
    gpu: str | None


class Phase(BaseModel):
    """A stretch of a run. The totals are those at its start."""

    nodes: int = 0
    games: int = 0
    steps: int = 0
    samples: int = 0
    seconds: float = 0
    changes: int = 0
    """So many of the run's `changes` were in force."""
    maker: Maker | None = None
    """Up to 0.3.0 none was recorded."""


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return found[1]
    return platform.machine()


def _source_hash() -> str:
    digest = hashlib.sha256()
    for package in ("sai_common", "sai_services"):
        for path in sorted(Path(str(resources.files(package))).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


@functools.cache
def this_maker(gpu: str | None) -> Maker:
    commit, is_edited = checkout()
    return Maker(
        version=__version__,
        commit=commit,
        is_edited=is_edited,
        source=_source_hash(),
        libraries={"Python": platform.python_version()} | {one: metadata.version(one) for one in _LIBRARIES},
        processor=_processor(),
        gpu=gpu,
    )


def phases_in(history: Mapping[str, Any]) -> list[Phase]:
    """Of the trainer's document. The first begins at nothing."""
    return [Phase(), *map(Phase.model_validate, history.get("phases", []))]


def worked_phases(run: Run, phases: Sequence[Phase], spent: Spent) -> list[Phase]:
    """Those in which a game or a step was added. A run that has done nothing is what it is set to be."""
    ends: list[Phase | Spent] = [*phases[1:], spent]
    return [
        phase
        for phase, end in zip(phases, ends, strict=True)
        if end.games > phase.games or end.steps > phase.steps
    ] or [Phase(changes=len(run.changes), maker=phases[-1].maker)]
