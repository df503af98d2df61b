"""The board record that the kernels work on, and its constants.

A point is `size * row + column`, with row 0 at the bottom (GTP row 1) and column 0 at A. A pass is
`size * size`.
"""

import numpy as np

from sai_common.base.arrays import Array
from sai_common.config.values import MAX_BOARD

EMPTY, BLACK, WHITE, EDGE = 0, 1, 2, 3
MAX_POINTS = MAX_BOARD * MAX_BOARD
OFF_BOARD = MAX_POINTS
MAX_PLIES = 2048
HISTORY = 8
NO_MOVE = -1

# The tactical planes. "Own" is the player to move; each liberty plane is followed by those for 2 and 3.
OWN_STONE = 0
ENEMY_STONE = 1
OWN_ONE_LIBERTY = 2
ENEMY_ONE_LIBERTY = 5
LEGAL_MOVE = 8
OWN_TERRITORY = 9
ENEMY_TERRITORY = 10
BARRED_MOVE = 11
LAST_MOVE = 12
MOVE_BEFORE_LAST = 13
ENEMY_PASSED = 14
ON_BOARD = 15

BOARD = np.dtype(
    [
        ("size", np.int64),
        ("points", np.int64),
        ("ply", np.int64),
        ("to_move", np.int64),
        ("passes", np.int64),  # in a row, up to now
        ("last_move", np.int64),
        ("move_before_last", np.int64),
        ("hash", np.uint64),  # of the stones alone
        ("seen_count", np.int64),
        (
            "black_extra_stones",
            np.int64,
        ),  # ever put down, less White's: the area lead less the territory lead
        ("stones", np.uint8, (MAX_POINTS + 1,)),  # [point]; OFF_BOARD holds EDGE
        ("has_held", np.uint8, (MAX_POINTS,)),  # [point]: the colours that ever stood there, as bits
        ("earlier", np.uint8, (HISTORY * MAX_POINTS,)),  # [(ply % HISTORY) * points + point]
        ("seen", np.uint64, (MAX_PLIES + 1,)),  # hashes of all positions so far, for superko
        # Filled by `find_groups`. A group is a chain or an empty region, named by its lowest point.
        ("group_of", np.uint16, (MAX_POINTS + 1,)),  # [point]
        ("liberties", np.uint16, (MAX_POINTS,)),  # [group]
        ("chain_hash", np.uint64, (MAX_POINTS,)),  # [chain in atari]
        ("owner", np.uint8, (MAX_POINTS,)),  # [group]: its colour, the one colour that it touches, or EMPTY
        # Filled by `find_legal_moves`.
        ("legal", np.uint8, (MAX_POINTS + 1,)),  # [move]
        # Scratch space.
        ("queue", np.uint16, (MAX_POINTS + 1,)),
    ],
    align=True,
)


def _neighbours() -> Array:
    table = np.full((MAX_BOARD + 1, MAX_POINTS, 4), OFF_BOARD, np.uint16)
    for size in range(1, MAX_BOARD + 1):
        grid = np.full((size + 2, size + 2), OFF_BOARD)
        grid[1:-1, 1:-1] = np.arange(size * size).reshape(size, size)
        sides = (grid[:-2, 1:-1], grid[2:, 1:-1], grid[1:-1, :-2], grid[1:-1, 2:])
        table[size, : size * size] = np.stack(sides, axis=-1).reshape(-1, 4)
    return table


def _symmetries() -> Array:
    table = np.zeros((MAX_BOARD + 1, 8, MAX_POINTS + 1), np.uint16)
    for size in range(1, MAX_BOARD + 1):
        grid = np.arange(size * size).reshape(size, size)
        for index in range(8):
            turned = np.rot90(grid.T if index >= 4 else grid, index)
            table[size, index, : size * size + 1] = np.append(turned, size * size)
    return table


NEIGHBOURS = _neighbours()
"""[size, point, side]: the adjacent point, or OFF_BOARD."""
SYMMETRIES = _symmetries()
"""[size, symmetry, move on the turned board]: the same move on the real board. Symmetry 0 turns nothing."""
ZOBRIST = np.random.default_rng(0).integers(0, 2**64, (3, MAX_POINTS), np.uint64)
"""[colour, point]."""
