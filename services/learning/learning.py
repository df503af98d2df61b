"""Feeding the training loop from stored games, and leaving a directory that serves wherever a run does."""

import contextlib
import logging
import signal
from collections.abc import Callable, Iterator
from typing import Any

import structlog
from pydantic import BaseModel

from sai_common.base.cores import usable_cores
from sai_common.base.errors import SaiError
from sai_common.base.files import write_document
from sai_common.base.screen import Screen
from sai_common.bus.exclusive import take_lock
from sai_common.net.backends import empty_board_sigmoid
from sai_common.net.file import Net
from sai_common.run.directory import claim_run_folder
from sai_common.run.documents import Documents
from sai_common.run.identity import Run
from sai_common.run.paths import SOURCES, RunPaths
from sai_common.run.status import Failure, SchedulerStatus
from sai_services.learning.lesson import Lesson, planned_run, stored_reading
from sai_services.learning.sources import Reader, Reading
from sai_services.trainer import pace
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.loop import TrainingLoop
from sai_services.trainer.shards import prepared_thread

_GAMES_AT_ONCE, _WINDOW_SHARE_AT_ONCE = 500, 0.1
_GAMES_BETWEEN_SAVES = 5000  # after a crash, the loop knows that many again by their ids
_NAMED = 5


class Learned(BaseModel):
    """What `sai learn --json` prints. The totals are those of the directory, over all calls."""

    board: int
    games: int
    positions: int
    unusable: int
    steps: int
    net: str
    held_out_losses: dict[str, float] | None
    held_out_accuracy: float | None
    """None if there were too few games to hold one out."""


class _Learning:
    """A source that is larger than the window passes through it as training goes on."""

    def __init__(self, lesson: Lesson, run: Run, reading: Reading, screen: Screen) -> None:
        self._config, self._reading, self._screen = run.config, reading, screen
        self._settings_id = run.settings_id
        self._paths = RunPaths(lesson.directory)
        self._documents = Documents(self._paths, screen.warn)
        self._reader, self._unsaved_games, self._is_stopped = Reader(lesson.sources, reading), 0, False
        self._loop = TrainingLoop(run, self._paths, self._documents, self._alert)
        self._loop.is_paced = not self._config.budget.steps
        self._loop.has_all_games = self._reader.is_exhausted
        self._published: Net | None = None

    def _alert(self, problem: str, **details: Any) -> None:
        if "reason" in details:  # single steps that are skipped would flood the screen
            self._screen.warn(f"{problem}: {details['reason']}")

    def stop(self, *_: object) -> None:
        self._is_stopped = True
        self._loop.interrupt()

    def _take_a_lot(self) -> None:
        games_in_window = self._config.training.window_max / self._config.points
        count = max(1, min(_GAMES_AT_ONCE, int(_WINDOW_SHARE_AT_ONCE * games_in_window)))
        lot = self._reader.next_lot(count)
        refusals = self._loop.take([game for _, game in lot]).refusals
        for place, error in refusals.items():
            self._reading.note_unusable(f"{lot[place][0]}: {error}")
        self._loop.has_all_games = self._reader.is_exhausted
        self._unsaved_games += len(lot)
        if self._unsaved_games >= _GAMES_BETWEEN_SAVES:
            self._save_reading()

    def _save_reading(self) -> None:
        self._documents.save(SOURCES, self._reading.model_dump())
        self._unsaved_games = 0

    def _read_while(self, is_wanted: Callable[[], bool], on_lot: Callable[[], None] = lambda: None) -> None:
        while is_wanted() and not (self._loop.is_spent or self._is_stopped):
            self._take_a_lot()
            on_lot()

    def _fill_window(self) -> None:
        with self._counting("Reading, in percent", 100) as show:
            self._read_while(
                lambda: self._loop.status().positions < self._config.training.window_max,
                lambda: show(int(100 * self._reader.share_read)),
            )
        if self._reading.share_in_first_window is None and not self._is_stopped:
            self._reading.share_in_first_window = self._reader.share_read
        self._save_reading()

    def _keep_up_with_the_steps(self) -> None:
        """A budget of steps has the rest of the source spread over it, a generation at a time."""
        first_share, limit = self._reading.share_in_first_window or 0, self._config.budget.steps
        if limit:
            steps = self._loop.steps_at_next_net
            self._read_while(
                lambda: (
                    steps >= limit
                    or self._reader.share_read < first_share + (1 - first_share) * steps / limit
                )
            )

    @contextlib.contextmanager
    def _counting(self, description: str, total: int) -> Iterator[Callable[[int], None]]:
        """Gives a function that moves the bar up to a count."""
        shown = 0

        def show(count: int) -> None:
            nonlocal shown
            for _ in range(shown, count):
                advance()
            shown = max(shown, count)

        with self._screen.progress(description, total) as advance:
            yield show

    def _publish(self) -> None:
        """As the scheduler and the trainer would."""
        loop, settings = self._loop, self._settings_id
        net, status = loop.newest_net, loop.status()
        if net is not self._published:
            net.save(self._paths.best_net)
            self._published, loop.best_generation = net, net.generation
        status.lag, status.failure = (
            0,
            Failure(settings=settings, cause=loop.failure) if loop.failure else None,
        )
        self._documents.save_status(status)
        best = SchedulerStatus.of_best(net, *empty_board_sigmoid(net))
        best.finished_under = settings if loop.has_ended and status.steps else None
        self._documents.save_status(best)

    def _train(self) -> None:
        loop, training = self._loop, self._config.training
        positions = loop.status().positions / max(self._reader.share_read, 1e-9)
        steps = (
            self._config.budget.steps
            or pace.samples_allowed(int(positions), training, True) // training.batch_size
        )
        with self._counting("Learning", steps) as show:
            while not (self._is_stopped or loop.failure or loop.has_ended):
                self._keep_up_with_the_steps()
                if not loop.advance():
                    self._take_a_lot()
                if loop.newest_net is not self._published:
                    self._publish()
                show(loop.status().steps)

    def run(self) -> Learned:
        try:
            self._fill_window()
            self._train()
        finally:
            self._save_reading()
        self._loop.close()
        self._publish()
        self._name_the_unusable()
        if self._is_stopped:
            raise KeyboardInterrupt
        status = self._loop.status()
        if self._loop.failure or not status.steps:
            too_few = f"the sources have only {status.positions:,} usable positions, too few for a step"
            raise SaiError(self._loop.failure or too_few)
        losses, accuracy = self._loop.measure_held_out() or (None, None)
        return Learned(
            **status.model_dump(include={"games", "positions", "steps"}),
            board=self._config.board,
            unusable=self._reading.unusable,
            net=self._loop.newest_net.hash,
            held_out_losses=losses,
            held_out_accuracy=accuracy,
        )

    def _name_the_unusable(self) -> None:
        for reason in self._reading.reasons[:_NAMED]:
            self._screen.warn(f"unusable: {reason}")
        if (others := self._reading.unusable - _NAMED) > 0:
            self._screen.warn(f"{others:,} more are unusable; see {self._paths.document(SOURCES)}")


def learn(lesson: Lesson, screen: Screen) -> Learned:
    """Call it from the main thread. Raises KeyboardInterrupt, with all saved, if the user stops it."""
    (run, first_net), paths = planned_run(lesson), RunPaths(lesson.directory)
    paths.root.mkdir(parents=True, exist_ok=True)
    claim_run_folder(paths.root)
    with take_lock(paths.lock, f"another sai is running in {paths.root}"), contextlib.ExitStack() as stack:
        stack.enter_context(prepared_thread(run.config.service.trainer_threads or usable_cores()))
        stack.callback(structlog.configure, **structlog.get_config())
        structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
        checkpoints = Checkpoints(paths, screen.warn)
        if first_net:
            checkpoints.save_net(first_net)
        reading = stored_reading(paths.root) or Reading(sources=lesson.sources.fingerprint)
        write_document(paths.document(SOURCES), reading.model_dump())
        write_document(paths.run, run.model_dump())
        learning = _Learning(lesson, run, reading, screen)
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, learning.stop))
        return learning.run()
