"""How fast a total has been growing of late."""

import time
from collections import deque
from collections.abc import Callable

from sai_common.base.cores import waited_for_cores_s

_SPAN_S = 10
_LEAST_CORES = 0.1  # an idle process is not starved, however late it wakes


class Meter:
    """The recent rate of a growing total."""

    def __init__(self, read_total: Callable[[], float]) -> None:
        self._read_total = read_total
        self._readings = deque([(time.monotonic(), read_total())])

    def per_second(self) -> float:
        now_s, total = time.monotonic(), self._read_total()
        while len(self._readings) > 1 and now_s - self._readings[1][0] > _SPAN_S:
            self._readings.popleft()
        self._readings.append((now_s, total))
        then_s, earlier = self._readings[0]
        return round((total - earlier) / max(now_s - then_s, 1), 3)


class CoreMeter:
    """What this process has of late wanted of the cores, and got."""

    def __init__(self) -> None:
        self._running, self._waiting = Meter(time.process_time), Meter(waited_for_cores_s)

    def _cores_awaited(self) -> float:
        return max(self._waiting.per_second(), 0)  # a thread that ends takes its total along

    def cores_wanted(self) -> float:
        """Waiting counts, or a starved process would look idle."""
        return round(self._running.per_second() + self._cores_awaited(), 3)

    def starved_share(self) -> float:
        """Of what it wanted."""
        return round(min(self._cores_awaited() / max(self.cores_wanted(), _LEAST_CORES), 1), 3)
