import numpy as np

from sai_common.go.board import Board
from sai_common.go.state import BLACK
from sai_common.go.vertices import format_vertex, parse_vertex


def board_from(text, to_move=BLACK):
    rows = [line.split() for line in text.strip().splitlines()]
    board = Board(len(rows))
    board.set_up(np.array([[".XO".index(letter) for letter in row] for row in reversed(rows)]).ravel())
    board.to_move = to_move
    return board


def points(vertices, size):
    return [parse_vertex(vertex, size) for vertex in vertices.split()]


def vertices(is_listed, size):
    return " ".join(sorted(format_vertex(int(point), size) for point in np.flatnonzero(is_listed)))


def with_eye_space(shape, corner, size=9, has_outside_liberties=False):
    """A large White group at the top, inside a living Black wall. `shape` has rows such as `.X./..O`.

    `corner` is its first point's row from the top, and column.
    """
    depth = 5 if size == 9 else size - 6
    rows = [list("O" * size) for _ in range(depth)]
    rows += [list("." * size if has_outside_liberties else "X" * size), list("X" * size)]
    rows += [list(("." + "X" * (size < 10) + "." * size)[:size]) for _ in range(size - depth - 2)]
    for row, line in enumerate(shape.split("/"), corner[0]):
        rows[row][corner[1] : corner[1] + len(line)] = line
    return board_from("\n".join(map(" ".join, rows)))


def counting_plays(monkeypatch):
    """A list that gets an item for each move that any board plays from now on."""
    played, play = [], Board.play
    monkeypatch.setattr(Board, "play", lambda *arguments: played.append(None) or play(*arguments))
    return played
