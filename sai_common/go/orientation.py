"""One standard form for the 16 positions that differ only by turning the board and swapping the colours."""

import numpy as np

from sai_common.base.arrays import Array
from sai_common.go.board import Board
from sai_common.go.state import BLACK, EMPTY, SYMMETRIES, WHITE

_SWAPPED = np.array([EMPTY, WHITE, BLACK], np.uint8)


class Orientation:
    """A position's standard form, and the way back from it."""

    def __init__(self, board: Board) -> None:
        turns = SYMMETRIES[board.size, :, : board.points]
        forms = [
            (stones[turn].tobytes(), turn, sign)
            for stones, sign in ((board.stones, 1), (_SWAPPED[board.stones], -1))
            for turn in turns
        ]
        standard = min(form for form, _, _ in forms)
        self._ways = [(turn, sign) for form, turn, sign in forms if form == standard]
        self.board = Board(board.size)
        """The standard form, with no history."""
        self.board.set_up(np.frombuffer(standard, np.uint8))

    def turned(self, values: Array) -> Array:
        """[point], for the standard form. The values must not depend on colour."""
        return np.asarray(values[self._ways[0][0]])

    def turned_back(self, black_values: Array) -> Array:
        """[point], from the standard form's. Points that a symmetry of the position joins get one value."""
        values = np.zeros((len(self._ways), len(black_values)))
        for row, (turn, sign) in zip(values, self._ways, strict=True):
            row[turn] = sign * black_values
        return np.asarray(values.mean(axis=0).round(9))

    def marks_turned_back(self, is_marked: Array) -> Array:
        """bool [point], from the standard form's. The marks must not depend on colour."""
        return np.asarray(is_marked[np.argsort(self._ways[0][0])])

    def marks_by_colour_turned_back(self, is_marked: Array) -> Array:
        """bool [colour, point], from the standard form's."""
        by_colour = is_marked if self._ways[0][1] > 0 else is_marked[_SWAPPED]
        return np.array([self.marks_turned_back(marks) for marks in by_colour])
