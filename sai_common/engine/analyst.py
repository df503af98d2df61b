"""A net and its search in one process: what the GTP engine and the reviewer think with."""

import secrets
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from sai_common.arrays import Array
from sai_common.config import BackendName, SearchConfig
from sai_common.errors import SaiError
from sai_common.go.board import Board
from sai_common.go.record import Move, Step, board_after
from sai_common.go.state import BLACK, SYMMETRIES
from sai_common.jit import is_compiled
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.search.playout import seed_kernels
from sai_common.search.searcher import Searcher
from sai_common.search.state import NODE, new_cache

TREE_MB, CACHE_MB = 256, 32
_MOST_VISITS = 50_000_000  # finished positions take no nodes, and would overflow the counts
_LEAVES_PER_THREAD = 24
_LEAST_LEAVES_FOR_A_THREAD = 4
_VISITS_PER_LEAF_IN_FLIGHT = 16  # virtual loss blurs a search, so a young tree gets small batches


class Bar(NamedTuple):
    """`colour` may not play `moves` for the next `plies` plies."""

    colour: int
    moves: tuple[int, ...]
    plies: int


class Position(NamedTuple):
    steps: tuple[Step, ...]
    to_move: int
    komi: float
    bars: tuple[Bar, ...] = ()


class Analyst:
    def __init__(
        self, net: Net, agent: SearchConfig, threads: int = 1, backend: BackendName = "auto"
    ) -> None:
        if not is_compiled("gather_leaves"):
            print(
                "sai: compiling the search, which takes up to a minute, this once",
                file=sys.stderr,
                flush=True,
            )
        self.net, self.size = net, net.architecture.board
        self.knows_komi = net.architecture.head != "single"
        self._backend, self._threads = load_backend(net, backend), threads
        self._pool = ThreadPoolExecutor(max(1, threads - 1))
        node_bytes = NODE.itemsize + 4 * (self.size**2 + 1)
        self.searcher = Searcher(
            self.size, self._evaluate, TREE_MB * 2**20 // node_bytes, new_cache(self.size**2, CACHE_MB)
        )
        self.set_agent(agent)
        self.searcher.set_position(Board(self.size), 0.0)
        self.searcher.run(2)  # loads the kernels now, not on the clock
        self.searcher.candidates()
        self.searcher.advance(0)
        seed_kernels(secrets.randbits(32))

    def require_size(self, size: int) -> None:
        if size != self.size:
            how = f"train one with `sai train --board {size} --dir RUN`, and give it as --net RUN"
            raise SaiError(f"this net plays only {self.size}x{self.size}; for {size}x{size}, {how}")

    def set_agent(self, agent: SearchConfig) -> None:
        self.agent = agent
        self.searcher.set_agent(agent, self.net.architecture.head, self.net.architecture.planes)
        self.forget()

    def forget(self) -> None:
        self._position: Position | None = None

    def _evaluate(self, packed: Array) -> Array:
        parts = min(self._threads, len(packed) // _LEAST_LEAVES_FOR_A_THREAD)
        if parts < 2:
            return self._backend.evaluate(packed)
        own, *others = np.array_split(packed, parts)
        futures = [self._pool.submit(self._backend.evaluate, part) for part in others]
        return np.concatenate([self._backend.evaluate(own), *(future.result() for future in futures)])

    def side_searcher(self, agent: SearchConfig) -> Searcher:
        """A small search that leaves the main tree alone."""
        searcher = Searcher(self.size, self._evaluate, 2 * agent.visits + 2)
        searcher.set_agent(agent, self.net.architecture.head, self.net.architecture.planes)
        return searcher

    def _moves_since_last_search(self, position: Position) -> Sequence[Move] | None:
        """None if the tree is of no use for `position`."""
        old = self._position
        if old is None or old.komi != position.komi or position.steps[: len(old.steps)] != old.steps:
            return None
        if (old.bars or position.bars) and old != position:
            return None
        moves, colour = [], old.to_move
        for step in position.steps[len(old.steps) :]:
            if not isinstance(step, Move) or step.colour != colour:
                return None
            moves.append(step)
            colour = 3 - colour
        return moves if colour == position.to_move else None

    def look_at(self, position: Position) -> None:
        """Point the search at `position`, and keep what it already knows of it."""
        moves = self._moves_since_last_search(position)
        if moves is None:
            board = board_after(self.size, position.steps)
            board.to_move = position.to_move
            self.searcher.set_position(board, position.komi)
            for bar in position.bars:
                self.searcher.bar_moves(*bar)
        for move in moves or ():
            self.searcher.advance(move.point)
        self._position = position
        self.searcher.run(1)

    def think(self, visits: int | None) -> bool:
        """Run one batch. False, with nothing done, if the root has `visits` visits or the tree is full."""
        done = self.searcher.visits
        batch = min(1 + done // _VISITS_PER_LEAF_IN_FLIGHT, _LEAVES_PER_THREAD * self._threads)
        batch = min(batch, self.searcher.free_nodes, min(visits or _MOST_VISITS, _MOST_VISITS) - done)
        if batch > 0:
            self.searcher.step(batch)
        return batch > 0

    def _all_symmetries(self, board: Board) -> Array:
        return np.array(board.packed_planes(self.net.architecture.planes)[self._turns()])

    def _turns(self) -> Array:
        return SYMMETRIES[self.size, :, : self.size**2 + 1]

    def sigmoid(self, board: Board) -> tuple[float, float]:
        """The net's own lead for Black, without komi, and its beta: means over the 8 symmetries."""
        mover_alpha, beta = self._backend.evaluate(self._all_symmetries(board))[:, -2:].mean(axis=0)
        return float(mover_alpha if board.to_move == BLACK else -mover_alpha), float(beta)

    def predicted_black_ownership(self, board: Board) -> Array | None:
        """[point], from -1 to 1; None if the net has no ownership head."""
        turned = self._backend.mover_ownership(self._all_symmetries(board))
        if turned is None:
            return None
        ownership = np.empty_like(turned)
        np.put_along_axis(ownership, self._turns()[:, :-1].astype(np.intp), turned, axis=1)
        return np.array(ownership.mean(axis=0) * (1 if board.to_move == BLACK else -1))
