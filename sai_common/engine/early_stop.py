"""When a move is clear enough that the rest of its visits, or of its time, is better saved.

The constants come from replaying the searches of 1,400 positions on 9x9. For the same loss of win rate
against the whole search, they need about half the visits of a fixed number.
"""

import math

from sai_common.engine.deadline import Deadline
from sai_common.go.board import Board
from sai_common.search.search_tree import SearchTree, Standing

_RIVAL_SHARE = 1 / 3  # of the visits that are left, the most that a rival is expected to gain on the best
_LEAST_SHARE = 0.1  # of the visits, for a game that is as good as over


def is_clear(standing: Standing, visits: int, most_visits: float) -> bool:
    """The less the game is in doubt, the fewer of `most_visits` it is worth."""
    doubt = 4 * standing.mover_win_rate * (1 - standing.mover_win_rate)
    visits_left = most_visits * max(_LEAST_SHARE, doubt) - visits
    return visits_left <= 0 or standing.visits_ahead >= _RIVAL_SHARE * visits_left


class EarlyStop:
    """Watches a search of `board` that begins now, and would end at `most_visits` or at `deadline`."""

    def __init__(self, tree: SearchTree, board: Board, most_visits: int | None, deadline: Deadline) -> None:
        self._tree, self._board, self._deadline = tree, board, deadline
        self._most_visits = most_visits or math.inf
        self._start_s, self._kept_visits = deadline.now_s(), tree.visits

    def _visits_at_deadline(self) -> float:
        """At the pace so far; infinite until there is one."""
        gained, spent_s = self._tree.visits - self._kept_visits, self._deadline.now_s() - self._start_s
        if not (gained and spent_s):
            return math.inf
        return self._kept_visits + gained * (self._deadline.at_s - self._start_s) / spent_s

    def is_due(self) -> bool:
        """Never while a pass is at issue: whether the game ends is worth the whole search."""
        standing = self._tree.standing()
        if standing is None or self._board.passes or standing.move == self._board.pass_move:
            return False
        return is_clear(standing, self._tree.visits, min(self._most_visits, self._visits_at_deadline()))
