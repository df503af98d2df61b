"""TensorBoard's event files, for a run that asks for them.

The trainer writes losses, totals and self-play figures for each generation, and the evaluator each panel
score. Scores that fill in the curve at a run's end have a tag of their own.
"""

import importlib.util
import time
from collections.abc import Mapping
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.config import Config


def check_tensorboard(config: Config) -> None:
    if config.service.tensorboard and not importlib.util.find_spec("tensorboard"):
        raise SaiError("service.tensorboard needs TensorBoard: pip install 'sai-go[tensorboard]'")


class EventFile:
    """One service's scalars, against training steps. Without the setting it does nothing."""

    def __init__(self, service_folder: Path, config: Config) -> None:
        check_tensorboard(config)
        self._writer = None
        if config.service.tensorboard:
            from tensorboard.summary.writer.event_file_writer import EventFileWriter

            self._writer = EventFileWriter(str(service_folder / "tensorboard"))

    def add(self, steps: int, scalars: Mapping[str, float | None]) -> None:
        if self._writer:
            from tensorboard.compat.proto.event_pb2 import Event

            event = Event(wall_time=time.time(), step=steps)
            for tag, value in scalars.items():
                if value is not None:
                    event.summary.value.add(tag=tag, simple_value=value)
            self._writer.add_event(event)
            self._writer.flush()

    def close(self) -> None:
        if self._writer:
            self._writer.close()
