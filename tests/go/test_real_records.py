import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sai_common.errors import SaiError
from sai_common.go.collection import games_in
from sai_common.go.handicap import handicap_of
from sai_common.go.record import Move, alternating, board_after
from sai_common.go.sgf import format_tree, node_text, parse_sgf
from sai_common.go.state import BLACK, WHITE
from tests.support.boards import points, vertices

MOVES = alternating(points("D4 C5 E3", 7))
GIB = r"""\HS
\[GAMEWHITENAME=이세돌 (9단)\]
\[GAMEBLACKNAME=one[x]\]
\[GAMEINFOMAIN=GBKIND:0,GTYPE:0,GRLT:1,ZIPSU:115,DUM:0,GONGJE:5,TCNT:3\]
\HE
\GS
2 1 0
4 0 &4
INI 0 1 3 &4
STO 0 2 2 15 16
SKI 0 3
STO 0 4 2 0 1
\GE
"""
NGF = """Rated game
9
white one   7D*
이세돌      9DP
www.example.org
0
0
6
20170316 [09:37]
5
White loses by 2.5!
3
PMABBFCCF
PMACWAAAA
PMADBBJJB
"""


@pytest.mark.parametrize(
    ("text", "name", "guess"),
    [
        (r"(;SZ[7]\r\nPB[a\r\nb]\r\n;B[dd]\r\n;W[cc];B[ee]\r\n)\r\n", "a\nb", "line breaks"),
        (r"(\n;SZ[7]PB[a\\n]\n;B[dd]\n(;W[cc];B[ee])\n(;W[aa]))", r"a\n", "line breaks"),
        ("(;SZ[7]PB[a];B[dd];W[cc];B[ee]\n", "a", "closing bracket"),
        ("(;SZ[7]PB[a];B[dd](;W[cc](;B[ee]", "a", "closing bracket"),
        ("(;SZ[7]PB[a];B[dd];W[cc];B[ee", "a", "closing bracket"),
        ("(;SZ[7]PB[a];B[dd];W[cc];B[ee)", "a", "closing bracket"),
        ("(;SZ[7]PB[a];B[dd];W[cc];B[ee]C[thanks for", "a", "closing bracket"),
        ("(;SZ[7]PB[a];B[dd];W[cc];B[ee]\n(;GM[1]SZ[7];W[aa])", "a", "closing bracket"),
        ("(;SZ[7]PB[name[3d]];B[dd];W[cc];B[ee])", "name[3d]", "not escaped"),
        ("(;PB[[BOT] x [1d][cn]]SZ[7];B[dd];W[cc];B[ee])", "[BOT] x [1d][cn]", "not escaped"),
        ("(;PB[a]b]SZ[7];B[dd]C[a [1k]: hi :)\nB [2d]: (ok)\n];W[cc];B[ee])", "a]b", "not escaped"),
    ],
)
def test_what_servers_write_is_read_with_a_warning(text, name, guess):
    game = parse_sgf(text.encode())
    assert (game.steps, game.text("PB"), game.problem) == (MOVES, name, None)
    assert guess in game.warnings[0]
    again = parse_sgf(format_tree(game.tree))
    assert (again.steps, again.text("PB"), again.warnings) == (MOVES, name, [])


def test_faults_come_together_and_in_any_encoding():
    game = parse_sgf(r"(;SZ[7]\r\nPB[井山裕太さん能[3d]];B[dd]C[a [1k]: hi];W[cc];B[ee]".encode("cp932"))
    assert (game.steps, game.text("PB"), len(game.warnings)) == (MOVES, "井山裕太さん能[3d]", 4)
    assert node_text(game.move_nodes[0], "C") == "a [1k]: hi"


@pytest.mark.parametrize("encoding", ["utf-8", "cp949", "utf-16"])
def test_tygem_s_gib(encoding):
    game = parse_sgf(GIB.replace("\n", "\r\n").encode(encoding))
    assert [game.text(name) for name in ("PW", "WR", "PB", "RE")] == ["이세돌", "9단", "one[x]", "W+11.5"]
    assert (game.size, game.komi, game.rules.counts_territory, handicap_of(game.steps, 19)) == (
        19,
        0.5,
        True,
        3,
    )
    assert vertices(board_after(19, game.steps).stones == BLACK, 19) == "D16 D4 Q16"
    assert game.steps[1:] == list(map(Move, (WHITE, BLACK, WHITE), points("Q3 pass A18", 19)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp949"])
def test_wbaduk_s_ngf(encoding):
    game = parse_sgf(NGF.encode(encoding))
    assert [game.text(name) for name in ("PW", "PB", "BR", "RE")] == ["white one", "이세돌", "9DP", "B+2.5"]
    assert (game.size, game.komi, game.steps) == (9, 6.5, alternating(points("E8 pass A1", 9)))
    assert parse_sgf(format_tree(game.tree)).steps == game.steps


def test_a_server_s_record_that_is_cut_short_says_so():
    assert "cut short" in parse_sgf(GIB[: GIB.index("SKI")].encode()).warnings[-1]
    assert "2 of its 3 moves" in parse_sgf(NGF[: NGF.index("PMAD")].encode()).warnings[-1]
    with pytest.raises(SaiError, match="GIB: move 3"):
        parse_sgf(GIB[: GIB.index(" 1\n\\GE")].encode())


@settings(max_examples=300)
@given(
    st.sampled_from([GIB, NGF]),
    st.integers(0, 260),
    st.integers(0, 5),
    st.text("0123456789-BWZ \n", max_size=3),
)
def test_a_damaged_server_record_is_read_legally_or_refused_clearly(text, start, length, junk):
    with contextlib.suppress(SaiError):
        game = parse_sgf((text[:start] + junk + text[start + length :]).encode())
        assert board_after(game.size, game.steps).ply == len(game.move_nodes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp932"])
def test_a_collection_is_split_whatever_its_texts_hold(encoding):
    games = [f"(;CA[{encoding}]PB[能]C[:) \\] (;]SZ[{size}](;B[aa])(;B[bb]))" for size in (5, 6, 7)]
    found = games_in(("From me (; hello)\n" + "\n".join(games)).encode(encoding))
    assert [(game.size, game.text("PB")) for game in map(parse_sgf, found)] == [
        (5, "能"),
        (6, "能"),
        (7, "能"),
    ]
