"""How many games, and how many visits, fit a worker's memory."""

import contextlib
from pathlib import Path

from sai_common.config import Config
from sai_common.search.forest import node_bytes, nodes_needed

_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_USUAL_BYTES, _SHARE_OF_LIMIT = (
    1024 * 2**20,
    0.3,
)  # the rest: libraries, boards, the cache, and trees that move


def tree_budget_bytes(config: Config) -> int:
    if config.worker.tree_mb:
        return config.worker.tree_mb * 2**20
    for name in _LIMIT_FILES:
        with contextlib.suppress(OSError, ValueError):  # a container without a limit says "max"
            return min(int(_SHARE_OF_LIMIT * int(Path(name).read_text())), _USUAL_BYTES)
    return _USUAL_BYTES


def games_that_fit(visits: int, budget_bytes: int, config: Config) -> int:
    tree_bytes = nodes_needed(config.search, visits) * node_bytes(config.points)
    return max(1, min(config.worker.games, budget_bytes // tree_bytes))


def visits_that_fit(wanted: int, games: int, budget_bytes: int, config: Config) -> int:
    """While more games are in play than `wanted` leaves room for, they search less deeply."""
    fitting = games_that_fit(wanted, budget_bytes, config)
    if games <= fitting:
        return wanted
    nodes = budget_bytes // games // node_bytes(config.points)
    return max(config.search.visits, min(wanted, wanted * nodes // nodes_needed(config.search, wanted)))
