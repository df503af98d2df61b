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
