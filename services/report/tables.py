"""The tables of a report. Cells keep their numbers, for whoever reads them by machine."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sai_common.run.phases import Maker
from sai_common.strength.record import RunRecord, setting_text

MEASURES = {"panel_evaluation": "PE", "last_score": "last score"}
_UNKNOWN = "not recorded"


class Number(NamedTuple):
    """`form` is its format in print."""

    value: float | None
    form: str = ","
    margin: float | None = None

    def __str__(self) -> str:
        if self.value is None:
            return "-"
        return f"{self.value:{self.form}}" + ("" if self.margin is None else f" ± {self.margin:.2f}")


class Table(NamedTuple):
    """A column holds either numbers or text."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Number]]

    @property
    def texts(self) -> list[list[str]]:
        return [list(map(str, row)) for row in self.rows]


def arm_table(summary: Mapping[str, Any]) -> Table:
    headings = ["arm", "seeds", "panel", "last score", "PE", "TTP"]
    rows = [
        [
            arm["name"],
            Number(len(arm["seeds"])),
            arm["panel"] or "-",
            Number(arm["last_score"], ".2f", arm["last_margin"]),
            Number(arm["panel_evaluation"], ".2f", arm["margin"]),
            Number(arm["time_to_plateau"]),
            Number(arm["difference"], "+.2f", arm["difference_margin"]),
        ]
        for arm in summary["arms"]
    ]
    return Table("Arms", [*headings, f"{MEASURES[summary['compared_by']]} over the first"], rows)


def settings_table(summary: Mapping[str, Any]) -> Table:
    rows = [[name, *map(setting_text, values.values())] for name, values in summary["settings"].items()]
    return Table("Settings that differ", ["setting", *(arm["name"] for arm in summary["arms"])], rows)


def unusual_settings_table(record: RunRecord) -> Table:
    rows = [[name, *map(setting_text, values)] for name, values in record.unusual_settings().items()]
    return Table("Settings", ["setting", "value", "the preset's"], rows)


def run_table(summary: Mapping[str, Any]) -> Table:
    rows: list[list[Any]] = [
        [
            run["name"],
            *(Number(run[name]) for name in ("nodes", "games", "steps")),
            Number(run["fair_komi"], ".1f"),
            run["panel"] or "-",
            Number(len(run["curve"])),
            Number(run["last_score"], ".2f", run["last_margin"]),
            Number(run["panel_evaluation"], ".2f"),
            Number(run["time_to_plateau"]),
        ]
        for run in summary["runs"]
    ]
    headings = ["run", "nodes", "games", "steps", "fair komi", "panel", "nets", "last score", "PE", "TTP"]
    return Table("Runs", headings, rows)


def change_table(records: Sequence[RunRecord]) -> Table:
    work = ("nodes", "games", "steps")
    rows: list[list[str | Number]] = [
        [record.name, *(Number(change[total]) for total in work), name, *map(setting_text, values)]
        for record in records
        for change in record.changes
        for name, values in change["settings"].items()
    ]
    return Table("Changes on the way", ["run", *work, "setting", "from", "to"], rows)


def _maker_cells(maker: Maker | None) -> tuple[str, str, str]:
    if maker is None:
        return _UNKNOWN, _UNKNOWN, _UNKNOWN
    commit = f", commit {maker.commit:.8}{' edited' if maker.is_edited else ''}" if maker.commit else ""
    return (
        f"{maker.version}{commit}, source {maker.source}",
        ", ".join(f"{name} {version}" for name, version in maker.libraries.items()),
        ", ".join(filter(None, (maker.gpu, maker.processor))),
    )


def maker_table(records: Sequence[RunRecord]) -> Table:
    """A row for each different maker. A run that moved is in several."""
    names: dict[tuple[str, str, str], dict[str, None]] = {}
    for record in records:
        for maker in record.makers:
            names.setdefault(_maker_cells(maker), {})[record.name] = None
    rows = [["all" if len(names) == 1 else ", ".join(runs), *cells] for cells, runs in names.items()]
    return Table("Made by", ["runs", "SAI", "libraries", "machine"], rows)
