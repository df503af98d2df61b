"""A run's history and scores as one table, with a row for each generation."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document
from sai_common.run.paths import HISTORY, RunPaths, has_run
from sai_common.run.status import RatedEvaluation

Row: TypeAlias = dict[str, Any]
Entries: TypeAlias = Sequence[Mapping[str, Any]]
"""The trainer's history: one entry for each trained net, oldest first, and thinned in a long run."""

AXES = ("nodes", "games", "steps", "minutes")
_WORK = ("nodes", "games", "positions", "steps")
_GAME_COLUMNS = (
    "fair_komi",
    "beta",
    "komi_mean",
    "komi_spread",
    "game_length",
    "black_win_share",
    "white_win_share",
    "branch_share",
)
_SCORE_COLUMNS = {
    "panel": "panel",
    "panel_score": "score",
    "panel_margin": "margin",
    "panel_maximum": "maximum",
    "panel_games": "games",
    "elo": "elo",
    "elo_margin": "elo_margin",
}


def work_at(entries: Entries, generation: int) -> Row:
    """The run's totals when it published that net. Where the history was thinned, they are interpolated."""
    generations = [0, *(entry["generation"] for entry in entries)]

    def total(name: str) -> float:
        return float(np.interp(generation, generations, [0, *(entry[name] for entry in entries)]))

    return {name: round(total(name)) for name in _WORK} | {"minutes": round(total("seconds") / 60, 3)}


def loss_columns(entry: Mapping[str, Any]) -> Row:
    kinds = {"loss": "losses", "held_out_loss": "held_out_losses"}
    return {
        f"{name}_{term}": loss for name, key in kinds.items() for term, loss in entry.get(key, {}).items()
    }


def curve_rows(entries: Entries, evaluations: Sequence[RatedEvaluation], panel: str | None) -> list[Row]:
    """Every row has every column, with None where nothing was measured. Scores are those on `panel`."""
    trained = {entry["generation"]: entry for entry in entries}
    scored = {item.generation: item.model_dump() for item in evaluations if item.panel == panel}
    losses = dict.fromkeys(name for entry in entries for name in loss_columns(entry))
    rows = []
    for generation in sorted(trained.keys() | scored.keys()):
        entry, score = trained.get(generation, {}), scored.get(generation, {})
        row = {"generation": generation} | work_at([entry] if entry else entries, generation)
        row |= {column: score.get(name) for column, name in _SCORE_COLUMNS.items()}
        rows.append(row | {name: entry.get(name) for name in _GAME_COLUMNS} | losses | loss_columns(entry))
    return rows


def read_entries(run: Path) -> Entries:
    if not has_run(run):
        raise SaiError(f"{run} is not a run directory")
    return list((read_document(RunPaths(run).document(HISTORY)) or {}).get("entries", []))


def spread_generations(generations: Iterable[int], entries: Entries, shares: Iterable[float]) -> list[int]:
    """Those nearest to each share of the run's steps, since late generations are longer."""
    steps = {generation: work_at(entries, generation)["steps"] for generation in generations}
    last = max(steps, default=0)
    return sorted(
        {
            last if share == 1 else min(steps, key=lambda one: abs(steps[one] - share * steps[last]))
            for share in (shares if steps else ())
        }
    )


def curve_generations(generations: Iterable[int], entries: Entries, count: int) -> list[int]:
    """The first net, and `count` trained ones up to the last."""
    return spread_generations(generations, entries, [index / count for index in range(count + 1)])
