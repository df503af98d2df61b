"""The sliding window of recent samples."""

import numpy as np

from sai_common.base.arrays import Array
from sai_common.config import Config
from sai_common.go.state import SYMMETRIES
from sai_services.trainer.samples import sample_type, turn_samples


class Window:
    """A ring of the newest samples."""

    def __init__(self, config: Config, capacity: int) -> None:
        self._turns = SYMMETRIES[config.board, :, : config.points + 1].astype(np.intp)
        self._ring = np.empty(capacity, sample_type(config.points, config.net.planes))
        self._ring.view(np.uint8).fill(0)  # claims the memory now, not hours into the run
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, len(self._ring))

    def add(self, samples: Array) -> None:
        self._ring[(self._added + np.arange(len(samples))) % len(self._ring)] = samples
        self._added += len(samples)

    def newest(self, count: int) -> Array:
        return self._ring.take((self._added - np.arange(1, min(count, len(self)) + 1)) % len(self._ring))

    def draw(self, count: int, among_newest: int, rng: np.random.Generator) -> Array:
        """Random samples, each under one of the 8 symmetries."""
        ages = rng.integers(1, max(1, min(among_newest, len(self))) + 1, count)
        batch = self._ring.take((self._added - ages) % len(self._ring))
        turn_samples(batch, self._turns[rng.integers(0, 8, count)])
        return batch
