"""How long a run's budget lasts at the recent pace."""

from collections import defaultdict, deque

from sai_common.run.presence import WorkerReport, reports_of
from sai_common.run.snapshot import RunStatus

_PACE_READINGS = 120
_LEAST_PACE_S = 10  # a worker's first reports average in its own start-up


class TimeLeft:
    """A run's totals count finished games, and the first of those are the shortest.

    So the pace of nodes is the workers' own, and the other limits wait for a whole round of games.
    """

    def __init__(self) -> None:
        self._readings: dict[str, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=_PACE_READINGS)
        )
        self._playouts, self._last_s = 0.0, 0.0
        self._first_games: int | None = None

    def _per_second(self, name: str, total: float, now_s: float) -> float:
        readings = self._readings[name]
        if len(readings) == 1 and readings[0][1] == total:  # start-up is no part of the pace
            readings.clear()
        readings.append((now_s, total))
        then_s, earlier = readings[0]
        return max(total - earlier, 0) / (now_s - then_s) if now_s - then_s >= _LEAST_PACE_S else 0.0

    def seconds(self, status: RunStatus, now_s: float) -> float | None:
        """To the limit that comes first. None without a pace, or once the budget is spent."""
        if status.budget_spent is None or status.budget_spent >= 1:
            return None
        if self._first_games is None:
            self._first_games, self._last_s = status.games, now_s
        workers, spent = reports_of(status.services, WorkerReport), status.spent._asdict()
        self._playouts += sum(worker.playouts_per_second for worker in workers) * (now_s - self._last_s)
        self._last_s = now_s
        has_played_a_round = status.games - self._first_games >= sum(
            worker.games_in_play for worker in workers
        )
        left = []
        for name, limit in status.budget.items():
            pace = self._per_second(name, self._playouts if name == "nodes" else spent[name], now_s)
            if pace and (name == "nodes" or has_played_a_round):
                left.append((limit - spent[name]) / pace)
        return min(left, default=None)
