from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sai_common.engine.loaded_net import Nets
from sai_common.engine.position import Position
from sai_common.engine.scoring import dead_stones
from sai_common.engine.scoring.result import count_game
from sai_common.go.board import Board, add_random_moves
from sai_common.go.judging.counting import bent_fours, in_seki, territory
from sai_common.go.judging.life import Reading
from sai_common.go.records.sgf import read_sgf
from sai_common.go.rule_sets import CHINESE, JAPANESE
from sai_common.go.state import BLACK, SYMMETRIES, WHITE
from sai_common.go.steps import SetUp, alternating, board_after
from tests.support.boards import board_from, points, vertices

NETS = Nets(None)
BENT_FOUR = board_after(7, read_sgf(Path(__file__).parents[1] / "gtp" / "sgf" / "bent-four-4.sgf").steps)


def turned(board, symmetry, is_swapped):
    stones, other = board.stones[SYMMETRIES[board.size, symmetry, : board.points]], Board(board.size)
    other.set_up(np.array([0, 2, 1])[stones] if is_swapped else stones)
    return other


def counted(board, rules, dead=None):
    steps = (SetUp(tuple(enumerate(board.stones.tolist()))),)
    marked = None if dead is None else board.chains_at(points(dead, board.size))
    return count_game(NETS.on_board(board.size), Position(board.size, steps, BLACK, 0, rules), marked)


@settings(max_examples=12)
@given(st.sampled_from([5, 7, 9]), st.integers(0, 10**6), st.integers(0, 7), st.booleans())
@pytest.mark.slow
def test_a_count_depends_on_neither_orientation_nor_colour_nor_chance(size, seed, symmetry, is_swapped):
    board = Board(size, add_random_moves(size, [], size * size, np.random.default_rng(seed)))
    first, second = counted(board, JAPANESE), counted(turned(board, symmetry, is_swapped), JAPANESE)
    assert (second.dead == first.dead[SYMMETRIES[size, symmetry, : size * size]]).all()
    assert second.black_margin == (-first.black_margin if is_swapped else first.black_margin)


@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_bent_four_is_dead_however_it_lies(is_swapped):
    for symmetry in range(8):
        dead = dead_stones.find(NETS.on_board(7), turned(BENT_FOUR, symmetry, is_swapped))
        assert vertices(dead[np.argsort(SYMMETRIES[7, symmetry, :49])], 7) == "A5 B5 B6 C6 D6 E6 E7"


@pytest.mark.parametrize(("last", "is_dead"), [("O", True), (".", False)])
def test_a_bent_four_does_not_kill_a_group_with_another_eye(last, is_dead):
    board = board_from(f"""
        X X . O {last} O X
        X O O O O O X
        . O X X X X X
        O O X . . . .
        X X X . . . .
        . . . . . . .
        . . . . . . .""")
    assert bent_fours(board).any() == is_dead


def test_seki_is_told_from_life():
    board = board_from("""
        X . O X .
        X . O X X
        O O O X .
        X X X X X
        . . . . .""")
    assert vertices(in_seki(board), 5) == "A3 A4 A5 B3 C3 C4 C5"


def test_eyes_in_a_seki_are_area_but_not_territory():
    board = board_from("""
        . X . O . O X
        X X X O O O X
        O O O X X X X
        . . O X . . .
        . . O X . . .
        . . O X . . .
        . . O X . . .""")
    by_area, by_territory = (counted(board, rules, "").black_points for rules in (CHINESE, JAPANESE))
    assert (by_area[points("A7 E7", 7)].tolist(), by_territory[points("A7 E7", 7)].tolist()) == (
        [1, -1],
        [0, 0],
    )
    assert counted(board, JAPANESE, "").black_margin == 12 - 8


def test_a_connection_that_the_dame_will_force_is_no_territory():
    board = board_from("""
        . . . X O O O
        . . X . X . O
        . . X X O O O
        . . X O O . .
        . . X O . . .
        . . X O . . .
        . . X O . . .""")
    count = counted(board, JAPANESE, "")
    assert count.black_points[points("D6 F6 C7", 7)].tolist() == [0, 0, 1]
    assert count.left_out["connection"][points("D6", 7)].all()


def test_a_wall_with_a_gap_of_one_point_still_holds_its_territory():
    board = board_from("""
        . . O X . . .
        . . O X . . .
        . . O X . . .
        . . O X . . .
        . . O X X . .
        . . O O X . .
        . . . O . . .""")
    assert territory(board, np.zeros(49, bool)).black_points[points("E1 F1 G7", 7)].tolist() == [0, 1, 1]


def test_prisoners_and_dead_stones_count_and_passes_do_not():
    line = "C1 D1 C2 D2 C3 D3 C4 D4 C5 D5 pass A1 A2 pass B1 A5 pass pass"
    position = Position(5, tuple(alternating(points(line, 5))), BLACK, 0.5, JAPANESE)
    count = count_game(NETS.on_board(5), position, position.board().chains_at(points("A5", 5)))
    assert count.black_margin == (8 + 2) - 5 - 0.5


SEKIS = {
    "double ko": """
        X X O . O O
        X X X O O O
        . X X O O .
        X X X O O O
        X X X O O O
        X X . X O O""",
    "an eye each": """
        . X . O . O X . .
        X X X O O O X . .
        O O O X X X X . .
        . . O X . . . . .
        . . O X . . . . .
        . . O X . . . . .
        . . O X . . . . .
        . . O X . . . . .
        . . O X . . . . .""",
    "a thrown-in stone that cannot be taken": """
        . X X . O X . . .
        O X O O O X . . .
        . O O X X X . . .
        O O X X . . . . .
        X X X . . . . . .
        O O O O O O O O O
        . . . . . . . . .
        . . . . . . . . .
        . . . . . . . . .""",
    "both in atari": """
        . . O X X O O X . .
        . . O X X O O X . .
        . . O X X O O X . .
        . . O X X O O X . .
        . . O X X O O X . .
        . . O X . O O X . .
        . . O O O X X X . .
        . . . . O X . . . .
        . . . . O X . . . .
        . . . . O X . . . .""",
}


@pytest.mark.parametrize("kind", SEKIS)
def test_nobody_is_dead_in_a_seki_or_a_fight_that_the_next_move_decides(kind):
    assert not counted(board_from(SEKIS[kind]), JAPANESE).dead.any()


def test_a_double_ko_has_no_territory_and_the_count_says_why():
    count = counted(board_from(SEKIS["double ko"]), JAPANESE)
    assert (count.black_margin, vertices(count.left_out["seki"], 6)) == (0, "A4 C1 D6 F4")


def test_a_stone_left_in_atari_makes_no_seki_of_its_group():
    board = board_from("""
        . . O . X O . . .
        . . O X X X O . .
        . . O X . X O . .
        . . O X . X O O O
        . . O X . X X X X
        . . O X . . . . .
        . . O X . . . . .
        . . O X . . . . .
        . O X . X . . . .""")
    count = counted(board, JAPANESE, "")
    assert (count.black_points[points("E7 E6 H3", 9)] == 1).all()
    assert not count.left_out["seki"].any()


@pytest.mark.parametrize("size", [13, 19])
def test_stray_stones_in_a_large_territory_are_dead(size):
    stones, wall = np.zeros((size, size), np.uint8), size // 2
    stones[:, wall], stones[:, wall + 1] = BLACK, WHITE
    stones[::4, 2], stones[::2, wall - 2], stones[1::4, -2] = BLACK, BLACK, WHITE
    strays = [(1, 3), (2, 3), (6, 1), (10, 3)]
    stones[tuple(zip(*strays, strict=True))] = WHITE
    board = Board(size)
    board.set_up(stones)
    assert np.argwhere(counted(board, CHINESE).dead.reshape(size, size)).tolist() == list(map(list, strays))


def test_a_chain_that_can_take_one_of_two_dame_needs_no_connection():
    board = board_from("""
        . . O O O O O
        O O O X O O O
        X X . X . O O
        . X X . X X O
        . . . X . X O
        . . . . . X O
        . . . . . X O""")
    for is_swapped in (False, True):
        found = territory(turned(board, 0, is_swapped), np.zeros(49, bool))
        assert not found.is_connection.any()


def test_a_reading_that_play_outs_flatly_refute_kills_nothing(monkeypatch):
    def misreading(board, *_):
        nowhere = np.zeros((3, board.points), bool)
        return Reading(np.ones(board.points, np.int8), nowhere[0], nowhere)

    monkeypatch.setattr(dead_stones, "read_life", misreading)
    assert not counted(board_from("\n".join([". . O X . . ."] * 7)), CHINESE).dead.any()
