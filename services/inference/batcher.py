"""Dynamic batching: which waiting requests leave together, and when."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from sai_common.base.arrays import Array

Tag = TypeVar("Tag")


@dataclass(frozen=True, eq=False)
class Part(Generic[Tag]):
    """One request's leaves for one net."""

    net: str
    planes: Array
    arrival_s: float
    tag: Tag


class Batcher(Generic[Tag]):
    """A part is never split, so a single part above `max_batch` leaves alone."""

    def __init__(self, max_batch: int, max_wait_s: float) -> None:
        self._max_batch, self._max_wait_s = max_batch, max_wait_s
        self._queues: dict[str, list[Part[Tag]]] = {}

    def add(self, part: Part[Tag]) -> None:
        self._queues.setdefault(part.net, []).append(part)

    @property
    def waiting_leaves(self) -> int:
        return sum(len(part.planes) for queue in self._queues.values() for part in queue)

    def _due_s(self, queue: list[Part[Tag]]) -> float:
        is_full = sum(len(part.planes) for part in queue) >= self._max_batch
        return queue[0].arrival_s + (0 if is_full else self._max_wait_s)

    def next_due_s(self) -> float | None:
        return min(map(self._due_s, self._queues.values()), default=None)

    def take(self, now_s: float) -> list[Part[Tag]]:
        """The batch that has been due longest, or nothing."""
        queue = min(self._queues.values(), key=self._due_s, default=None)
        if queue is None or self._due_s(queue) > now_s:
            return []
        batch = [queue.pop(0)]
        leaves = len(batch[0].planes)
        while queue and leaves + len(queue[0].planes) <= self._max_batch:
            leaves += len(queue[0].planes)
            batch.append(queue.pop(0))
        if not queue:
            del self._queues[batch[0].net]
        return batch
