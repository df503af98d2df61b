import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgfmill import boards as sgfmill_boards

from sai_common.base.errors import SaiError
from sai_common.go import state
from sai_common.go.board import MAX_MOVES, Board, IllegalMoveError, add_random_moves
from sai_common.go.state import BLACK, SYMMETRIES, WHITE
from sai_common.go.vertices import format_vertex, parse_vertex
from tests.support.boards import board_from, points, vertices
from tests.support.gtp_client import GtpClient
from tests.support.processes import gnu_go

GAMES_BY_SIZE = [(2, 500), (3, 600), (4, 400), (5, 350), (7, 110), (8, 15), (9, 20), (13, 3), (19, 2)]


def random_game(size, rng):
    """Yields the board with its legal moves, and the move that is about to be played."""
    board = Board(size)
    for _ in range(max(20, 3 * size * size // 2)):
        legal = board.legal_moves()
        choices = np.flatnonzero(legal[:-1])
        move = (
            int(choices[rng.integers(len(choices))]) if len(choices) and rng.random() > 0.04 else size * size
        )
        yield board, legal, move
        board.play(move)


@pytest.mark.parametrize(("size", "games"), GAMES_BY_SIZE)
def test_captures_and_scores_agree_with_sgfmill(size, games):
    rng = np.random.default_rng(size)
    for _ in range(games):
        referee = sgfmill_boards.Board(size)
        for board, _, move in random_game(size, rng):
            assert [(None, "b", "w")[stone] for stone in board.stones] == [
                c for row in referee.board for c in row
            ]
            if move != board.pass_move:
                referee.play(*divmod(move, size), " bw"[board.to_move])
        assert board.black_area_lead() == referee.area_score() == board.black_ownership().sum()


@pytest.mark.parametrize(("size", "games"), GAMES_BY_SIZE)
def test_legal_moves_agree_with_gnu_go(size, games):
    rng, names = (
        np.random.default_rng(size),
        np.array([format_vertex(p, size) for p in range(size * size + 1)]),
    )
    with contextlib.closing(GtpClient(gnu_go())) as referee:
        for _ in range(games):
            referee.ask(f"boardsize {size}", "clear_board")
            for board, legal, move in random_game(size, rng):
                colour = " bw"[board.to_move]
                referee.write(f"all_legal {colour}\nplay {colour} {names[move]}\n")
                assert set(referee.reply()[1:].split()) == set(names[:-1][legal[:-1]]), board
                assert referee.reply() == "="


def test_a_ko_may_be_retaken_only_after_the_position_changes():
    board = board_from("""
        . . . .
        . X O .
        X O . O
        . X O .""")
    board.play(*points("C2", 4))
    with pytest.raises(IllegalMoveError, match=r"B2 is illegal: it repeats a position"):
        board.play(*points("B2", 4))
    for move in points("D4 A4 B2", 4):
        board.play(move)
    assert vertices(board.stones == BLACK, 4) == "A2 A4 B1 B3"


def test_suicide_is_refused_unless_it_captures():
    board = board_from(
        """
        . X O
        X X O
        O O .""",
        WHITE,
    )
    with pytest.raises(IllegalMoveError, match="suicide"):
        board_from(". X . \n X . . \n . . .", WHITE).play(*points("A3", 3))
    board.play(*points("A3", 3))
    assert not (board.stones == BLACK).any()


@pytest.mark.parametrize(
    ("size", "line", "lead"),
    [
        (5, "C2 C3 D3 D2 D1 B2 E2 C4 B1 A2 D4 C5 A4 B4 C1 A3 D5 A5 A1", 3),
        (7, "D4 D5 E5 E4 D3 E6 F5 C5 B4 F6 F4 B5 B3 G6 G5 C4 C3 A4 A3 A5 E3", 9),
    ],
)
def test_published_lines_count_as_published(size, line, lead):
    assert Board(size, points(line, size)).black_area_lead() == lead


@given(
    st.integers(2, 9), st.integers(0, 7), st.integers(0, 10**6), st.sampled_from(["tactical", "history18"])
)
def test_a_turned_game_has_turned_planes(size, symmetry, seed, planes):
    moves = add_random_moves(size, [], size * size, np.random.default_rng(seed))
    real_moves = SYMMETRIES[size, symmetry, : size * size + 1]
    turned = Board(size, [real_moves.tolist().index(move) for move in moves])
    assert (turned.packed_planes(planes) == Board(size, moves).packed_planes(planes)[real_moves]).all()


def test_history_planes_follow_the_mover_and_count_a_pass():
    packed = Board(3, points("A1 B2 pass", 3)).packed_planes("history17")
    assert [vertices(packed[:-1] >> plane & 1, 3) for plane in (0, 1, 2)] == ["B2", "B2", ""]
    assert [vertices(packed[:-1] >> plane & 1, 3) for plane in (8, 9, 10, 11)] == ["A1", "A1", "A1", ""]
    assert packed[-1] == 1


def test_tactical_planes_show_liberties_legality_and_area():
    board = board_from("""
        . O . .
        O . . .
        . . . .
        X O . .""")
    packed = board.packed_planes("tactical")[:-1]
    assert vertices(packed >> state.OWN_ONE_LIBERTY & 1, 4) == "A1"
    assert vertices(packed >> (state.ENEMY_ONE_LIBERTY + 1) & 1, 4) == "B1"
    assert (
        vertices(packed >> state.BARRED_MOVE & 1, 4)
        == vertices(packed >> state.ENEMY_TERRITORY & 1, 4)
        == "A4"
    )


@given(st.integers(2, 19), st.data())
def test_vertices_round_trip(size, data):
    move = data.draw(st.integers(0, size * size))
    assert parse_vertex(format_vertex(move, size).lower(), size) == move


def test_limits_are_refused_by_name():
    with pytest.raises(SaiError, match="from 2 to 19"):
        Board(20)
    with pytest.raises(IllegalMoveError, match=f"at most {MAX_MOVES} moves"):
        Board(2, [4] * (MAX_MOVES + 1))
