"""One line of history for each net: what `sai report` draws."""

import math
import time
from collections import defaultdict
from typing import Any

from sai_common.run.phases import Phase, phases_in
from sai_common.run.store import Totals

_MAX_ENTRIES = 600


def describe_games(before: Totals, after: Totals) -> dict[str, float]:
    """Means over the games played between the two totals."""
    games = after.games - before.games
    if games <= 0:
        return {}
    mean = {name: (value - getattr(before, name)) / games for name, value in after}
    return {
        "game_length": mean["moves"],
        "black_win_share": mean["black_wins"],
        "white_win_share": mean["white_wins"],
        "branch_share": mean["branched_games"],
        "komi_mean": mean["komi_sum"],
        "komi_spread": math.sqrt(max(0, mean["komi_square_sum"] - mean["komi_sum"] ** 2)),
    }


def _rounded(values: dict[str, float]) -> dict[str, float]:
    return {name: round(value, 4) for name, value in values.items() if math.isfinite(value)}


class History:
    """A run's curves, thinned so that they stay small."""

    def __init__(self, saved: dict[str, Any]) -> None:
        self.entries: list[dict[str, Any]] = saved.get("entries", [])
        self._totals = Totals.model_validate(saved.get("totals", {}))
        self._phases = phases_in(saved)
        self._losses: defaultdict[str, list[float]] = defaultdict(list)
        self._start_s = time.monotonic() - self.latest.get("seconds", 0)

    @property
    def latest(self) -> dict[str, Any]:
        return self.entries[-1] if self.entries else {}

    def begin(self, phase: Phase) -> bool:
        """Returns whether it is a new one."""
        last = self._phases[-1]
        if is_new := (phase.changes, phase.maker) != (last.changes, last.maker):
            self._phases.append(phase.model_copy(update={"seconds": self.latest.get("seconds", 0)}))
        return is_new

    def note_step(self, losses: dict[str, float]) -> None:
        for name, loss in losses.items():
            self._losses[name].append(loss)

    @property
    def step_losses(self) -> dict[str, float]:
        """The means since the last entry."""
        return {name: sum(values) / len(values) for name, values in self._losses.items()}

    def forget_steps(self) -> None:
        """Those since the last entry, which have been undone."""
        self._losses.clear()

    def add(self, totals: Totals, held_out_losses: dict[str, float], **details: Any) -> None:
        """`seconds` counts only time that the trainer ran."""
        entry = {"seconds": round(time.monotonic() - self._start_s, 1), **details}
        entry |= totals.model_dump(include={"games", "positions", "nodes"})
        entry |= _rounded(describe_games(self._totals, totals))
        entry |= {"losses": _rounded(self.step_losses), "held_out_losses": _rounded(held_out_losses)}
        if len(self.entries) >= _MAX_ENTRIES:  # drop the entry whose neighbours are closest, to stay even
            gaps = [
                (b["seconds"] - a["seconds"]) for a, b in zip(self.entries, self.entries[2:], strict=False)
            ]
            del self.entries[1 + gaps.index(min(gaps))]
        self.entries.append(entry)
        self._totals = totals
        self._losses.clear()

    def scalars(self) -> dict[str, float | None]:
        """The latest entry, by TensorBoard's tags."""
        entry, totals = self.latest, ("generation", "games", "positions", "nodes", "seconds")
        scalars = {f"loss/{term}": loss for term, loss in entry["losses"].items()}
        scalars |= {f"held_out_loss/{term}": loss for term, loss in entry["held_out_losses"].items()}
        return scalars | {
            f"{'total' if name in totals else 'selfplay'}/{name}": value
            for name, value in entry.items()
            if name not in ("steps", "losses", "held_out_losses")
        }

    def document(self) -> dict[str, Any]:
        phases = [phase.model_dump() for phase in self._phases[1:]]
        return {"entries": self.entries, "totals": self._totals.model_dump(), "phases": phases}
