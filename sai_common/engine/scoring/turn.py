"""What the choice of a move rests on, besides the search. Slow parts are worked out only if asked for."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sai_common.engine.deadline import Deadline
from sai_common.engine.position import Bar, Position
from sai_common.engine.scoring import dead_stones
from sai_common.engine.scoring.dead_stones import Survey
from sai_common.engine.search import GameSearch
from sai_common.go.board import Board
from sai_common.go.judging.counting import is_open
from sai_common.search.search_tree import Candidate

_CHECK_VISITS, _TRUSTED_VISITS = 200, 150  # with fewer, a hopeless try in a finished game looks like a gain
_CARELESS_CHECK_VISITS, _CARELESS_TRUSTED_VISITS = 2, 16
_SPARSE_SHARE = 0.35


class Turn:
    """A player's turn. Whatever it works out stops at `deadline`."""

    def __init__(self, position: Position, search: GameSearch, deadline: Deadline, is_careless: bool) -> None:
        self.position, self.board, self.knows_komi = position, position.board(), search.net.knows_komi
        self.counts_territory = position.rules.counts_territory and self.knows_komi
        self.candidates: Sequence[Candidate] = ()
        """Best first, once the search has run."""
        self._search, self._deadline, self._is_careless = search, deadline, is_careless
        self._checked_leads: dict[int, float] = {}

    @cached_property
    def glance(self) -> Survey:
        deadline = self._deadline.share(0.2)._replace(
            on_check=None
        )  # there may be no search to report on yet
        return dead_stones.survey(self._search.net, self.board, True, deadline)

    @cached_property
    def survey(self) -> Survey:
        if self._is_careless or self._deadline.has_passed():
            return self.glance
        return dead_stones.survey(self._search.net, self.board, False, self._deadline.share(0.7))

    @cached_property
    def surveyed_board(self) -> Board:
        """Without the stones that the survey finds dead."""
        return self.board.without(self.survey.dead)

    @property
    def looks_open(self) -> bool:
        return is_open(self.board.without(self.glance.dead))

    @property
    def is_open(self) -> bool:
        """On a crowded board, one misjudged stone can make a whole territory look open."""
        is_sparse = int(np.count_nonzero(self.board.stones)) < _SPARSE_SHARE * self.board.points
        return self.looks_open and (is_sparse or is_open(self.surveyed_board))

    def lead_after(self, item: Candidate) -> float:
        """The mover's. A move that the search has hardly looked at gets a search of its own."""
        trusted_visits = _CARELESS_TRUSTED_VISITS if self._is_careless else _TRUSTED_VISITS
        if item.visits >= trusted_visits or item is self.candidates[0]:
            return item.mover_lead
        if item.move not in self._checked_leads:
            self._checked_leads[item.move] = self._checked_lead(item)
        return self._checked_leads[item.move]

    def _checked_lead(self, item: Candidate) -> float:
        if item.visits and self._deadline.has_passed():
            return item.mover_lead
        visits = _CARELESS_CHECK_VISITS if self._is_careless else _CHECK_VISITS
        others = Bar(self.board.to_move, tuple(set(range(self.board.points + 1)) - {item.move}), 1)
        search, deadline = GameSearch(self._search.net, self._search.agent, visits), self._deadline.share(0.4)
        search.look_at(self.position._replace(bars=(*self.position.bars, others), is_resumed=True))
        while (search.visits < 2 or deadline.allows_a_batch()) and search.think(visits):
            pass
        checked = search.tree.candidates()[0]
        return max(checked, item, key=lambda one: one.visits).mover_lead
