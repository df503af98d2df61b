"""The trainer's files: checkpoints, and every net that it has published."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

import safetensors
import safetensors.torch

from sai_common.base.errors import SaiError
from sai_common.base.files import check_format, write_atomically
from sai_common.config import Config
from sai_common.net.file import Net, read_net
from sai_common.run.paths import RunPaths
from sai_common.run.store import OnDamage
from sai_services.trainer.learner import Learner, Progress

CHECKPOINT_FORMAT = 1


@contextlib.contextmanager
def _stopping_at_device_errors(path: Path) -> Iterator[None]:
    """The file is whole, and going on without it would lose the optimiser's state."""
    try:
        yield
    except RuntimeError as error:
        raise SaiError(f"cannot load {path} into the device: {str(error).splitlines()[0]}") from error


class Checkpoints:
    """Saves a learner, and brings back the best one that can be read."""

    def __init__(self, paths: RunPaths, on_damage: OnDamage) -> None:
        self._paths, self._on_damage = paths, on_damage
        self._current, self._previous = paths.checkpoint, paths.previous_checkpoint
        paths.nets.mkdir(parents=True, exist_ok=True)

    def save(self, learner: Learner) -> None:
        state = learner.state()
        if not all(tensor.isfinite().all() for tensor in state.values()):
            raise SaiError("the weights are not finite")
        description = {"format": CHECKPOINT_FORMAT, "progress": learner.progress.model_dump()}
        incoming = self._paths.incoming_checkpoint
        write_atomically(incoming, safetensors.torch.save(state, {"sai": json.dumps(description)}))
        if self._current.exists():
            self._current.replace(self._previous)
        incoming.replace(self._current)

    @property
    def is_empty(self) -> bool:
        return not (self._current.exists() or self._previous.exists() or self._paths.kept_nets())

    def save_net(self, net: Net) -> None:
        net.save(self._paths.net(net.generation))

    def _read_checkpoint(self, path: Path, config: Config) -> Learner | None:
        try:
            with safetensors.safe_open(path, "pt") as file:
                description = json.loads(file.metadata()["sai"])
                state = {name: file.get_tensor(name) for name in list(file.keys())}
            check_format(description["format"], CHECKPOINT_FORMAT, path)
            if not all(tensor.isfinite().all() for tensor in state.values()):
                raise ValueError("a weight is not finite")
            progress = Progress.model_validate(description["progress"])
            with _stopping_at_device_errors(path):
                learner = Learner(config, progress)
                learner.restore(state)
        except FileNotFoundError:
            return None
        except (safetensors.SafetensorError, ValueError, LookupError, TypeError) as error:
            self._on_damage(f"{path} is truncated or damaged: {error}")
            return None
        return learner

    def stored(self, config: Config) -> Iterator[Learner]:
        """Those that can be read, newest first."""
        return filter(None, (self._read_checkpoint(path, config) for path in (self._current, self._previous)))

    def load(self, config: Config, samples_allowed: int = 0) -> tuple[Learner, Net | None]:
        """The best state that can be read, and the newest net if its file is whole.

        With no checkpoint left, training goes on from a net as if `samples_allowed` had been used.
        """
        files = self._paths.kept_nets()
        newest = next(filter(None, map(self._read_net, reversed(files.values()))), None)
        learner = next(self.stored(config), None)
        if learner is None and newest:
            steps = samples_allowed // config.training.batch_size
            progress = Progress(architecture=newest.architecture, optimizer=config.training.optimizer)
            progress.samples = samples_allowed
            progress.steps = progress.steps_at_generation = progress.steps_at_optimiser_start = steps
            learner = Learner(config, progress)
            learner.start_from(newest)
        learner = learner or Learner(config)
        learner.progress.generation = max([learner.progress.generation, *files])
        return learner, newest if newest and newest.generation == learner.progress.generation else None

    def _read_net(self, path: Path) -> Net | None:
        try:
            return read_net(path)
        except SaiError as error:
            self._on_damage(str(error))
            return None
