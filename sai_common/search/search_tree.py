"""The search of one position, for the engine and for analysis. Its leaves are batched by virtual loss."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.base.logistic import deviation_of
from sai_common.config.net import Head, Planes, has_history
from sai_common.config.search import SearchConfig
from sai_common.go import rules
from sai_common.go.board import Board
from sai_common.go.state import HISTORY, LAST_MOVE, MAX_PLIES, MOVE_BEFORE_LAST
from sai_common.go.views import black_sign, opponent, value_for
from sai_common.search.lead import FOUND, find_sigmoids
from sai_common.search.nodes import keep_subtree
from sai_common.search.playout import absorb_outputs, gather_leaves
from sai_common.search.puct import best_move, rank_of_move
from sai_common.search.state import (
    ALL_PLANES,
    NO_NODE,
    NODE,
    ROOT,
    SEARCH,
    Cache,
    Tree,
    new_agent,
    new_cache,
    new_leaves,
)

Evaluate = Callable[[Array], Array]
"""Packed planes uint16 [leaf, points + 1] to the net's outputs [leaf, column]."""

MAX_BATCH = 256
_PRESENT_STONES = 1 | 1 << HISTORY
_LAST_MOVES = 1 << LAST_MOVE | 1 << MOVE_BEFORE_LAST


@dataclass(frozen=True)
class Candidate:
    """A searched move. `mover` is the player to move at the root; the lead includes komi."""

    move: int
    visits: int
    prior: float
    mover_value: float
    mover_win_rate: float
    mover_lead: float
    beta: float
    variation: list[int]
    variation_visits: tuple[int, ...] = ()

    @property
    def deviation(self) -> float:
        """Of the final lead, in points."""
        return deviation_of(self.beta)

    @property
    def least_win_rate(self) -> float:
        """A lower bound with 95% confidence, as if each visit were a game."""
        rate = self.mover_win_rate
        return max(0.0, rate - 1.96 * math.sqrt(max(0.0, rate * (1 - rate)) / max(1, self.visits)))


class Standing(NamedTuple):
    """The best move so far, as cheaply as it can be had between batches."""

    move: int
    visits_ahead: int
    """Of the most visited other move; below 0 if that has more."""
    mover_win_rate: float


class SearchTree:
    """A PUCT search without noise. `max_nodes` fixes its memory. Searches of one net may share a cache."""

    def __init__(self, size: int, evaluate: Evaluate, max_nodes: int, cache: Cache | None = None) -> None:
        points = size * size
        self._evaluate = evaluate
        self._leaves = new_leaves(points, MAX_BATCH)
        self._cache = cache or new_cache(points, 0)
        priors = np.zeros((max_nodes, points + 1), np.float32)
        self.arrays = Tree(np.zeros(1, SEARCH)[0], np.zeros(max_nodes, NODE), priors)
        self._found = np.zeros(max_nodes, FOUND)
        self.arrays.search["cached"] = len(self._cache.keys) > 0

    def set_agent(self, config: SearchConfig, head: Head, planes: Planes) -> None:
        self.arrays.search["agent"] = new_agent(config, head, planes)
        self.arrays.search["node_count"] = 0
        # Planes that tell the order of moves would hide transpositions, so they do not name an entry.
        self._cache.planes[0] = _PRESENT_STONES if has_history(planes) else ALL_PLANES & ~_LAST_MOVES

    def set_position(
        self, board: Board, komi: float, move_cap: int = MAX_PLIES, counts_territory: bool = False
    ) -> None:
        """Start a new tree, with no move barred."""
        search = self.arrays.search
        rules.copy_board(board.record, search["board"])
        search["komi"], search["move_cap"], search["node_count"] = komi, min(move_cap, MAX_PLIES), 0
        search["barred_until_ply"], search["counts_territory"] = 0, counts_territory
        search["strict_until_ply"] = 0

    def use_cache(self, cache: Cache) -> None:
        """In place of the one that it was made with."""
        cache.planes[0] = self._cache.planes[0]
        self._cache, self.arrays.search["cached"] = cache, len(cache.keys) > 0

    def bar_moves(self, colour: int, moves: Iterable[int], plies: int, may_leave: bool = True) -> None:
        """Keep `colour` from `moves` for the next `plies` plies. It starts a new tree.

        With `may_leave`, a line may end after its first move, at the net's own value with nothing barred.
        """
        search = self.arrays.search
        until_ply = min(int(search["board"]["ply"]) + plies, MAX_PLIES)
        if not may_leave:
            search["strict_until_ply"] = max(until_ply, search["strict_until_ply"])
        for move in moves:
            search["barred_until_ply"][colour, move] = max(
                until_ply, search["barred_until_ply"][colour, move]
            )
        search["node_count"] = 0

    def advance(self, move: int) -> None:
        """Play a legal move for the player to move, and keep its subtree."""
        rules.play(self.arrays.search["board"], move)
        keep_subtree(self.arrays, move, len(self.arrays.nodes) // 2)

    def advance_if_legal(self, move: int) -> bool:
        """Other rules allow moves that the search does not know."""
        rules.find_legal_moves(self.arrays.search["board"])
        if is_legal := bool(self.arrays.search["board"]["legal"][move]):
            self.advance(move)
        return is_legal

    @property
    def root(self) -> Record:
        """The root's NODE record. Meaningless until it has a visit."""
        return self.arrays.nodes[ROOT]

    @property
    def visits(self) -> int:
        return int(self.root["visits"]) if self.arrays.search["node_count"] else 0

    @property
    def free_nodes(self) -> int:
        return len(self.arrays.nodes) - int(self.arrays.search["node_count"])

    def step(self, playouts: int) -> None:
        """Run up to `playouts` playouts with one call of the net. A full tree runs none."""
        playouts = min(playouts, MAX_BATCH, self.free_nodes)
        if count := gather_leaves(self.arrays, self._leaves, self._cache, playouts):
            outputs = self._evaluate(self._leaves.planes[:count])
            absorb_outputs(self.arrays, self._leaves, outputs, self._cache)

    def run(self, visits: int, batch: int = 1) -> None:
        """Search until the root has `visits` visits, reused ones included, or the tree is full."""
        while self.visits < visits and self.free_nodes:
            self.step(min(batch, visits - self.visits))

    def is_barred(self, move: int, depth: int = 0) -> bool:
        """So many plies below the root. A player with no allowed move passes, though that is barred."""
        search = self.arrays.search
        mover = int(search["board"]["to_move"])
        until_ply = search["barred_until_ply"][opponent(mover) if depth % 2 else mover, move]
        return bool(search["board"]["ply"] + depth < until_ply)

    def best_move(self) -> int:
        return best_move(self.arrays)

    def standing(self) -> Standing | None:
        """None until a move has a visit."""
        children, move = self.arrays.nodes[self._children(ROOT)], self.best_move()
        is_best = children["move"] == move
        if not is_best.any():
            return None
        [best], rival_visits = children[is_best], children["visits"][~is_best].max(initial=0)
        win_rate = value_for(int(self.root["to_move"]), float(best["black_win_sum"] / best["visits"]))
        return Standing(move, int(best["visits"] - rival_visits), win_rate)

    def candidates(self) -> list[Candidate]:
        """The root's allowed moves, best first. The root needs a visit.

        Moves without visits come last, by prior, and have the root's own values.
        """
        find_sigmoids(self.arrays, self._found)
        found = [self._candidate(child) for child in self._children(ROOT)]
        caution = float(self.arrays.search["agent"]["caution"])
        found.sort(key=lambda item: rank_of_move(item.visits, item.mover_value, caution), reverse=True)
        priors, unvisited = self.arrays.priors[ROOT], self._candidate(ROOT)
        for move in sorted(np.flatnonzero(priors > 0).tolist(), key=lambda move: -priors[move]):
            found.append(
                replace(
                    unvisited,
                    move=move,
                    visits=0,
                    prior=float(priors[move]),
                    variation=[move],
                    variation_visits=(),
                )
            )
        return found

    def mover_lead(self) -> float:
        """Of best play. It pools the good moves, and so is steadier than the best candidate's."""
        find_sigmoids(self.arrays, self._found)
        return float(self._found[ROOT]["black_lead"]) * black_sign(int(self.root["to_move"]))

    def _children(self, parent: int) -> list[int]:
        children, index = [], int(self.arrays.nodes[parent]["first_child"])
        while index != NO_NODE:
            children.append(index)
            index = int(self.arrays.nodes[index]["next_sibling"])
        return children

    def _candidate(self, index: int) -> Candidate:
        nodes = self.arrays.nodes
        child, (lead, spread) = nodes[index], self._found[index].item()
        visits, mover = int(child["visits"]), int(self.root["to_move"])
        value, win_rate = (float(child[f"black_{name}_sum"]) / visits for name in ("value", "win"))
        line = [child]
        while below := self._children(index):
            is_confined = nodes[index]["is_confined"]
            index = max(below, key=lambda other: int(nodes[other]["visits"]))
            move = int(nodes[index]["move"])
            if self.is_barred(move, len(line)) or (
                is_confined and move == self.arrays.search["board"]["points"]
            ):
                break
            line.append(nodes[index])
        return Candidate(
            move=int(child["move"]),
            visits=visits,
            prior=float(child["prior"]),
            mover_value=value_for(mover, value),
            mover_win_rate=value_for(mover, win_rate),
            mover_lead=black_sign(mover) * lead,
            beta=1 / spread,
            variation=[int(node["move"]) for node in line],
            variation_visits=tuple(int(node["visits"]) for node in line),
        )
