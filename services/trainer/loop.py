"""The training loop: games in, nets out. It knows a run's directory, and nothing of Redis.

The same seed and the same games, taken at the same steps, give the same nets, even across a restart.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import structlog

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.games.game import Game
from sai_common.net.backends import absurd_answer, empty_board_sigmoid
from sai_common.net.file import Net
from sai_common.net.plane_words import packed_positions
from sai_common.net.sharpness import Sharpness
from sai_common.run import schedule
from sai_common.run.budget import Spent
from sai_common.run.documents import Documents
from sai_common.run.identity import Run
from sai_common.run.paths import HISTORY, SAMPLE_GAMES, RunPaths
from sai_common.run.phases import Phase, this_maker
from sai_common.run.status import TrainerStatus
from sai_common.run.tensorboard import EventFile
from sai_services.trainer import pace
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.history import History
from sai_services.trainer.library import Library
from sai_services.trainer.retention import spare_generations
from sai_services.trainer.samples import BadGameError, load_kernels
from sai_services.trainer.shards import Batch, keep_freed_memory
from sai_services.trainer.soundness import Guard

_CALIBRATION_POSITIONS, _HELD_OUT_POSITIONS = 192, 512
_FINAL_HELD_OUT_POSITIONS = 16_384
_MOST_STEPS_AT_ONCE = 100
_MOST_NON_FINITE_STEPS_IN_A_ROW = 10
_MOST_ROLLBACKS_IN_A_ROW = 3
_CHECKPOINT_EVERY_S = 120
_STEPS_TIMED = 50


class Intake(NamedTuple):
    """What became of the games that were offered."""

    handled: int
    """So many of them, from the first on. The others are past the budget."""
    refusals: dict[int, BadGameError]
    """By the game's place."""


class TrainingLoop:
    """Making one is slow: it restores the run.

    One thread makes it and calls `advance` and `close`, and has been through `prepare_thread`. Any other
    may call the rest meanwhile. `alert` takes a problem and its details, from any of them.
    """

    def __init__(
        self,
        run: Run,
        paths: RunPaths,
        documents: Documents,
        alert: Callable[..., None],
        best: int | None = None,
    ) -> None:
        self._run, self._paths, self._documents, self._alert = run, paths, documents, alert
        self._config, self._settings = run.config, run.config.training
        self.best_generation = best
        """That of the run's best net, which `retention` must keep. While it is None, every net is kept."""
        self.sharpness: Sharpness | None = None
        """What the next nets are to carry."""
        self.failure: str | None = None
        """Why it has given up. The last sound net and checkpoint stand."""
        self.has_all_games = False
        """Set it when no more will come: the loop then ends with what it has, as it does at its budget."""
        self.is_paced = True
        """False lets it take all the steps of its budget, however often that uses each position."""
        self.batch_wait_s = 0.0
        self._step_seconds: deque[float] = deque(maxlen=_STEPS_TIMED)
        self._non_finite_in_a_row = self._rollbacks_in_a_row = 0
        self._is_interrupted = False
        self._store_lock, self._drawing = threading.Lock(), ThreadPoolExecutor(1)
        self._history = History(documents.load(HISTORY))
        documents.load(SAMPLE_GAMES)
        self._event_file = EventFile(paths.trainer, self._config)
        self._checkpoints = Checkpoints(paths, self._report_damage)
        self._restore()

    def _report_damage(self, reason: str) -> None:
        self._alert("damaged file", reason=reason)

    def _restore(self) -> None:
        load_kernels(self._config)
        self._library = Library(self._paths.games, self._config)
        self._library.restore(self._report_damage)
        self._delete_old_files()  # before anything is written, as the volume may be full
        positions = self._library.totals.positions
        used_samples = pace.samples_allowed(positions, self._settings)
        self._learner, net = self._checkpoints.load(self._config, used_samples)
        self._guard, self._sound_samples = Guard(self._learner), self._learner.progress.samples
        self._next_checkpoint_s = time.monotonic() + _CHECKPOINT_EVERY_S
        self.newest_net = net or self._stored(self._make_net())
        if problem := absurd_answer(self.newest_net):
            advice = f"begin a new run --from an earlier net of {self._paths.nets}"
            self.failure = f"the run's newest net is ruined, as {problem}; {advice}"
        self._begin_phase()
        keep_freed_memory()
        details = {"device": self._learner.device_name}
        structlog.get_logger().info("restored", games=self._library.totals.games, **details)

    def _begin_phase(self) -> None:
        device = self._learner.device_name
        phase = Phase(
            **self._library.totals.model_dump(include={"nodes", "games"}),
            **self._learner.progress.model_dump(include={"steps", "samples"}),
            changes=len(self._run.changes),
            maker=this_maker(None if device == "cpu" else device),
        )
        if self._history.begin(phase):
            self._documents.save(HISTORY, self._history.document())

    def _spends_budget(self, more_games: int = 0, more_nodes: int = 0) -> bool:
        totals, steps = self._library.totals, self._learner.progress.steps
        return Spent(totals.nodes + more_nodes, totals.games + more_games, steps).reaches(self._config.budget)

    @property
    def is_spent(self) -> bool:
        """Then it waits for no more games."""
        return self.has_all_games or self._spends_budget()

    def take(self, games: Sequence[Game]) -> Intake:
        """They are on disk when this returns. One that it has already is passed over."""
        fresh: dict[str, tuple[Game, Array]] = {}
        refusals, count, nodes, positions = {}, 0, 0, 0
        with self._store_lock:
            while count < len(games) and not self._spends_budget(len(fresh), nodes):
                game = games[count]
                try:
                    if game.id not in self._library and game.id not in fresh:
                        fresh[game.id] = game, self._library.samples_of(game, positions + len(game.policies))
                        nodes, positions = nodes + game.playouts, positions + len(game.policies)
                except BadGameError as error:
                    refusals[count] = error
                count += 1
            if fresh:
                self._library.add(list(fresh.values()))
        return Intake(count, refusals)

    def _samples_due(self, is_spent: bool) -> int:
        allowed = pace.samples_allowed(self._library.totals.positions, self._settings, is_spent)
        return allowed - self._learner.progress.samples if len(self._library.training) else 0

    def _steps_due(self, is_spent: bool) -> int:
        steps, limit = self._samples_due(is_spent) // self._settings.batch_size, self._config.budget.steps
        if limit and not self.is_paced and len(self._library.training):
            steps = limit
        return min(steps, limit - self._learner.progress.steps) if limit else steps

    @property
    def steps_at_next_net(self) -> int:
        at_last_net = self._learner.progress.steps_at_generation
        return at_last_net + pace.generation_length(at_last_net, self._settings)

    @property
    def has_ended(self) -> bool:
        """Whether the budget is spent, and all that it paid for is in the newest net."""
        progress = self._learner.progress
        is_published = progress.steps == progress.steps_at_generation
        return not self.failure and self.is_spent and self._steps_due(True) <= 0 and is_published

    def advance(self) -> bool:
        """Take some steps, or publish a net. False if there is nothing to do without more games."""
        if self.failure:
            return False
        self._grow_if_due()
        progress, is_spent = self._learner.progress, self.is_spent
        steps_to_net, steps_due = self.steps_at_next_net - progress.steps, self._steps_due(is_spent)
        is_last_net_due = is_spent and steps_due <= 0 and progress.steps > progress.steps_at_generation
        is_stuck = self._non_finite_in_a_row >= _MOST_NON_FINITE_STEPS_IN_A_ROW
        if steps_to_net <= 0 or is_last_net_due or is_stuck:
            self._publish()
        elif steps_due > 0:
            self._take_steps(min(steps_to_net, steps_due, _MOST_STEPS_AT_ONCE))
            if time.monotonic() > self._next_checkpoint_s:
                self._checkpoint_if_sound()
        else:
            return False
        return True

    def _grow_if_due(self) -> None:
        if self._learner.grow(*schedule.net_size(self._library.totals.positions, self._config)):
            structlog.get_logger().info("the net grew", **self._learner.progress.architecture.as_settings())

    def _rng(self, samples: int, is_for_a_step: bool = False) -> np.random.Generator:
        """After a rollback the batches differ, in case one of them was to blame."""
        non_finite_steps = self._learner.progress.non_finite_steps
        return np.random.default_rng([self._config.seed, samples, non_finite_steps, int(is_for_a_step)])

    def _next_batch(self, rng: np.random.Generator) -> Batch:
        return self._learner.stage(self._library.draw(self._settings.batch_size, rng))

    def _take_steps(self, count: int) -> None:
        """The next batch is drawn, and sent to the device, while a step runs."""
        size, progress = self._settings.batch_size, self._learner.progress
        upcoming = self._drawing.submit(self._next_batch, self._rng(progress.samples, True))
        for steps_left in reversed(range(count)):
            asked_s, batch, start_s = time.monotonic(), upcoming.result(), time.monotonic()
            if steps_left:
                upcoming = self._drawing.submit(self._next_batch, self._rng(progress.samples + size, True))
            losses = self._learner.step(batch)
            self._step_seconds.append(time.monotonic() - start_s)
            self.batch_wait_s += start_s - asked_s
            self._non_finite_in_a_row = 0 if losses else self._non_finite_in_a_row + 1
            if losses is None:
                self._alert("non-finite loss", step=progress.steps)
                return
            self._history.note_step(losses)
            if self._is_interrupted:
                return

    def _draw(self, count: int) -> Array:
        return self._library.draw(count, self._rng(self._learner.progress.samples))

    def _problem(self) -> str | None:
        if self._non_finite_in_a_row:
            return "the loss is not finite"
        has_samples, step_loss = len(self._library.training) > 0, self._history.step_losses.get("total", 0)
        return self._guard.problem(self._learner, step_loss, self._draw) if has_samples else None

    def _checkpoint(self) -> None:
        self._checkpoints.save(self._learner)
        self._sound_samples = self._learner.progress.samples
        self._next_checkpoint_s = time.monotonic() + _CHECKPOINT_EVERY_S

    def _checkpoint_if_sound(self) -> None:
        if problem := self._problem():
            self._roll_back(problem)
        else:
            self._checkpoint()

    def _roll_back(self, problem: str) -> None:
        discarded = self._learner.progress
        learner, _ = self._checkpoints.load(self._config, self._sound_samples)
        learner.progress.non_finite_steps = discarded.non_finite_steps + 1
        self._learner, self._non_finite_in_a_row = learner, 0
        self._history.forget_steps()
        self._rollbacks_in_a_row += 1
        self._alert("unsound net: back at the last checkpoint", reason=problem, step=discarded.steps)
        if self._rollbacks_in_a_row >= _MOST_ROLLBACKS_IN_A_ROW:
            self.failure = (
                f"training blew up {self._rollbacks_in_a_row} times in a row: {problem}. Generation "
                f"{self.newest_net.generation} is sound and is kept; resume with training.learning_rate "
                f"below {self._settings.learning_rate:g}"
            )

    def _make_net(self) -> Net:
        has_samples = len(self._library.training) > 0
        calibration = (
            packed_positions(self._draw(_CALIBRATION_POSITIONS)["words"], self._config.net.planes)
            if has_samples
            else None
        )
        positions = schedule.experience(self._library.totals.positions, self._config)
        net = self._learner.net(self._run.id, calibration, positions)
        return self.sharpness.noted_on(net) if self.sharpness else net

    def _stored(self, net: Net) -> Net:
        """The checkpoint goes first, so no generation is ever published twice."""
        self._checkpoint()
        self._checkpoints.save_net(net)
        return net

    def _publish(self) -> None:
        progress = self._learner.progress
        progress.generation += 1
        try:
            problem = self._problem() or absurd_answer(net := self._make_net())
        except SaiError as error:  # a weight does not fit the net's file
            problem = str(error)
        if problem:
            self._roll_back(problem)
            return
        progress.steps_at_generation, self._rollbacks_in_a_row = progress.steps, 0
        self.newest_net = self._stored(net)
        self._record(net)
        self._delete_old_files()

    def _record(self, net: Net) -> None:
        library, progress, held_out_losses = self._library, self._learner.progress, {}
        if len(library.held_out):
            batch = library.draw_held_out(_HELD_OUT_POSITIONS, self._rng(progress.samples))
            held_out_losses = self._learner.measure(batch)
        alpha, beta = empty_board_sigmoid(net) if self._config.net.knows_komi else (None, None)
        details = {"fair_komi": alpha, "beta": beta, "generation": net.generation, "steps": progress.steps}
        self._history.add(library.totals, held_out_losses, **details)
        self._documents.save(HISTORY, self._history.document())
        self._documents.save(SAMPLE_GAMES, {"games": library.sample_games()})
        self._event_file.add(progress.steps, self._history.scalars())

    def _delete_old_files(self) -> None:
        files = self._paths.kept_nets() if self._config.retention.nets else {}
        for generation in spare_generations(list(files), self.best_generation, self._config):
            files[generation].unlink()
        if self._config.retention.games:
            with self._store_lock:
                count = self._library.delete_old_games()
            if count:
                structlog.get_logger().info("old games deleted", files=count)

    def measure_held_out(self) -> tuple[dict[str, float], float] | None:
        """The newest net's losses, and how often its first move is the target's. None without such games."""
        samples = self._library.held_out.newest(_FINAL_HELD_OUT_POSITIONS)
        return self._learner.examine(samples, _HELD_OUT_POSITIONS) if len(samples) else None

    def positions_per_second(self) -> float | None:
        """What it could take, if it never waited. None until a few steps have been timed."""
        if len(seconds := self._step_seconds.copy()) < _STEPS_TIMED // 10:
            return None
        return self._settings.batch_size * len(seconds) / sum(seconds) / self._settings.uses_per_position

    def status(self) -> TrainerStatus:
        progress, latest = self._learner.progress, self._history.latest
        lag = 0.0 if self.has_ended else pace.lag(self._samples_due(self.is_spent), self._config)
        return TrainerStatus(
            **self._library.totals.model_dump(),
            **progress.model_dump(include={"steps", "samples", "non_finite_steps"}),
            losses=latest.get("losses"),
            held_out_losses=latest.get("held_out_losses"),
            komi_mean=latest.get("komi_mean"),
            komi_spread=latest.get("komi_spread"),
            generation=self.newest_net.generation,
            net_size=f"{progress.architecture.blocks}x{progress.architecture.channels}",
            window_positions=self._library.window_positions,
            lag=round(lag, 2),
        )

    def interrupt(self) -> None:
        """`advance` returns after the step that it is taking."""
        self._is_interrupted = True

    def close(self) -> None:
        """Saves the steps since the last checkpoint, unless they have done harm."""
        with self._store_lock:
            if not self.failure:
                self._checkpoint_if_sound()
        self._event_file.close()
