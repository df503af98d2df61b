import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.base.errors import SaiError
from sai_common.config.loading import new_config
from sai_common.games.job import Job
from sai_common.go.board import Board, add_random_moves
from sai_common.go.records.sgf import format_game, parse_sgf, step_node
from sai_common.go.steps import SetUp
from sai_common.run.start_positions import line_of, open_start_positions
from tests.support.nets import play_jobs


def config_for(*sources, board=5):
    return new_config(None, {"board": board, "selfplay": {"start_positions": list(map(str, sources))}})


@given(st.sampled_from([5, 9, 19]), st.integers(0, 2**32), st.floats(0.05, 0.6), st.sampled_from([1, 2]))
def test_any_set_up_becomes_moves_that_reach_it(size, seed, fill, to_move):
    board = Board(size, add_random_moves(size, [], int(fill * size**2), np.random.default_rng(seed)))
    set_up = SetUp(tuple((point, int(stone)) for point, stone in enumerate(board.stones) if stone), to_move)
    line = line_of(parse_sgf(format_game(size, 0, [step_node(set_up, size)], {})), config_for(board=size))
    reached = Board(size, line.moves)
    assert (str(reached), reached.to_move, line.shortest) == (str(board), to_move, len(line.moves))
    assert reached.passes < 2


@pytest.mark.parametrize(
    ("record", "moves", "shortest"),
    [
        (";B[cc];W[bc]", [12, 11], 2),
        ("RE[B+R];B[cc];W[bc]", [12, 11], 1),
        (";B[cc];W[bc];B[];W[]", [12, 11, 25], 1),
        ("HA[2]RE[W+1]AB[bd][db];W[cc]", [6, 25, 18, 12], 3),
        (";W[cc]", [25, 12], 2),
    ],
)
def test_a_whole_game_gives_every_position_and_another_record_its_last(record, moves, shortest):
    line = line_of(parse_sgf(f"(;SZ[5]{record})".encode()), config := config_for())
    assert (line.moves, line.shortest) == (moves, shortest)
    [game], _ = play_jobs(config, [Job(id="start", moves=line.moves)])
    assert game.opening == moves and len(game.plies) > 0


def test_unusable_records_are_named_and_the_run_keeps_the_rest(tmp_path):
    (records := tmp_path / "records").mkdir()
    (tmp_path / "scheduler").mkdir()
    (records / "a.sgf").write_text("(;SZ[5];B[cc])(;SZ[5];B[cc];W[cc])(;SZ[5])(;SZ[7];B[cc])")
    (records / "b.sgf").write_text("no game")
    (records / ".Trash").mkdir()
    (records / ".Trash" / "c.sgf").write_text("(;SZ[5];B[bb])")
    found = open_start_positions(tmp_path, config_for(records))
    assert [line.moves for line in found.lines] == [[12]]
    assert [reason.removeprefix(f"{records}/").partition(":")[0] for reason in found.unusable] == [
        *(f"a.sgf, game {number}" for number in (2, 3, 4)),
        "b.sgf",
    ]
    found.save(tmp_path)
    (records / "a.sgf").unlink()
    assert open_start_positions(tmp_path, config_for(records)) == found
    with pytest.raises(SaiError, match=r"gives no position: 1 unusable, such as .*b\.sgf"):
        open_start_positions(tmp_path, config_for(records / "b.sgf"))
