"""When a piece of thinking must stop."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple


class Deadline(NamedTuple):
    """A moment by some clock. The default never comes."""

    at_s: float = math.inf
    now_s: Callable[[], float] = time.monotonic
    on_check: Callable[[], None] | None = None
    """It may raise, to cancel the thinking."""

    @classmethod
    def after_cpu(cls, seconds: float) -> "Deadline":
        """By this thread's own time, so that a busy machine gets the same answers."""
        return cls(time.thread_time() + seconds, time.thread_time)

    def has_passed(self) -> bool:
        return self.now_s() >= self.at_s

    def allows_a_batch(self) -> bool:
        if self.on_check:
            self.on_check()
        return not self.has_passed()

    def share(self, part: float) -> "Deadline":
        """The end of so much of the time that is left."""
        now_s = self.now_s()
        return self._replace(at_s=now_s + part * (self.at_s - now_s))


NEVER = Deadline()
