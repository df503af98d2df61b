"""A chart, as the pages and the figures both draw it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from sai_common.base.logistic import sigmoid
from sai_common.run.curves import Row
from sai_common.strength.record import setting_text

Point: TypeAlias = Sequence[float]
"""x, y, and perhaps a margin to each side of y."""
_SIGMOID_POINTS = 61


@dataclass(frozen=True)
class Series:
    """A line, with its margins as a band."""

    points: Sequence[Point]
    name: str | None = None
    colour: int = 0
    """A place in the palette."""
    dashed: bool = False
    measured: Sequence[Point] = ()
    """Dots, with their margins as whiskers."""


@dataclass(frozen=True)
class Event:
    """An upright line."""

    x: float
    text: str
    colour: int | None = None


@dataclass(frozen=True)
class Chart:
    """Its series may be empty."""

    title: str
    x_label: str
    series: Sequence[Series]
    note: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    is_share: bool = False
    """Then y is shown in percent, from 0 to 100."""
    panel: str | None = None
    """That of its scores."""
    events: Sequence[Event] = ()


class Axis(NamedTuple):
    """A measure of a run's work, in a unit that keeps its numbers short."""

    name: str
    unit: float
    label: str

    @classmethod
    def over(cls, name: str, rows: Iterable[Row]) -> Self:
        largest = max((row[name] for row in rows), default=0)
        if largest >= 1e6:
            return cls(name, 1e6, f"millions of {name}")
        return cls(name, 1e3, f"thousands of {name}") if largest >= 1e4 else cls(name, 1, name)

    def points(self, rows: Iterable[Row], *columns: str) -> list[Point]:
        measured = (row for row in rows if row.get(columns[0]) is not None)
        return [(row[self.name] / self.unit, *(row[column] for column in columns)) for row in measured]


def change_text(change: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} from {setting_text(before)} to {setting_text(after)}"
        for name, (before, after) in change["settings"].items()
    )


def score_range(series: Iterable[Series], maximum: float) -> tuple[float, float]:
    """It stops just above the scores: up to the maximum, weak runs would all lie on its floor."""
    highest = max((sum(point[1:]) for one in series for point in (*one.points, *one.measured)), default=0)
    return 0, min(1.1 * highest, maximum) or maximum


def sigmoid_points(black_alpha: float, beta: float, low_komi: float, high_komi: float) -> list[Point]:
    """Half of them lie where the curve bends, however steep it is."""
    steep = (black_alpha + np.linspace(-6, 6, _SIGMOID_POINTS) / beta).clip(low_komi, high_komi)
    komis = np.union1d(np.linspace(low_komi, high_komi, _SIGMOID_POINTS), steep)
    return list(np.round([komis, sigmoid(beta * (black_alpha - komis))], 4).T.tolist())


def loss_terms(rows: Iterable[Row]) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row if name.startswith("loss_"))
    return [name.removeprefix("loss_") for name in reversed(names)]


def with_points(charts: Iterable[Chart]) -> list[Chart]:
    return [chart for chart in charts if any(series.points for series in chart.series)]


def position_chart(position: dict[str, Any], arms: Mapping[str, tuple[str | None, int]]) -> Chart:
    """Of an entry of `judge_positions`. `arms` has each run's name in the legend, and its colour."""
    komi, nets = position["komi"], position["nets"]
    centres = [net.get("black_alpha", net.get("komi")) for net in nets] + [komi] * (komi is not None) or [0]
    span = min(centres) - 2 * position["board"], max(centres) + 2 * position["board"]
    series: list[Series] = []
    for net in nets:
        name, colour = arms[net["run"]]
        points = (
            sigmoid_points(net["black_alpha"], net["beta"], *span)
            if "beta" in net
            else [(net["komi"], net["black_win_rate"])]
        )
        series.append(Series(points, None if any(one.name == name for one in series) else name, colour))
    note = f"{position['to_move']} to move. Black's win rate by each run's best net, without search."
    events = [] if komi is None else [Event(komi, "the record's komi")]
    return Chart(position["name"], "komi", series, note, x_range=span, is_share=True, events=events)
