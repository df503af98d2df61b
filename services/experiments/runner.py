"""An experiment's runs, one after another, and their scores on one panel for each board."""

import contextlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING

from sai_common import pages
from sai_common.base.cores import usable_cores
from sai_common.base.errors import SaiError
from sai_common.base.files import read_document, write_document
from sai_common.base.screen import Screen
from sai_common.base.writable import Kind, check_writable
from sai_common.bus.exclusive import take_lock
from sai_common.config import Config
from sai_common.config.loading import Settings, flattened, merge, unflattened, with_implied
from sai_common.run.curves import curve_generations, read_entries
from sai_common.run.identity import Run, new_run, open_run
from sai_common.run.locate import is_shipped_name, open_net
from sai_common.run.origin import new_run_from
from sai_common.run.paths import SOURCES, RunPaths, has_run
from sai_common.run.start_positions import read_start_positions
from sai_common.run.status import TrainerStatus
from sai_common.run.tensorboard import check_tensorboard
from sai_common.strength.panel import Panel, panel_of_setting, read_panel
from sai_common.strength.record import learning_settings, stored_contents
from sai_common.strength.stored import StoredScores, form_panel
from sai_services.experiments.file import (
    LOCK,
    MANIFEST,
    PAGE,
    PANELS,
    Arm,
    Experiment,
    is_experiment,
    stored_runs,
)
from sai_services.local.local_run import Plan
from sai_services.local.scoring import scoring_lock
from sai_services.local.training import has_finished, train
from sai_services.local.watching import View

if TYPE_CHECKING:
    from sai_services.learning.lesson import Lesson
    from sai_services.learning.sources import Sources

# Scoring as it goes would pick other nets in every run, and take their time.
_SCORED_AFTERWARDS = {"evaluation": {"compute_share": 0}}


def _inherited_settings(runs: list[Path]) -> Settings:
    """Those that the file never gave. An arm keeps them, though a later release may have other defaults."""
    inherited: dict[str, object] = {}
    for run in (open_run(directory, None, {}) for directory in runs):
        stored = flattened(run.config.model_dump(mode="json", exclude={"seed", "budget"}))
        inherited |= {name: stored[name] for name in stored.keys() - (run.replaced or stored).keys()}
    return unflattened(inherited)


def _first_net(arm: Arm, begun: list[Path]) -> str | None:
    """A later release may ship another net. An arm's later seeds still start from its own."""
    if arm.origin and is_shipped_name(arm.origin):
        for directory in begun:
            run, own_copy = open_run(directory, None, {}), RunPaths(directory).net(0)
            if run.origin not in (None, open_net(arm.origin, run.config.board).hash) and own_copy.exists():
                return str(own_copy)
    return arm.origin


def _refuse_changes(wanted: Run, contents: Mapping[str, str], is_from_shipped: bool, directory: Path) -> None:
    stored = open_run(directory, None, {})
    held = stored_contents(stored, directory)
    before, now = learning_settings(stored), learning_settings(wanted)
    for name in held.keys() & contents.keys():
        before[name], now[name] = held[name], contents[name]
    if is_from_shipped and stored.origin and stored.is_from_shipped is not False:
        del now["from"]
    if changed := [name for name in now if now[name] != before[name] and not name.startswith("budget.")]:
        change = f"{changed[0]} was {json.dumps(before[changed[0]])} and is now {json.dumps(now[changed[0]])}"
        raise SaiError(
            f"its settings changed since {directory} began: {change}; give the new ones another name"
        )
    spent = TrainerStatus.read(RunPaths(directory)).spent
    if wanted.config.budget != stored.config.budget and (spent.share_of(wanted.config.budget) or 0) > 1:
        raise SaiError(
            f"its budget changed, and {directory} has already spent more; a budget can only be raised"
        )


class ExperimentRunner:
    """Making one checks every arm, and writes nothing."""

    def __init__(
        self, experiment: Experiment, folder: Path, workers: int, screen: Screen, new_view: Callable[[], View]
    ) -> None:
        self._experiment, self._folder, self._workers, self._screen = experiment, folder, workers, screen
        self._new_view = new_view
        self._configs: dict[str, Config] = {}
        self._sources: dict[tuple[Path, ...], Sources] = {}
        self._inherited: dict[str, Settings] = {}
        self._origins: dict[str, str | None] = {}
        self.failures: dict[str, str] = {}
        """By the run's name."""
        if has_run(folder):
            raise SaiError(f"{folder} is a run's directory; an experiment needs one of its own")
        check_writable(folder, Kind("an experiment", is_own=is_experiment, is_folder=True))
        if folder.exists():
            check_writable(folder / PAGE, pages.PAGE, is_named=False)
        for arm in experiment.arms:
            try:
                self._configs[arm.name] = self._check(arm)
            except SaiError as error:
                raise SaiError(f"arm {arm.name}: {error}") from error

    def _plan(self, arm: Arm, seed: int) -> Plan:
        settings = merge(
            self._inherited[arm.name], with_implied(arm.settings), _SCORED_AFTERWARDS, {"seed": seed}
        )
        directory = self._folder / arm.name / str(seed)
        return Plan(directory, arm.preset, settings, self._workers, origin=self._origins[arm.name])

    def _lesson(self, arm: Arm, plan: Plan) -> "Lesson":
        from sai_services.learning.lesson import Lesson  # only arms that learn pay for loading Numba
        from sai_services.learning.sources import Sources

        if arm.sources not in self._sources:
            self._sources[arm.sources] = Sources(arm.sources)
        return Lesson(self._sources[arm.sources], plan.directory, plan.preset, plan.overrides, plan.origin)

    def _wanted_run(self, arm: Arm, plan: Plan, begun: list[Path]) -> Run:
        lesson = self._lesson(arm, plan) if arm.sources else None
        for directory in begun:
            learned_from = (read_document(RunPaths(directory).document(SOURCES)) or {}).get("sources")
            if learned_from != (lesson and lesson.sources.fingerprint):
                raise SaiError(f"its sources changed since {directory} began; give the new ones another name")
        if lesson:
            from sai_services.learning.lesson import new_learning_run

            return new_learning_run(lesson)[0]
        if plan.origin:
            return new_run_from(plan.origin, arm.preset, plan.overrides)[0]
        return new_run(arm.preset, plan.overrides)

    def _check(self, arm: Arm) -> Config:
        # Runs of seeds that have left the file count too: they may come back.
        begun = list(filter(has_run, sorted((self._folder / arm.name).glob("*"))))
        self._inherited[arm.name], self._origins[arm.name] = (
            _inherited_settings(begun),
            _first_net(arm, begun),
        )
        plans = [self._plan(arm, seed) for seed in self._experiment.seeds]
        wanted = self._wanted_run(arm, plans[0], begun)
        if not wanted.config.budget.limits:
            raise SaiError("it would never end; set budget.nodes, budget.games or budget.steps")
        check_tensorboard(wanted.config)
        contents = self._contents(
            wanted.config, have_all_begun=all(has_run(plan.directory) for plan in plans)
        )
        for directory in begun:
            _refuse_changes(wanted, contents, bool(arm.origin) and is_shipped_name(arm.origin), directory)
        return wanted.config

    def _contents(self, config: Config, have_all_begun: bool) -> dict[str, str]:
        """As `stored_contents`. Runs that have begun need their records no more."""
        contents, records = {}, config.selfplay.start_positions
        if panel := self._given_panel(config):
            contents["evaluation.panel"] = panel.id
        if records and (not have_all_begun or any(Path(name).exists() for name in records)):
            contents["selfplay.start_positions"] = read_start_positions(config).fingerprint
        return contents

    def _given_panel(self, config: Config) -> Panel | None:
        runs = stored_runs(self._folder) or []
        return panel_of_setting(config, *(RunPaths(run).panels for run in runs))

    def _claimed(self, is_shared: bool) -> IO[bytes]:
        """The lock of the folder, with the manifest up to date."""
        self._folder.mkdir(parents=True, exist_ok=True)
        manifest = {"arms": list(self._configs), "seeds": self._experiment.seeds}
        if not is_experiment(self._folder):  # before the lock, which would make it a stranger's folder
            write_document(self._folder / MANIFEST, manifest)
        lock = take_lock(
            self._folder / LOCK, f"another sai experiment is running in {self._folder}", is_shared
        )
        write_document(self._folder / MANIFEST, manifest)
        return lock

    def listing(self) -> list[dict[str, object]]:
        """Its runs, in the order of their indices."""
        return [
            {"index": index, "name": f"{arm.name}/{seed}", "arm": arm.name, "seed": seed}
            | {"dir": str(self._folder / arm.name / str(seed))}
            for index, (arm, seed) in enumerate(self._experiment.runs())
        ]

    def run_one(self, index: int) -> Path:
        """Others may run beside it. It is not scored, as a panel may need a whole seed's runs."""
        runs = list(self._experiment.runs())
        if index >= len(runs):
            raise SaiError(f"there is no run {index}: the {len(runs)} runs count from 0 to {len(runs) - 1}")
        arm, seed = runs[index]
        with self._claimed(is_shared=True):
            self._train(arm, plan := self._plan(arm, seed), f"index {index}, {arm.name}/{seed}")
        return plan.directory

    def run(self) -> None:
        """Raises KeyboardInterrupt if the user stops it."""
        experiment, runs = self._experiment, list(self._experiment.runs())
        with self._claimed(is_shared=False):
            unscored: list[tuple[Arm, int]] = []
            for number, (arm, seed) in enumerate(runs, 1):
                with self._reporting_failure(arm, seed):
                    self._train(arm, self._plan(arm, seed), f"run {number} of {len(runs)}, {arm.name}/{seed}")
                    unscored.append((arm, seed))
                if arm is experiment.arms[-1]:  # a panel is formed from a whole seed's runs
                    for one in unscored:
                        with self._reporting_failure(*one):
                            self._score(*one, unscored)
                    unscored = []

    @contextlib.contextmanager
    def _reporting_failure(self, arm: Arm, seed: int) -> Iterator[None]:
        try:
            yield
        except (SaiError, OSError) as error:
            self.failures[f"{arm.name}/{seed}"] = str(error)
            self._screen.note(f"{arm.name}/{seed} failed: {error}")

    def _train(self, arm: Arm, plan: Plan, title: str) -> None:
        if has_run(plan.directory):  # its settings are checked, and its first net need not be there still
            free = {name: value for name, value in plan.overrides.items() if name in ("budget", "service")}
            plan = replace(plan, origin=None, overrides=free)
        if has_finished(plan):
            self._screen.note(f"{title}: finished before")
            return
        self._screen.note(title)
        if arm.sources:
            from sai_services.learning.learning import learn  # and for torch

            learn(self._lesson(arm, plan), self._screen)
        elif train(plan, self._new_view()):
            raise KeyboardInterrupt

    def _panel(self, config: Config, finished: list[tuple[Arm, int]]) -> Panel:
        """The experiment keeps its own copy, so that later seeds meet the same one."""
        setting = config.evaluation.panel
        if setting not in ("auto", "own") and (given := self._given_panel(config)):
            return given
        folder = self._folder / PANELS / f"{config.board}x{config.board}{'-own' * (setting == 'own')}"
        if (folder / "panel.json").exists():
            return read_panel(folder)
        if (panel := panel_of_setting(config)) is None:
            self._screen.note(f"forming a panel in {folder}")
            runs = [
                self._plan(*one).directory
                for one in finished
                if self._configs[one[0].name].board == config.board
            ]
            panel = form_panel(runs, config, usable_cores())
        panel.save(folder)
        return panel

    def _score(self, arm: Arm, seed: int, finished: list[tuple[Arm, int]]) -> None:
        run, settings = self._plan(arm, seed).directory, self._configs[arm.name].evaluation
        panel = self._panel(self._configs[arm.name], finished)
        with scoring_lock(run):
            scores = StoredScores(run, panel)
            curve = curve_generations(RunPaths(run).kept_nets(), read_entries(run), settings.curve_nets)
            if not (gaps := scores.ledger.gaps(curve, panel.id)) and scores.is_published:
                return
            self._screen.note(f"scoring {len(gaps)} nets of {arm.name}/{seed} on panel {panel.id}")
            with self._screen.progress("Scoring", len(gaps) * len(panel.members) * settings.games) as advance:
                scores.score(gaps, settings.games, usable_cores(), advance, self._screen.note)
