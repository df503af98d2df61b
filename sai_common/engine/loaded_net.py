"""A net made ready for one board size, and the choice of net as the size changes."""

import contextlib
import os
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.compiling.jit import is_compiled
from sai_common.config.processes import BackendName
from sai_common.config.search import SearchConfig
from sai_common.config.values import checked_board
from sai_common.go.board import Board
from sai_common.go.state import SYMMETRIES
from sai_common.go.views import black_sign
from sai_common.net.backends import load_backend
from sai_common.net.backends.backend import Say
from sai_common.net.file import Net
from sai_common.net.outputs import (
    LOGITS,
    softmax,
)
from sai_common.net.sharpness import ROUGH, Sharpness
from sai_common.run.locate import is_shipped_name, open_calibrated_net, open_net, size_warning
from sai_common.search.agents import match_search
from sai_common.search.playout import gather_leaves, seed_kernels
from sai_common.search.search_tree import SearchTree
from sai_common.search.state import new_cache

CACHE_MB = 32
_LEAST_LEAVES_FOR_A_THREAD = 4


def _randomise_search() -> None:
    seed_kernels(secrets.randbits(32))


@contextlib.contextmanager
def repeatable_search() -> Iterator[None]:
    """Within it, the searches of this thread that use no cache always give the same results."""
    seed_kernels(0)
    try:
        yield
    finally:
        _randomise_search()


class LoadedNet:
    """Its searches share a cache, so they must take turns."""

    def __init__(
        self, net: Net, size: int, threads: int = 1, backend: BackendName = "auto", say: Say = lambda _: None
    ) -> None:
        self.net, self.size, self.threads = net, size, threads
        self.knows_komi = net.architecture.knows_komi
        self.sharpness = Sharpness.of(net)
        # One search's batches are too small to pay for the trip to a GPU.
        self._backend = load_backend(net.on_board(size), "int8" if backend == "auto" else backend, say)
        self._pools: dict[int, ThreadPoolExecutor] = {}
        self._cache = new_cache(size * size, CACHE_MB)
        self._turns = SYMMETRIES[size, :, : size * size + 1].astype(np.intp)
        tree = self.new_tree(match_search(2), 4)
        tree.set_position(Board(size), 0.0)
        tree.run(2)  # loads the kernels now, not on the clock
        tree.candidates()
        tree.best_move()
        tree.advance(0)
        _randomise_search()

    def require_leads(self) -> None:
        if not self.knows_komi:
            raise SaiError("a net with a single head knows no score lead; it can only play")

    def clear_cache(self) -> None:
        self._cache.keys[:] = 0

    def _pool(self) -> ThreadPoolExecutor:
        """One for each process, since a forked child has none of its parent's threads."""
        if os.getpid() not in self._pools:
            self._pools[os.getpid()] = ThreadPoolExecutor(self.threads - 1)
        return self._pools[os.getpid()]

    def evaluate(self, packed: Array) -> Array:
        parts = min(self.threads, len(packed) // _LEAST_LEAVES_FOR_A_THREAD)
        if parts < 2:
            return self._backend.evaluate(packed)
        own, *others = np.array_split(packed, parts)
        futures = [self._pool().submit(self._backend.evaluate, part) for part in others]
        return np.concatenate([self._backend.evaluate(own), *(future.result() for future in futures)])

    def new_tree(self, agent: SearchConfig, max_nodes: int, is_cached: bool = True) -> SearchTree:
        tree = SearchTree(self.size, self.evaluate, max_nodes, self._cache if is_cached else None)
        tree.set_agent(agent, self.net.architecture.head, self.net.architecture.planes)
        return tree

    def _all_symmetries(self, board: Board) -> Array:
        return np.array(board.packed_planes(self.net.architecture.planes)[self._turns])

    def _turned_back(self, turned: Array) -> Array:
        """Of [symmetry, point or move]."""
        values = np.empty_like(turned)
        np.put_along_axis(values, self._turns[:, : turned.shape[1]], turned, axis=1)
        return values

    def outputs_by_view(self, board: Board) -> Array:
        """[symmetry, column], with each logit at its move on the real board."""
        outputs = self._backend.evaluate(self._all_symmetries(board))
        outputs[:, LOGITS] = self._turned_back(outputs[:, LOGITS])
        return outputs

    def black_ownership_by_view(self, board: Board) -> Array | None:
        turned = self._backend.mover_ownership(self._all_symmetries(board))
        return None if turned is None else self._turned_back(turned) * black_sign(board.to_move)

    def policy(self, board: Board) -> Array:
        """[move]: the net's own probabilities, 0 where a move is illegal."""
        logits = self.outputs_by_view(board)[:, LOGITS].mean(axis=0)
        return softmax(np.where(board.legal_moves(), logits, -np.inf).astype(np.float64))

    def black_ownership(self, board: Board) -> Array | None:
        """[point], from -1 to 1; None if the net has no ownership head."""
        views = self.black_ownership_by_view(board)
        return None if views is None else views.mean(axis=0)


class Nets:
    """The net that the user named, on whichever board; or else the shipped net for each board.

    Each size stays loaded once it has been used, in at most about 50 MB with the shipped nets.
    """

    def __init__(
        self,
        name: str | Path | Net | None,
        threads: int = 1,
        backend: BackendName = "auto",
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        if not isinstance(name, Net):
            name = None if is_shipped_name(name) else open_calibrated_net(str(name))
        self._named = name
        self._threads, self._backend, self._say = threads, backend, say
        self._loaded: dict[int, LoadedNet] = {}
        self._shipped, self._has_warned = cache(partial(open_net, None)), False
        self._say_once = cache(say)

    def net(self, size: int | None = None) -> Net:
        return self._named or self._shipped(size)

    def on_board(self, size: int) -> LoadedNet:
        """Raises SaiError for a size that the net cannot play."""
        if size not in self._loaded:
            self._loaded[size] = self._load(size)
        return self._loaded[size]

    def clear_caches(self) -> None:
        for loaded in self._loaded.values():
            loaded.clear_cache()

    def _load(self, size: int) -> LoadedNet:
        net = self.net(checked_board(size))
        if not is_compiled(gather_leaves):
            self._say("compiling the search, which takes about half a minute, this once")
        loaded = LoadedNet(net, size, self._threads, self._backend, self._say_once)
        if not self._has_warned and (warning := size_warning(net, size)):
            self._has_warned = True
            self._say(warning)
        if loaded.knows_komi and loaded.sharpness.is_rough:
            self._say_once(ROUGH)
        return loaded
