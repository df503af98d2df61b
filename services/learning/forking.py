"""A new run that is another as it stood at one generation."""

import shutil
import tempfile
import uuid
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sai_common.base.errors import SaiError
from sai_common.base.files import PARTIAL_SUFFIX, read_document, write_atomically, write_document
from sai_common.base.screen import Screen
from sai_common.base.writable import Kind, check_writable
from sai_common.config.loading import merge, unflattened, validate
from sai_common.net.backends import empty_board_sigmoid
from sai_common.net.file import Net, read_net
from sai_common.run import schedule
from sai_common.run.curves import read_entries, work_at
from sai_common.run.documents import Documents
from sai_common.run.identity import Parent, Run, open_run
from sai_common.run.paths import HISTORY, SOURCES, RunPaths
from sai_common.run.phases import phases_in
from sai_common.run.start_positions import stored_start_positions
from sai_common.run.status import SchedulerStatus, TrainerStatus
from sai_common.run.store import Totals, copy_first_games, read_last_games
from sai_common.run.stored_models import read_model
from sai_common.strength.ledger import Ledger
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.learner import Learner, Progress
from sai_services.trainer.samples import is_held_out, make_samples
from sai_services.trainer.window import Window

_SETTLING_GAMES, _SETTLING_BATCHES = 500, 30


class Forked(NamedTuple):
    """What `sai fork --json` prints."""

    run: str
    parent: str
    generation: int
    games: int
    steps: int
    has_checkpoint: bool
    """Whether the parent still had its optimiser's state of that moment."""


class _Fork:
    def __init__(self, parent: Path, generation: int, screen: Screen) -> None:
        self._source, self._generation, self._screen = RunPaths(parent), generation, screen
        entries, self._files = read_entries(parent), self._source.kept_nets()
        known = [one for one in self._files if one <= (entries[-1]["generation"] if entries else 0)]
        if generation not in known:
            nearest = min(known, key=lambda one: abs(one - generation), default=None)
            advice = "it has no net yet" if nearest is None else f"the nearest that it has kept is {nearest}"
            raise SaiError(f"{parent} has no generation {generation}; {advice}")
        self._work = work_at(entries, generation)
        self._entries = [entry for entry in entries if entry["generation"] <= generation]
        first, *later = phases_in(read_document(self._source.document(HISTORY)) or {})
        self._phases = [first, *(one for one in later if one.steps < self._work["steps"] or not one.games)]
        self._parent, net = open_run(parent, None, {}), read_net(self._files[generation])
        self._run = self._run_as_it_was(net)
        self._net = replace(net, notes=net.notes | {"run": self._run.id})

    def _run_as_it_was(self, net: Net) -> Run:
        parent, changes = self._parent, self._phases[-1].changes
        config = validate(merge(parent.config.model_dump(), unflattened(parent.settings_after(changes))))
        own = {
            "id": uuid.uuid4().hex[: len(parent.id)],
            "config": config,
            "changes": parent.changes[:changes],
        }
        origin = Parent(run=parent.id, generation=self._generation, net=net.hash)
        return parent.model_copy(update=own | {"parent": origin})

    def _copy_games(self, paths: RunPaths) -> Totals:
        games = self._work["games"]
        before, totals = copy_first_games(self._source.games, paths.games, games, self._screen.warn)
        window = min(schedule.window_size(totals.positions, self._run.config), totals.positions)
        if (games and not totals.games) or totals.positions - before.positions < window:
            raise SaiError(
                f"{self._source.root} no longer has the games of generation {self._generation}'s window; "
                f"fork a later one, or `sai train --from {self._files[self._generation]}`"
            )
        return totals

    def _stored_learner(self) -> Learner | None:
        for learner in Checkpoints(self._source, self._screen.warn).stored(self._run.config):
            progress = learner.progress
            if progress.generation == self._generation and progress.steps == progress.steps_at_generation:
                return learner
        return None

    def _rebuilt_learner(self, paths: RunPaths) -> Learner:
        config, phase, steps = self._run.config, self._phases[-1], self._work["steps"]
        progress = Progress(architecture=self._net.architecture, optimizer=config.training.optimizer)
        progress.generation, progress.steps, progress.steps_at_generation = self._generation, steps, steps
        progress.samples = phase.samples + (steps - phase.steps) * config.training.batch_size
        learner = Learner(config, progress)
        learner.start_from(self._net)
        games = read_last_games(paths.games, _SETTLING_GAMES, self._screen.warn)
        games = [game for game in games if not is_held_out(game, config.training.held_out_share)]
        if count := sum(len(game.policies) for game in games):
            window, rng = Window(config, count), np.random.default_rng(config.seed)
            for game in games:
                window.add(make_samples(game, config, self._work["positions"]))
            learner.settle(
                window.draw(config.training.batch_size, count, rng) for _ in range(_SETTLING_BATCHES)
            )
        return learner

    def _write_trainer(self, paths: RunPaths, documents: Documents) -> Forked:
        totals, checkpoints = self._copy_games(paths), Checkpoints(paths, self._screen.warn)
        for generation, path in self._files.items():
            if generation < self._generation:
                write_atomically(paths.net(generation), path.read_bytes())
        stored = self._stored_learner()
        checkpoints.save(learner := stored or self._rebuilt_learner(paths))
        checkpoints.save_net(self._net)
        phases, shape = [phase.model_dump() for phase in self._phases[1:]], self._net.architecture
        documents.save(HISTORY, {"entries": self._entries, "totals": totals.model_dump(), "phases": phases})
        progress = learner.progress.model_dump(include={"steps", "samples", "generation"})
        size = f"{shape.blocks}x{shape.channels}"
        documents.save_status(TrainerStatus(**totals.model_dump(), **progress, net_size=size))
        reading = read_document(self._source.document(SOURCES))
        if reading and totals.games == TrainerStatus.read(self._source).games:  # so `sai learn` can go on
            documents.save(SOURCES, reading)
        ids = self._run.id, self._parent.id
        return Forked(*ids, self._generation, totals.games, progress["steps"], stored is not None)

    def _write_evaluator(self, paths: RunPaths, documents: Documents) -> None:
        """It keeps the parent's panel, so that the two compare."""
        ledger = read_model(self._source.ledger, Ledger)
        if ledger and ledger.panel:
            shutil.copytree(self._source.panels, paths.panels)
            ledger = ledger.up_to(self._generation)
            write_document(paths.ledger, ledger.model_dump())
            documents.save_status(ledger.summary())

    def _write_scheduler(self, paths: RunPaths, documents: Documents) -> None:
        if starts := stored_start_positions(self._source.root):
            starts.save(paths.root)
        self._net.save(paths.best_net)
        documents.save_status(SchedulerStatus.of_best(self._net, *empty_board_sigmoid(self._net)))
        write_document(paths.run, self._run.model_dump())

    def write(self, directory: Path) -> Forked:
        """It is made aside, so an interruption leaves nothing that could pass for a run."""
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(PARTIAL_SUFFIX, ".", directory) as aside:
            paths = RunPaths(Path(aside))
            documents, folders = (
                Documents(paths, self._screen.warn),
                (paths.evaluator, paths.trainer, paths.scheduler),
            )
            for folder in folders:
                folder.mkdir()
            forked = self._write_trainer(paths, documents)
            self._write_evaluator(paths, documents)
            self._write_scheduler(paths, documents)
            for folder in folders:
                folder.rename(directory / folder.name)
        return forked


def fork(parent: Path, generation: int, directory: Path, screen: Screen) -> Forked:
    """The parent may be running, and is only read."""
    check_writable(directory, Kind("a fork", is_folder=True))
    if parent.resolve() in directory.resolve().parents:
        raise SaiError(f"{directory} lies in the run that it would fork; choose a folder beside it")
    return _Fork(parent, generation, screen).write(directory)
