"""The engine's searches: one at the game's komi, which plays, and one at an even komi, which measures."""

from collections.abc import Sequence
from dataclasses import replace

from sai_common.base.logistic import sigmoid
from sai_common.config.search import SearchConfig
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.go.views import black_sign
from sai_common.net.sharpness import Sharpness
from sai_common.search.agents import for_board
from sai_common.search.forest import node_bytes
from sai_common.search.search_tree import Candidate

TREE_MB = 256
_RECENTRE_POINTS = 2.5  # a lead that shows an even search to be uneven after all
_MOST_VISITS = 50_000_000  # finished positions take no nodes, and would overflow the counts
_LEAVES_PER_THREAD = 24
_VISITS_PER_LEAF_IN_FLIGHT = 16  # virtual loss blurs a search, so a young tree gets small batches
_FIRST_CHECK_VISITS, _CHECK_GROWTH = 16, 3


def as_reported(
    candidates: Sequence[Candidate], best_lead: float, sharpness: Sharpness | None
) -> list[Candidate]:
    """All moved alike, so that the first has `best_lead`, and each with the win rate of its own sigmoid."""
    reported, mover_gain = [], best_lead - candidates[0].mover_lead
    for item in candidates:
        lead = item.mover_lead + mover_gain
        beta = float(sharpness.applied_to(item.beta)) if sharpness else item.beta
        win_rate = float(sigmoid(beta * lead))
        reported.append(replace(item, mover_lead=lead, beta=beta, mover_win_rate=win_rate))
    return reported


class GameSearch:
    """A tree that follows a game. With `most_visits`, it takes no more memory than those need."""

    def __init__(self, net: LoadedNet, agent: SearchConfig, most_visits: int | None = None) -> None:
        nodes = TREE_MB * 2**20 // node_bytes(net.size**2)
        self.net, self.agent = net, agent
        self.tree = net.new_tree(for_board(agent, net.size), min(nodes, 2 * (most_visits or nodes) + 2))
        self._position: Position | None = None
        self._komi = 0.0

    @property
    def position(self) -> Position:
        assert self._position, "no position was given"
        return self._position

    @property
    def visits(self) -> int:
        return self.tree.visits

    @property
    def mean_black_lead(self) -> float:
        """Rough but quick, and at the komi of the search."""
        return float(self.tree.root["black_lead_sum"]) / self.visits

    def forget(self) -> None:
        self._position = None

    def look_at(self, position: Position) -> None:
        """Point the search at `position`, and keep what it already knows of it."""
        old, self._position = self._position, position
        moves = None if old is None or old.full_komi != position.full_komi else position.moves_since(old)
        if moves is None or not all(self.tree.advance_if_legal(move.point) for move in moves):
            self._start(self._first_komi())
        self.tree.run(1)

    def _first_komi(self) -> float:
        return self.position.full_komi

    def _start(self, komi: float) -> None:
        position, self._komi = self.position, komi
        self.tree.set_position(position.board(), komi, counts_territory=position.rules.counts_territory)
        for bar in position.bars:
            self.tree.bar_moves(*bar)

    def think(self, visits: int | None) -> bool:
        """Run one batch. False, with nothing done, if the root has `visits` visits or the tree is full."""
        done = self.visits
        batch = min(1 + done // _VISITS_PER_LEAF_IN_FLIGHT, _LEAVES_PER_THREAD * self.net.threads)
        batch = min(batch, self.tree.free_nodes, min(visits or _MOST_VISITS, _MOST_VISITS) - done)
        if batch > 0:
            self.tree.step(batch)
        return batch > 0

    def run(self, position: Position, visits: int) -> list[Candidate]:
        self.look_at(position)
        while self.think(visits):
            pass
        return self.candidates()

    def mover_lead(self) -> float:
        """Of best play, at the position's komi."""
        black_gain = self._komi - self.position.full_komi
        return self.tree.mover_lead() + black_sign(self.position.to_move) * black_gain

    def candidates(self) -> list[Candidate]:
        """Best first, as people are to see them: at the position's komi, with sharpened win rates."""
        found = self.tree.candidates()
        return as_reported(found, self.mover_lead(), self.net.sharpness) if self.net.knows_komi else found


class EvenSearch(GameSearch):
    """It searches at the komi that makes the position even, where every point matters to both players."""

    def look_at(self, position: Position) -> None:
        super().look_at(position)
        self._next_check_visits = _FIRST_CHECK_VISITS

    def _first_komi(self) -> float:
        self._start(0.0)
        self.tree.run(1)
        return round(2 * self.mean_black_lead) / 2

    def think(self, visits: int | None) -> bool:
        if self.net.knows_komi and self.visits >= self._next_check_visits:
            self._next_check_visits = _CHECK_GROWTH * self.visits
            # The cache makes the second search cheap. One that is nearly done is good enough.
            if abs(self.mean_black_lead) > _RECENTRE_POINTS and 2 * self.visits <= (visits or _MOST_VISITS):
                self._start(self._komi + round(self.mean_black_lead))
        return super().think(visits)
