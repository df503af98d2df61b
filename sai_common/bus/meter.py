"""How fast a total has been growing of late."""

import time
from collections import deque
from collections.abc import Callable

_SPAN_S = 10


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
