"""How many games, and how many visits, fit a worker's memory."""

from sai_common.base.limits import memory_limit_bytes
from sai_common.config import Config
from sai_common.search.forest import node_bytes, nodes_needed

_USUAL_BYTES = 1024 * 2**20
_SHARE_OF_LIMIT = 0.3  # the rest: libraries, boards, the cache, and trees that move


def tree_budget_bytes(config: Config) -> int:
    if config.worker.tree_mb:
        return config.worker.tree_mb * 2**20
    limit_bytes = memory_limit_bytes()
    return min(int(_SHARE_OF_LIMIT * limit_bytes), _USUAL_BYTES) if limit_bytes else _USUAL_BYTES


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
