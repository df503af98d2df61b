import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgfmill import sgf as sgfmill_sgf

from sai_common.base.errors import SaiError
from sai_common.go.board import add_random_moves
from sai_common.go.records.sgf import MAX_SGF_BYTES, format_game, parse_sgf, read_sgf, step_node
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, alternating, board_after
from tests.support.boards import board_from, points

CLEAN = "(;GM[1]SZ[7]KM[6.5]RU[Japanese]PB[{name}];B[dd];W[cc];B[ee])"
MOVES = alternating(points("D4 C5 E3", 7))
NAMES = [
    ("能", "cp932"),
    ("井山裕太さん", "cp932"),
    ("ゾンビ", "cp932"),
    ("柯洁九段", "gbk"),
    ("許功蓋", "big5"),
    ("이세돌", "euc-kr"),
    ("José", "cp1252"),
    ("Müller", "cp1252"),
    ("Иванов", "cp1251"),
]


@pytest.mark.parametrize(
    ("name", "encoding"), [*NAMES, *(("能é", f"utf-{n}") for n in ("8", "8-sig", "16", "16-be", "32"))]
)
@pytest.mark.parametrize("declares", [False, True])
def test_every_encoding_keeps_the_moves_and_the_name(name, encoding, declares):
    text = CLEAN.format(name=name).replace("];B[dd]", f"]CA[{encoding}];B[dd]" if declares else "];B[dd]")
    game = parse_sgf(text.encode(encoding))
    assert game.steps == MOVES
    is_guessed = not declares and not encoding.startswith("utf")
    assert bool(game.warnings) == is_guessed
    assert game.text("PB") == name or is_guessed  # a few letters cannot tell one code page from another


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [
        ("黑棋这一手太缓了。应该先在右下角挂角。", "gbk"),
        ("黑棋這一手太緩了。應該先在右下角掛角。", "big5"),
        ("흑이 우하귀를 먼저 두었어야 했다", "euc-kr"),
        ("黒は右下隅に先着すべきだった。十分に可能", "cp932"),
        ("Черные должны были играть в углу", "cp1251"),
        ("Très bon coup, à côté du bord", "cp1252"),
    ],
)
def test_a_sentence_tells_its_encoding(comment, encoding):
    assert parse_sgf(CLEAN.format(name=comment).encode(encoding)).text("PB") == comment


@pytest.mark.parametrize(("name", "encoding"), NAMES)
@pytest.mark.parametrize("declared", ["UTF-8", "ISO-8859-1", "GB2312", "hex", "nonsense"])
def test_a_wrong_declaration_never_costs_a_move(name, encoding, declared):
    assert (
        parse_sgf(CLEAN.format(name=name).replace("GM[1]", f"CA[{declared}]").encode(encoding)).steps == MOVES
    )


@pytest.mark.parametrize(
    "text",
    [
        "From: me (; see below)\r\n\r\n(;SZ[7]\r\nKM[6.5]\r\n;B[dd]\r\n;W[cc];B[ee])\r\n-- bye (;",
        "(;SZ[7]KM[6.5];B[dd](;W[cc](;B[ee])(;B[aa]))(;W[bb]))",
        "(;SZ[7]KM[6.5]" + "(;C[x]" * 5000 + ";B[dd];W[cc];B[ee]" + ")" * 5001,
        "(;SiZe[7]KoMi[6,5]CoPyright[x];Black[dd];White[cc];B[ee])",
        "(SZ[ 7:7 ]KM[650];B[ dd ];W[c\\\nc];B[ee])",
        "(;SZ[7]SZ[7]KM[6.50目]B[dd]C[a \\] ;B[aa\\] b];W[cc];B[ee])(;SZ[9];B[aa])",
    ],
    ids=["mail", "variations", "deep", "long names", "server", "collection"],
)
def test_other_spellings_give_the_clean_result(text):
    game = parse_sgf(text.encode())
    assert (game.size, game.komi, game.steps, game.problem) == (7, 6.5, MOVES, None)


@pytest.mark.parametrize(
    ("properties", "komi"),
    [
        ("KM[375]AP[GNU Go:3.8]AP[foxwq]", 7.5),
        ("AP[foxwq]KM[50]HA[2]", 0.5),
        ("AP[SGFC:2.0]KM[275]", 5.5),
        ("KM[3.75]", 7.5),
        ("KM[50]", 50),
        ("KM[-3]", -3),
        ("KM[0]AP[foxwq]", 0),
        ("KM[]", None),
        ("KM[nan]", None),
    ],
)
def test_komi_as_servers_write_it(properties, komi):
    assert parse_sgf(f"(;{properties})".encode()).komi == komi


def test_set_up_in_any_node_and_every_pass():
    game = parse_sgf(b"(;SZ[4]HA[2];AB[aa:ab];W[tt];B[ee];AE[aa]AW[dd]PL[B];B[])")
    assert board_after(4, game.steps[:1]).to_move == WHITE
    assert [step for step in game.steps if isinstance(step, Move)] == [(WHITE, 16), (BLACK, 16), (BLACK, 16)]
    assert str(board_after(4, game.steps)) == str(
        board_from("""
        . . . .
        X . . .
        . . . .
        . . . O""")
    )
    assert game.warnings == ["move 2, [ee], was read as a pass"]


@pytest.mark.parametrize(
    ("moves", "problem"),
    [
        (";B[ee];W[ee];B[cc]", "move 2: E5 is illegal: the point is occupied"),
        (";B[ee];W[zz]", "move 2: [zz] is not a point of a 9x9 board"),
        (";B[ee];AW[aa]AB[ab][ba]", "the set-up before move 2: the set-up leaves A9 without liberties"),
    ],
)
def test_an_illegal_move_is_named_and_ends_the_line(moves, problem):
    game = parse_sgf(f"(;SZ[9]{moves})".encode())
    assert (game.problem, len(game.steps)) == (problem, 1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no SGF game"),
        (b"(;SZ[7];B[dd];W[c", "ends in the middle"),
        (b"(;SZ[7]\n;B[dd]\n;W[cc] oops! ;B[ee])", "bad syntax by line 3"),
        (b"(;SZ[7:9])", "square board"),
        (b"(;SZ[25])", "from 2 to 19"),
        (b"(;GM[3])", "not a game of Go"),
        (b" " * (MAX_SGF_BYTES + 1), "limit of 4 MB"),
    ],
    ids=range(7),
)
def test_bad_files_name_the_cause(tmp_path, data, cause):
    (tmp_path / "game.sgf").write_bytes(data)
    with pytest.raises(SaiError, match=f"game.sgf.*{cause}"):
        read_sgf(tmp_path / "game.sgf")


@given(
    st.integers(2, 19), st.integers(0, 10**6), st.text(st.characters(categories=["L", "P", "S"]), min_size=1)
)
def test_written_games_read_back_here_and_in_sgfmill(size, seed, name):
    moves = alternating([*add_random_moves(size, [], 20, np.random.default_rng(seed)), size * size])
    data = format_game(size, -2.5, [step_node(move, size) for move in moves], {"PW": name})
    game, other = parse_sgf(data), sgfmill_sgf.Sgf_game.from_bytes(data)
    assert (game.steps, game.komi, game.text("PW")) == (moves, -2.5, name)
    assert other.get_player_name("w") == name
    assert other.get_main_sequence()[1].get_move() == ("b", divmod(moves[0].point, size))


@settings(max_examples=500)
@given(
    st.integers(0, 60),
    st.integers(0, 5),
    st.binary(max_size=4) | st.sampled_from([b"AB[", b"(", b";", b":", b"PL[]"]),
)
def test_a_damaged_file_is_read_legally_or_refused_clearly(start, length, junk):
    data = b"(;CA[gbk]SZ[7]KM[6.5]AB[aa:bb]HA[2];W[dd](;B[cc];W[])(;B[ee]))"
    with contextlib.suppress(SaiError):
        game = parse_sgf(data[:start] + junk + data[start + length :])
        assert board_after(game.size, game.steps).ply == len(game.move_nodes)
