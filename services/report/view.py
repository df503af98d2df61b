"""A run's status in words: for `sai status`, and live for `sai train`."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from sai_common.base.text import printable
from sai_common.base.urls import redacted
from sai_common.run.snapshot import RunStatus
from sai_services.report.time_left import TimeLeft

_PLAIN_LINE_EVERY_S = 10
_STALL_S = 3
_LIMITS = {
    "workers": "workers: add workers",
    "inference": "inference: give it more cores or servers",
    "trainer": "trainer: give it more threads or a GPU",
    "bus": "bus: add inference servers",
    "cpu": "cpu: add cores or machines",
}


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(max(0, round(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def _strength(status: RunStatus) -> str:
    if status.panel_score is None:
        if status.finished:
            return "not measured; `sai panel score RUN --every K` scores its nets"
        if not status.scores_itself:
            return "not measured while it runs"
        has_chosen = status.panel_is_own is not None  # unknown until the evaluator has started
        forms_panel = has_chosen and not status.panel
        return "not measured yet" + "; the run forms a panel from its own early nets" * forms_panel
    panel = "this run's own panel" if status.panel_is_own else "panel"
    text = f"{status.panel_score:.2f} ± {status.panel_margin:.2f} of {status.panel_maximum:.2f}"
    text += f" on {panel} {status.panel}"
    text += f" (generation {status.panel_generation}, {status.panel_games} games)"
    if status.elo is not None:
        text += f", Elo {status.elo:.0f} ± {status.elo_margin:.0f}"
    if status.gain is not None:
        text += f" ({status.gain:+.0f} ± {status.gain_margin:.0f} since generation {status.gain_since})"
    return text


def _budget(status: RunStatus) -> str:
    spent, share = status.spent._asdict(), status.budget_spent or 0
    text = ", ".join(f"{spent[name]:,} of {limit:,} {name}" for name, limit in status.budget.items())
    if status.finished:
        return f"finished: {text}"
    stage = "the last nets are being trained and scored" if status.live else "resume it to finish"
    return f"{text} ({int(100 * share)}%)" + (f"; {stage}" if share >= 1 and not status.failure else "")


def describe(status: RunStatus) -> dict[str, str]:
    rows = {"failed": status.failure} if status.failure else {}
    rows |= {"budget": _budget(status)} if status.budget else {}
    rows |= {
        "games": f"{status.games:,} ({status.branched_games:,} branches), {status.positions:,} positions",
        "net": f"generation {status.generation}" + (f", {status.net_size}" if status.net_size else ""),
    }
    if status.visits:
        rows["net"] += f", {status.visits} visits a move"
    if status.fair_komi is not None:
        rows["fair komi"] = f"{status.fair_komi:.1f} (beta {status.beta:.2f})"
    if losses := status.losses:
        rows["losses"] = ", ".join(f"{name} {loss:.2f}" for name, loss in losses.items())
        if held_out := (status.held_out_losses or {}).get("total"):
            rows["losses"] += f" (held out {held_out:.2f})"
    rows["strength"] = _strength(status)
    if status.limit and status.games:  # until then it is start-up that holds the run back
        rows["limited by"] = _LIMITS[status.limit]
    if checked := status.resignations_checked:
        rows["resignations"] = f"{status.false_resignations / checked:.1%} false, of {checked:,} played out"
    if status.dead_letters:
        rows["dead letters"] = str(status.dead_letters)
    return rows


def waits(status: RunStatus) -> dict[str, str]:
    processes = () if status.finished or status.paused or status.failure else status.services
    return {process.service: process.waiting_for for process in processes if process.waiting_for}


def describe_waits(waiting: dict[str, str]) -> dict[str, str]:
    text = "; ".join(f"{service.replace('_', ' ')} for {what}" for service, what in waiting.items())
    return {"waiting": text} if text else {}


def as_table(rows: dict[str, str]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column()
    for name, text in rows.items():
        table.add_row(name, Text(text))
    return table


class LiveView:
    """A table that redraws on a terminal, and a plain line now and then anywhere else."""

    def __init__(self, deadline_s: float | None, to_stderr: bool = False) -> None:
        self._console = Console(highlight=False, soft_wrap=False, stderr=to_stderr)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._start_s, self._deadline_s, self._next_line_s = time.monotonic(), deadline_s, 0.0
        self._games: deque[tuple[float, int]] = deque(maxlen=30)
        self._time_left = TimeLeft()
        self._waiting_since_s: dict[str, float] = {}

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    @contextlib.contextmanager
    def hidden(self) -> Iterator[None]:
        """Gives the shell its cursor back."""
        self.__exit__()
        yield
        self.__enter__()

    def say(self, line: str) -> None:
        self._console.print(Text(redacted(printable(line))), soft_wrap=True)

    def _time(self, status: RunStatus, now_s: float) -> dict[str, str]:
        """The time left is to the deadline or to the end of the budget."""
        left = [(self._deadline_s - now_s, "")] if self._deadline_s else []
        if (budget_s := self._time_left.seconds(status, now_s)) is not None:
            left.append((budget_s, "about "))
        if not left:
            return {"time": _clock(now_s - self._start_s)}
        seconds, hedge = min(left)
        return {"time left": hedge + _clock(seconds)}

    def show(self, status: RunStatus, problem: str | None = None) -> None:
        now_s = time.monotonic()
        if status.games:
            self._games.append((now_s, status.games))
        first_s, first_games = self._games[0] if self._games else (now_s, 0)
        rows = self._time(status, now_s)
        rows["speed"] = f"{max(0, status.games - first_games) / max(now_s - first_s, 1):.1f} games/s"
        waiting = waits(status)
        self._waiting_since_s = {service: self._waiting_since_s.get(service, now_s) for service in waiting}
        stalled = {
            name: what for name, what in waiting.items() if now_s - self._waiting_since_s[name] >= _STALL_S
        }
        rows |= describe(status) | describe_waits({"every service": problem} if problem else stalled)
        self.draw(rows)

    def draw(self, rows: dict[str, str]) -> None:
        now_s = time.monotonic()
        if self._console.is_terminal:
            self._live.update(as_table(rows), refresh=True)
        elif now_s >= self._next_line_s:
            self._next_line_s = now_s + _PLAIN_LINE_EVERY_S
            self.say(" | ".join(f"{name} {text}" for name, text in rows.items()))
