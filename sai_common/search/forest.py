"""The memory of a table's trees. The system backs only the pages that are written, so idle slots are free."""

from collections.abc import Iterable

import numpy as np

from sai_common.base.errors import SaiError
from sai_common.config.search import SearchConfig
from sai_common.search.state import NODE, Slots

MAX_TREE_BYTES = 8 * 2**30


def nodes_needed(search: SearchConfig, visits: int) -> int:
    """A Gumbel search adds its visits to the subtree that it has kept."""
    return visits * (2 if search.root == "gumbel" else 1) + 1


def node_bytes(points: int) -> int:
    return NODE.itemsize + 4 * (points + 1)


def resized(slots: Slots, capacity: int, playing: Iterable[int]) -> Slots:
    """With room for `capacity` nodes in each tree. The trees of the slots `playing` must fit."""
    count, _, moves = slots.priors.shape
    if count * capacity * node_bytes(moves - 1) > MAX_TREE_BYTES:
        raise SaiError(f"{count} trees of {capacity} nodes would take more than 8 GB")
    nodes, priors = np.zeros((count, capacity), NODE), np.zeros((count, capacity, moves), np.float32)
    for slot in playing:
        used = slots.searches["node_count"][slot]
        nodes[slot, :used], priors[slot, :used] = slots.nodes[slot, :used], slots.priors[slot, :used]
    return slots._replace(nodes=nodes, priors=priors)
