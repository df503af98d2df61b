"""The settings of the runs that the experiments compare."""

from collections.abc import Sequence
from pathlib import Path

import click

from benchmarks.runs import Recipe, train_on_one_core_each

playouts_option = click.option("--playouts", default=6_000_000, help="Of self-play, for each run.")

# A smaller net and search than the default, so that a few minutes give many games.
_SHORT_RUN = ("net.blocks=4", "net.planes=tactical", "net.growth=[]", "search.visits=12")
_WIN_OR_LOSS = (
    *_SHORT_RUN,
    "training.win_weight=1",
    "training.lead_weight=0",
    "training.spread_weight=0",
    "training.ownership_weight=0",
    "search.margin_weight=0",
    "selfplay.pass_tolerance=0",
)
# A random opening gets an evened komi, and so would do a branch's work.
_FROM_THE_EMPTY_BOARD = ("selfplay.random_opening_share=0", "branching.random_move_share=0")

_ARMS = {
    "default": _SHORT_RUN,
    "branches": (*_WIN_OR_LOSS, *_FROM_THE_EMPTY_BOARD),
    "uneven-branches": (*_WIN_OR_LOSS, *_FROM_THE_EMPTY_BOARD, "branching.rule=uneven"),
    "no-branches": (*_WIN_OR_LOSS, *_FROM_THE_EMPTY_BOARD, "branching.rule=off"),
    "single-head": (
        *_WIN_OR_LOSS,
        *_FROM_THE_EMPTY_BOARD,
        "branching.rule=off",
        "net.head=single",
        "selfplay.komi=9.5",
    ),
}


def train_arms(folder: Path, names: Sequence[str], playouts: int, seeds: int) -> list[dict[str, Path]]:
    """For each seed, the run of each arm."""
    runs = [{name: folder / f"{name}-{seed}" for name in names} for seed in range(seeds)]
    recipes = {
        run.name: Recipe(playouts, (*_ARMS[name], f"seed={seed}"))
        for seed, arms in enumerate(runs)
        for name, run in arms.items()
    }
    train_on_one_core_each(folder, recipes)
    return runs
