"""Thinking for a player who may also be asked how the game stands."""

from sai_common.config.search import SearchConfig
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.engine.search import EvenSearch, GameSearch, as_reported
from sai_common.search.search_tree import Candidate

_EVEN_POINTS = 2.5  # with a larger lead, a search takes risks or avoids them, and misjudges best play


class Analyst:
    """The search at the game's komi ranks the moves. In an uneven game, a second one finds the lead."""

    def __init__(self, net: LoadedNet, agent: SearchConfig) -> None:
        self.net, self.agent = net, agent
        self.search, self._even = GameSearch(net, agent), EvenSearch(net, agent)
        self._wants_lead = self._has_even = False

    def forget(self) -> None:
        self.search.forget()
        self._even.forget()

    def look_at(self, position: Position, wants_lead: bool = False) -> None:
        self._wants_lead, self._has_even = wants_lead and self.net.knows_komi, False
        self.search.look_at(position)

    def think(self, visits: int | None) -> bool:
        """Run one batch. False, with nothing done, if the searches have `visits` visits or are full."""
        if self._wants_lead and not self._has_even and abs(self.search.mean_black_lead) > _EVEN_POINTS:
            self._has_even = True
            self._even.look_at(self.search.position)
        if self._has_even and self._even.visits < self.search.visits and self._even.think(visits):
            return True
        return self.search.think(visits)

    def candidates(self, first_move: int | None = None) -> list[Candidate]:
        """Best first, or `first_move` first. In an uneven game, the best has the lead of best play."""
        found = self.search.tree.candidates()
        if self.net.knows_komi:
            is_measured = self._has_even and 4 * self._even.visits >= self.search.visits
            found = as_reported(
                found, (self._even if is_measured else self.search).mover_lead(), self.net.sharpness
            )
        return sorted(found, key=lambda item: item.move != first_move)
