"""What a report knows of one run, with its settings as they were while it worked."""

import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from sai_common.config import Config
from sai_common.config.loading import flattened, new_config
from sai_common.run.curves import Entries
from sai_common.run.identity import Run, course_settings
from sai_common.run.paths import RunPaths
from sai_common.run.phases import Maker, Phase, worked_phases
from sai_common.run.snapshot import RunStatus
from sai_common.run.start_positions import stored_start_positions
from sai_common.run.status import EvaluatorStatus, RatedEvaluation


def setting_text(value: Any) -> str:
    if value is None:
        return "unset"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _budget(config: Config) -> dict[str, Any]:
    return flattened(config.budget.model_dump(), "budget.")


def learning_settings(run: Run) -> dict[str, Any]:
    """All that can change what a run learns from now on, apart from its seed."""
    parent = run.parent and f"run {run.parent.run}, generation {run.parent.generation}"
    settings = {"preset": run.preset, "from": run.origin, "parent": parent}
    settings |= _budget(run.config) | course_settings(run.config)
    del settings["seed"]
    return settings


def stored_contents(run: Run, directory: Path) -> dict[str, str]:
    """For each setting that names files, what the run found in them. They may since have moved or changed."""
    contents = {}
    if run.config.selfplay.start_positions and (starts := stored_start_positions(directory)):
        contents["selfplay.start_positions"] = starts.fingerprint
    panel = EvaluatorStatus.read(RunPaths(directory)).panel
    if panel and run.config.evaluation.panel not in ("auto", "own"):
        contents["evaluation.panel"] = panel
    return contents


@dataclass(frozen=True)
class RunRecord:
    """One run, in its arm."""

    name: str
    arm: str
    run: Run
    status: RunStatus
    entries: Entries
    evaluations: Sequence[RatedEvaluation]
    phases: Sequence[Phase] = (Phase(),)
    contents: Mapping[str, str] = field(default_factory=dict)
    """For a setting that names files: what they held, which is what counts."""

    @property
    def is_partial(self) -> bool:
        """Short of its budget, so that it would drag its arm down."""
        return bool(self.run.config.budget.limits) and not self.status.finished

    @cached_property
    def _worked(self) -> list[Phase]:
        return worked_phases(self.run, self.phases, self.status.spent)

    @property
    def makers(self) -> list[Maker | None]:
        return [maker for maker, _ in itertools.groupby(phase.maker for phase in self._worked)]

    @cached_property
    def changes(self) -> list[dict[str, Any]]:
        """Each with the work done until then, and its `settings` before and after."""
        changes = []
        for earlier, phase in itertools.pairwise(self._worked):
            before, after = self.run.settings_after(earlier.changes), self.run.settings_after(phase.changes)
            if changed := {name: [before[name], now] for name, now in after.items() if now != before[name]}:
                work = phase.model_dump(include={"nodes", "games", "steps"})
                changes.append(work | {"minutes": round(phase.seconds / 60, 3), "settings": changed})
        return changes

    @cached_property
    def settings(self) -> dict[str, Any]:
        """With its seed. One that changed on the way is told in words, and its step roughly."""
        first = self.run.settings_after(self._worked[0].changes)
        current, now = learning_settings(self.run) | first, course_settings(self.run.config)
        current |= {name: held for name, held in self.contents.items() if first[name] == now[name]}
        for change in self.changes:
            step = float(f"{change['steps']:.2g}")
            for name, (_, after) in change["settings"].items():
                current[name] = (
                    f"{setting_text(current[name])}, then {setting_text(after)} from step {step:,.0f}"
                )
        return current

    @property
    def arm_settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name != "seed"}

    def unusual_settings(self) -> dict[str, tuple[Any, Any]]:
        """Each with the run's value, and its preset's on that board."""
        config = new_config(self.run.preset, {"board": self.run.config.board})
        usual = learning_settings(Run(id="", preset=self.run.preset, config=config)) | {"seed": config.seed}
        return {name: (value, usual[name]) for name, value in self.settings.items() if value != usual[name]}
