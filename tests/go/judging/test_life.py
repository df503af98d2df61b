import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.go.board import Board, add_random_moves
from sai_common.go.judging.counting import is_open
from sai_common.go.judging.life import read_life
from sai_common.go.state import BLACK, WHITE
from tests.support.boards import board_from, points, vertices, with_eye_space


def read(board, is_doubted=False):
    return read_life(board, (board.stones == WHITE) & is_doubted)


@pytest.mark.parametrize("has_outside_liberties", [False, True])
@pytest.mark.parametrize("corner", [(0, 0), (0, 3), (1, 2)], ids=["corner", "side", "centre"])
@pytest.mark.parametrize(
    "shape",
    [".", "..", ".X.", "../..", ".X./O.O", "O.O/.X./O.O", ".X./..O", "XX./XXO", "O../.X./O.O", "O.O/XXX/OXO"],
)
def test_a_killed_shape_is_dead(shape, corner, has_outside_liberties):
    board = with_eye_space(shape, corner, has_outside_liberties=has_outside_liberties)
    reading = read(board)
    assert (reading.black_owns[board.stones == WHITE] == 1).all()
    assert not reading.is_vital.any()


@pytest.mark.parametrize(
    ("shape", "vital"), [("...", "D8"), (".../O.O", "D8"), (".../..O", "D8"), ("O../.../O.O", "D7")]
)
def test_an_unsettled_shape_has_its_vital_point(shape, vital):
    board = with_eye_space(shape, (1, 2))
    reading = read(board, is_doubted=True)
    assert not reading.black_owns[board.stones == WHITE].any()
    assert reading.is_unsettled[board.stones == WHITE].all()
    assert vertices(reading.is_vital[BLACK], 9) == vital
    assert vital in vertices(reading.is_vital[WHITE], 9)


@pytest.mark.parametrize(
    ("shape", "inner_owner"), [("....", -1), (".../...", -1), (".X.O.", -1), ("..O/O..", -1), (".XXX.", 0)]
)
def test_a_living_shape_or_a_seki_lives_though_it_is_doubted(shape, inner_owner):
    board = with_eye_space(shape, (1, 2))
    reading = read(board, is_doubted=True)
    assert (reading.black_owns[board.stones == WHITE] == -1).all()
    assert reading.black_owns[points("D8", 9)] == inner_owner


def test_a_false_eye_is_none():
    board = board_from("""
        . O . O X . .
        O O O X X . .
        X X X X . . .
        . . . . . . .
        . . . . . . .
        . . . . . . .
        . . . . . . .""")
    assert read(board).black_owns[points("B7 D7", 7)].tolist() == [1, 1]


def test_loose_stones_in_a_territory_have_no_vital_point():
    board = board_from("""
        . . . X . O . . .
        . X X X X O X X .
        . X . . X O X . .
        . X . . X X X . .
        . X X . . X O O .
        . . X X . X O . .
        . . X . X X X X .
        . . . X . . O X .
        . . . X . . O . .""")
    reading = read(board, is_doubted=True)
    assert not reading.is_vital.any()
    assert (reading.black_owns >= 0).all()


def test_a_wall_without_eyes_proves_nothing():
    board = board_from("""
        . X . O X O .
        O O O O X O .
        X X X X X O .
        . O O O O O .
        . . . . . . .
        . . . . . . .
        . . . . . . .""")
    assert not read(board).black_owns[points("A6", 7)]


def test_stones_with_only_outside_liberties_are_not_proved_alive():
    board = board_from("""
        . . . X . . .
        . . X O . X .
        . . X O X . .
        . . . X . . .
        X X X X X X X
        . . . . . . .
        . . . . . . .""")
    assert (read(board, is_doubted=True).black_owns >= 0).all()


@given(st.integers(3, 6), st.integers(0, 10**6))
def test_reading_never_contradicts_itself_when_the_colours_are_swapped(size, seed):
    board, swapped = (
        Board(size, add_random_moves(size, [], size * size, np.random.default_rng(seed))),
        Board(size),
    )
    swapped.set_up(np.array([0, WHITE, BLACK])[board.stones])
    assert (read(board).black_owns * read(swapped).black_owns <= 0).all()


@pytest.mark.parametrize(
    ("size", "moves", "expected"),
    [
        (9, "G7", True),
        (9, "C3 pass C7 pass G3 pass G7 pass E5 pass E6", True),
        (9, "E1 F1 E2 F2 E3 F3 E4 F4", True),
        (9, " ".join(f"C{row} D{row}" for row in range(1, 10)), False),
        (19, " ".join(f"K{row} L{row}" for row in range(1, 20)), False),
        (19, "A3 A4 B3 B4 C3 C4 D3 D4 D2 E3 D1 E2 B1 E1", True),
    ],
)
def test_an_open_board_is_told_from_a_closed_one(size, moves, expected):
    assert is_open(Board(size, points(moves, size))) == expected
