"""The endgame solver behind the lambda experiment."""

import numpy as np

from benchmarks.claims.solver import Endgame, safe_area
from tests.support.boards import board_from, points, vertices


def endgame_from(text):
    """Black is to move. The stones are played in turn, with passes for the side that has fewer."""
    drawn = board_from(text)
    black, white = ([*np.flatnonzero(drawn.stones == colour)] for colour in (1, 2))
    length = max(len(black), len(white))
    black, white = ([drawn.pass_move] * (length - len(stones)) + stones for stones in (black, white))
    return Endgame(drawn.size, [int(move) for pair in zip(black, white, strict=True) for move in pair])


def black_safe_points(text):
    stones = board_from(text).stones
    black, white = (np.uint64((1 << np.flatnonzero(stones == colour)).sum()) for colour in (1, 2))
    return int(safe_area(black, white, 5, np.uint64(2**25 - 1))).bit_count()


def test_only_two_real_eyes_are_safe():
    two_eyes = """
        . X . X O
        X X X X O
        O O O O O
        . . . . .
        . . . . ."""
    false_eye = """
        . X . X O
        X X O X O
        O O O O O
        . . . . .
        . . . . ."""
    assert (black_safe_points(two_eyes), black_safe_points(false_eye)) == (8, 0)


def test_the_last_neutral_point_is_the_one_best_move():
    endgame = endgame_from("""
        . X X O .
        X X X O O
        . X . O .
        X X O O O
        . X O O .""")
    assert endgame.mover_area(guess=12) == 13
    best = [endgame.board.legal_moves()[move] and endgame.keeps(move, 13) for move in range(25)]
    assert vertices(best, 5) == "C3"
    assert endgame.keeps(25, 13) is False
    assert endgame.keeps(*points("A1", 5), 12) is True


def test_the_vital_point_of_three_in_a_row_kills():
    endgame = endgame_from("""
        . . . O X
        O O O O X
        X X X X X
        X . X . X
        X X X X X""")
    assert endgame.mover_area(guess=25) == 25
    assert [endgame.keeps(move, 25) for move in points("A5 B5 C5", 5)] == [False, True, False]


def test_a_seki_stays_unsolved():
    endgame = endgame_from("""
        X . O
        X . O
        X X O""")
    assert [endgame.mover_area(guess) for guess in (2, 7)] == [None, None]
