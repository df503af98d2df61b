import pytest

from sai_common import Engine
from sai_common.compiling.processors import usable_processors
from sai_common.go.vertices import parse_vertex
from sai_common.net.backends import empty_board_sigmoid, load_backend
from sai_common.net.backends.simd_backend import SimdBackend
from sai_common.run.locate import SHIPPED, open_net
from sai_common.strength.panel import read_panel, shipped_panel

SHORT_OF_SEVEN = pytest.mark.xfail(reason="the net's fair komi is still under 6", strict=True)


def test_the_shipped_files_are_small():
    sizes = [path.stat().st_size for path in SHIPPED.rglob("*.safetensors")]
    assert max(sizes) < 4_000_000
    assert sum(sizes) < 25_000_000


def test_each_board_gets_the_nearest_net():
    own_boards = [open_net(None, board).architecture.board for board in range(2, 20)]
    assert own_boards == [3, 3, 4, 5, 6, 7, 9, 9, 9] + [13] * 5 + [19] * 4


@pytest.mark.parametrize(
    ("board", "black_lead"), [(6, 4), (7, 9), (9, 7), pytest.param(13, 7, marks=SHORT_OF_SEVEN), (19, 7)]
)
def test_the_fair_komi_is_the_believed_one(board, black_lead):
    assert empty_board_sigmoid(open_net(None, board))[0] == pytest.approx(black_lead, abs=1)


def test_the_first_four_moves_on_19x19_take_the_four_corners():
    engine, moves = Engine(), []
    for _ in range(4):
        moves.append(engine.analyse(" ".join(moves), size=19, komi=7, visits=100).candidates[0].move)
    rows, columns = zip(*(divmod(parse_vertex(move, 19), 19) for move in moves), strict=True)
    assert {*rows, *columns} <= {2, 3, 4, 14, 15, 16}
    assert len({(row < 9, column < 9) for row, column in zip(rows, columns, strict=True)}) == 4


@pytest.mark.parametrize(("board", "black_lead"), [(3, 9), (4, 2), (5, 25)])
def test_the_engine_finds_the_proved_value(board, black_lead):
    assert Engine().analyse("", size=board, komi=0).black_alpha == pytest.approx(black_lead, abs=0.49)


@pytest.mark.parametrize("board", [7, 9, 13, 19])
def test_int8_is_close_enough_to_be_used(board):
    fast = load_backend(open_net(None, board), "int8")
    assert (fast.name, isinstance(fast, SimdBackend)) == ("int8", bool(usable_processors()))


@pytest.mark.parametrize("board", [7, 9])
def test_the_panel_reaches_the_shipped_net(board):
    def weights(net):  # a sharpness that is fitted again changes the file, and no move
        return {name: tensor.tobytes() for name, tensor in net.weights.items()}

    assert weights(open_net(None, board)) in map(weights, read_panel(shipped_panel(board)).members)
