from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.go import tactics
from sai_common.go.board import Board, add_random_moves
from sai_common.go.state import BLACK, EMPTY, NEIGHBOURS, WHITE
from sai_common.net.file import PLANE_COUNTS, Architecture
from sai_common.net.inputs import unpack_planes
from sai_common.net.plane_words import plane_words
from tests.support.boards import board_from, vertices


def reading_of(board):
    """[side, plane, point], the mover's side first."""
    architecture = Architecture.standard(board.size, 1, 16, "pooled", "reading")
    planes = unpack_planes(board.packed_planes("reading")[None], architecture).reshape(board.size**2, -1)
    return planes[:, PLANE_COUNTS["tactical"] :].T.reshape(2, tactics.PLANES_PER_SIDE, -1)


def random_position(size, seed):
    """With no history, so that no move is barred by ko."""
    rng = np.random.default_rng(seed)
    board = Board(size)
    board.set_up(Board(size, add_random_moves(size, [], int(rng.integers(2 * size * size)), rng)).stones)
    return board


@pytest.mark.parametrize(("breaker", "caught", "starts"), [(".", "B2", "B3"), ("O", "", "")])
def test_a_ladder_works_unless_a_stone_breaks_it(breaker, caught, starts):
    board = board_from(f"""
        . . . . . . .
        . . . . . {breaker} .
        . . . . . . .
        . . . . . . .
        . . . . . . .
        X O . . . . .
        X X X . . . .""")
    own, enemy = reading_of(board)
    assert vertices(enemy[tactics.CAUGHT_IN_LADDER], 7) == caught
    assert vertices(own[tactics.STARTS_LADDER], 7) == starts


@pytest.mark.parametrize(("helper", "is_caught"), [(".", True), ("O", False)])
def test_a_chain_in_atari_escapes_only_by_a_capture(helper, is_caught):
    drawing = f"""
        . . . . .
        . . . . .
        O O {helper} . .
        X X X O .
        O O . X X"""
    assert reading_of(board_from(drawing, WHITE))[0, tactics.CAUGHT_IN_LADDER, :2].tolist() == [is_caught] * 2


@pytest.mark.parametrize("size", [7, 9, 13, 19])
def test_the_planes_are_those_that_the_shipped_nets_learned_from(size):
    planes = np.load(Path(__file__).with_name("planes-of-0.3.0.npz"))
    words = plane_words(planes[f"packed{size}"], "reading")
    assert (words[:, 1] == planes[f"reading{size}"]).all()


@given(st.sampled_from([2, 3, 5, 7, 8, 9, 10, 11, 13, 16, 17, 19]), st.integers(0, 10**6))
def test_liberty_planes_agree_with_the_rules(size, seed):
    board = random_position(size, seed)
    own, liberties, stones, groups = reading_of(board)[0], board.liberties(), board.stones, board.groups()
    for point in np.flatnonzero(stones == EMPTY):
        after, count = board.copy(), 0
        if board.legal_moves()[point]:
            after.play(int(point))
            count = after.liberties()[point]
        assert own[: tactics.HAS_MANY_LIBERTIES, point].tolist() == [
            count <= 1,
            count == 2,
            count == 3,
            count >= 5,
        ]
    assert (own[tactics.HAS_MANY_LIBERTIES] == (stones == BLACK) & (liberties >= 5)).all()
    for point in range(size * size):
        beside = [
            near for near in NEIGHBOURS[size, np.flatnonzero(groups == groups[point])].flat if near < size**2
        ]
        leads = any(stones[near] == WHITE and liberties[near] < liberties[point] for near in beside)
        assert own[tactics.LEADS_A_RACE, point] == (stones[point] == BLACK and leads)


@given(st.sampled_from([2, 3, 5, 7, 8, 9, 10, 11, 13, 16, 17, 19]), st.integers(0, 10**6))
def test_the_sides_swap_with_the_turn(size, seed):
    board = random_position(size, seed)
    as_black = reading_of(board)
    board.to_move = WHITE
    assert (reading_of(board) == as_black[::-1]).all()


@pytest.mark.parametrize("size", [9, 10, 11, 16, 17, 19])
@pytest.mark.parametrize("is_broken", [False, True])
def test_a_ladder_is_read_across_a_large_board(size, is_broken):
    stones, board = np.zeros((size, size), np.uint8), Board(size)
    stones[0, :3], stones[1, :2], stones[-2, -2] = BLACK, (BLACK, WHITE), WHITE * is_broken
    board.set_up(stones)
    assert vertices(reading_of(board)[1, tactics.CAUGHT_IN_LADDER], size) == ("" if is_broken else "B2")
