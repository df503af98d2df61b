"""One player's clock. The engine keeps it itself, since many programs never send `time_left`."""

import math
from dataclasses import dataclass

_PERIOD_SHARE = 0.9


@dataclass(frozen=True)
class TimeControl:
    """The time that each player is given. The defaults set no limit."""

    main_s: float = math.inf
    period_s: float = 0.0
    stones: int = 0
    """Moves in each Canadian period."""
    periods: int = 0
    """Japanese byo-yomi periods."""
    increment_s: float = 0.0
    """Fischer's, added after each move, up to `most_main_s`."""
    most_main_s: float = math.inf
    most_move_s: float = math.inf


class Clock:
    """The time that one player has left."""

    def __init__(self, control: TimeControl) -> None:
        self._control = control
        self._main_s, self._period_s, self._stones = control.main_s, control.period_s, control.stones

    def set_left(self, seconds: float, count: int) -> None:
        """`count` is 0 in main time, and else the stones to play, or in Japanese byo-yomi the periods."""
        self._main_s, self._period_s, self._stones = seconds, self._control.period_s, self._control.stones
        if count:
            self._main_s, self._period_s = 0.0, seconds
            self._stones = 0 if self._control.periods else count

    def budget_s(self, moves_left: int, lag_s: float) -> float:
        """How long to think now. Infinite without a time limit."""
        overtime_s = _PERIOD_SHARE * self._period_s / max(1, self._stones)
        main_s = min(self._main_s / moves_left + self._control.increment_s, _PERIOD_SHARE * self._main_s)
        return max(0.0, min(main_s + overtime_s, self._control.most_move_s) - lag_s)

    def charge(self, seconds: float) -> None:
        overtime_s = seconds - self._main_s
        self._main_s = max(0.0, self._main_s - seconds) + self._control.increment_s
        self._main_s = min(self._main_s, self._control.most_main_s)
        if overtime_s <= 0:
            return
        if self._stones > 1:
            self._period_s, self._stones = max(0.0, self._period_s - overtime_s), self._stones - 1
        else:
            self._period_s, self._stones = self._control.period_s, self._control.stones
