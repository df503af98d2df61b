"""How much of its budget a run has spent."""

from typing import NamedTuple

from sai_common.config.training import BudgetConfig


class Spent(NamedTuple):
    """A run's totals of what a budget can limit."""

    nodes: int
    games: int
    steps: int

    def share_of(self, budget: BudgetConfig) -> float | None:
        """Of the limit that is nearest. None without a budget."""
        return max((self._asdict()[name] / limit for name, limit in budget.limits.items()), default=None)

    def reaches(self, budget: BudgetConfig) -> bool:
        return (self.share_of(budget) or 0) >= 1
