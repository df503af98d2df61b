"""The verdicts of one review. They depend on the record and the settings, and on nothing that ran before."""

from dataclasses import dataclass, replace

from sai_common.base.arrays import Array
from sai_common.engine.loaded_net import CACHE_MB, LoadedNet, repeatable_search
from sai_common.engine.position import Bar, Position
from sai_common.engine.scoring import dead_stones
from sai_common.engine.search import EvenSearch, as_reported
from sai_common.go.views import black_sign
from sai_common.review.region import confined
from sai_common.search.agents import engine_search
from sai_common.search.search_tree import Candidate
from sai_common.search.state import new_cache

_SURPRISE_POINTS = 2.0
_SECOND_LOOK_TIMES = 2
_BETTER_POINTS = 1.0


@dataclass(frozen=True)
class Verdict:
    """A position with its searched moves, best first."""

    position: Position
    candidates: list[Candidate]

    @property
    def best(self) -> Candidate:
        return self.candidates[0]

    def lead_of(self, colour: int) -> float:
        return black_sign(colour) * black_sign(self.position.to_move) * self.best.mover_lead


class Judge:
    """Searches a game's positions in their order. `is_inside`, bool [point], confines it to a region."""

    def __init__(self, net: LoadedNet, visits: int, is_inside: Array | None = None) -> None:
        self._net, self._visits, self._is_inside = net, visits, is_inside
        self._main = EvenSearch(net, engine_search(), _SECOND_LOOK_TIMES * visits)
        self._side = EvenSearch(net, engine_search(), visits)
        self._cache = new_cache(net.size**2, CACHE_MB)  # the net's own remembers how it turned each board
        for search in (self._main, self._side):
            search.tree.use_cache(self._cache)

    def forget(self) -> None:
        self._cache.keys[:] = 0
        self._main.forget()
        self._side.forget()

    def _run(self, search: EvenSearch, position: Position, visits: int, *bars: Bar) -> Verdict:
        searched = position if self._is_inside is None else confined(position, self._is_inside)
        with repeatable_search():
            best, *others = search.run(searched._replace(bars=(*searched.bars, *bars)), visits)
            verdict = Verdict(position, [best, *(item for item in others if item.visits)])
            if self._is_inside is None:
                return verdict
            black_outside = dead_stones.black_ownership(self._net, searched.board())[~self._is_inside].sum()
        return self._with_lead(verdict, best.mover_lead - black_sign(position.to_move) * float(black_outside))

    def _with_lead(self, verdict: Verdict, mover_lead: float) -> Verdict:
        moved = as_reported(verdict.candidates, mover_lead, None)
        return replace(verdict, candidates=moved)

    def verdict(self, position: Position) -> Verdict:
        return self._run(self._main, position, self._visits)

    def verdicts_around(self, before: Verdict, move: int) -> tuple[Verdict, Verdict]:
        """Before and after `move`. If that is called the best and yet loses points, both are looked at again.

        The mover's lead before the move never rises by that, so the move before it stays as good as it was.
        """
        mover, after = before.position.to_move, self.verdict(before.position.after(move))
        if move != before.best.move or before.lead_of(mover) - after.lead_of(mover) < _SURPRISE_POINTS:
            return before, after
        after = self._run(self._main, after.position, _SECOND_LOOK_TIMES * self._visits)
        if before.lead_of(mover) - after.lead_of(mover) < _SURPRISE_POINTS:
            return before, after
        other = self._run(self._side, before.position, self._visits, Bar(mover, (move,), 1))
        if other.best.move != move and other.lead_of(mover) > after.lead_of(mover) + _BETTER_POINTS:
            return self._with_lead(other, min(other.lead_of(mover), before.lead_of(mover))), after
        return self._with_lead(before, after.lead_of(mover)), after
