"""The trainer's metrics. They are read from what it stores, so a restart does not reset them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sai_common.bus.metrics import Metrics
from sai_common.run.status import TrainerStatus

_COUNTERS = {
    "games": "Self-play games stored",
    "branched_games": "Stored games that are branches",
    "positions": "Training positions stored",
    "nodes": "Playouts in stored games",
    "moves": "Moves in stored games",
    "resignations_checked": "Games played out past the point of resignation",
    "false_resignations": "Those of them that the resigner did not lose",
    "steps": "Training steps",
    "non_finite_steps": "Steps that were not finite, and nets that were discarded as unsound",
}
_GAUGES = {
    "window_positions": "Positions in the training window",
    "lag": "Training backlog; above 1 it slows self-play",
    "komi_mean": "Mean komi of the last generation's games",
    "komi_spread": "Standard deviation of their komi",
}


def observe_trainer(metrics: Metrics, status: Callable[[], TrainerStatus]) -> None:
    def read(name: str) -> Any:
        return getattr(status(), name) if status().net_size else None  # else its totals are not known yet

    def results() -> dict[str, float]:
        names = {"black": "black_wins", "white": "white_wins", "draw": "draws"}
        return {winner: count for winner, name in names.items() if (count := read(name)) is not None}

    for name, description in _COUNTERS.items():
        metrics.observe(f"{name}_total", description, partial(read, name))
    for name, description in _GAUGES.items():
        metrics.observe("trainer_lag" if name == "lag" else name, description, partial(read, name))
    metrics.observe("results_total", "Stored games by winner", results, "winner")
    metrics.observe("loss", "Mean training loss of the last generation", partial(read, "losses"), "term")
    metrics.observe(
        "held_out_loss", "Loss on games never trained on", partial(read, "held_out_losses"), "term"
    )
