import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sai_common.base.errors import SaiError
from sai_common.go.records.collection import records_in
from sai_common.go.records.sgf import format_tree, node_text, parse_game, parse_sgf
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, alternating, board_after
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
UGF = """[Header]
Ver=UGF3,200
Lang=SJIS
Crypt=0,PLAIN_UGF_FILE,READ_WRITE
Rule=JPN
Size=9
Hdcp=2,-5.50
Winner=W,7.50
CoordinateType=IGS
PlayerB=[黒番],7d,,
PlayerW=white one,8d,,
[Data]
CC,B1,0,0
GG,B1,0,0
EH,W1,1,12
YA,B1,2,3
AA,W1,3,0
[Figure]
.Text,1
AB,W1,4,0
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
    assert (game.size, game.komi, game.rules.counts_territory, game.handicap) == (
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
    st.sampled_from([GIB, NGF, UGF]),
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
    found = records_in(("From me (; hello)\n" + "\n".join(games)).encode(encoding))
    assert [(game.size, game.text("PB")) for game in (parse_game(one.text) for one in found)] == [
        (5, "能"),
        (6, "能"),
        (7, "能"),
    ]


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("十分に可能", "cp932"), ("ソ", "cp932"), ("許功蓋", "big5"), ("café", "cp1252"), ("乚", "gbk")],
)
def test_a_collection_without_ca_keeps_every_game_and_move(comment, encoding):
    games = [f"(;SZ[7];B[dd];W[cc];B[ee]C[{comment}])", f"(;SZ[7]PB[{comment}];B[dd];W[cc];B[ee])"]
    data = "\n".join([*games, "(;SZ[7];B[dd];W[cc];B[ee])"]).encode(encoding)
    assert [parse_game(record.text).steps for record in records_in(data)] == [MOVES] * 3
    assert [parse_sgf(data, number).steps for number in (1, 2, 3)] == [MOVES] * 3
    assert "holds 3 games" in parse_sgf(data).warnings[-1]


def test_joined_files_keep_the_encoding_that_each_declares():
    names = {"cp932": "十分に可能", "gbk": "柯洁", "utf-8": "이세돌", "cp1251": "Иванов"}
    data = b"".join(f"(;GM[1]CA[{code}]PB[{name}];B[dd])\n".encode(code) for code, name in names.items())
    assert [parse_game(record.text).text("PB") for record in records_in(data)] == list(names.values())


def test_a_game_reads_in_a_collection_as_it_does_alone():
    games = [
        "(;GM[1]SZ[7];B[dd]C[a [1k]: hi :)\nB [2d]: (ok)\n];W[cc](;B[ee])(;B[aa]))",
        "(;GM[1]SZ[7];B[dd];W[cc];B[ee]",
        "(;GM[1]SZ[7];B[dd] oops! (;W[cc])(;W[aa]))",
        r"(\r\n;GM[1]SZ[7]\r\n;B[dd];W[cc];B[ee])",
        "(GM[1]SZ[7];B[dd];W[cc];B[ee])",
    ]
    texts = [record.text for record in records_in("\n".join(games).encode())]
    assert texts.pop(2).problem == "not valid SGF: bad syntax by line 5"
    assert [parse_game(text).steps for text in texts] == [MOVES] * 4


@settings(max_examples=200)
@given(st.sampled_from(["cp932", "gbk", "big5", "euc_kr", "cp1252", "cp1251"]), st.data())
def test_no_name_costs_a_move_or_a_game(encoding, data):
    letters = st.characters(codec=encoding, categories=["L"], min_codepoint=0xC0)
    name = data.draw(st.text(letters, min_size=1, max_size=6))
    file = (2 * f"(;SZ[7]PB[{name}];B[dd]C[{name}];W[cc];B[ee]C[{name}])").encode(encoding)
    assert [parse_game(record.text).steps for record in records_in(file)] == [MOVES] * 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_pandanet_s_ugf(encoding, line_end):
    game = parse_sgf(UGF.replace("\n", line_end).encode(encoding))
    assert [game.text(name) for name in ("PW", "WR", "BR", "RE")] == ["white one", "8d", "7d", "W+7.5"]
    assert encoding == "cp932" or (game.text("PB"), game.warnings) == ("[黒番]", [])
    assert (game.size, game.komi, game.handicap, game.rules.counts_territory) == (9, -5.5, 2, True)
    assert vertices(board_after(9, game.steps[:1]).stones == BLACK, 9) == "C3 G7"
    assert game.steps[1:] == list(map(Move, (WHITE, BLACK, WHITE), points("E8 pass A1", 9)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("Crypt=0", "Crypt=1", "encrypted"), ("Size=9", "Size=x", "Size"), ("YA,B1", "Y", "move 2")],
)
def test_a_bad_ugf_is_refused_with_its_cause(old, new, cause):
    with pytest.raises(SaiError, match=cause):
        parse_sgf(UGF.replace(old, new).encode())


@pytest.mark.parametrize(
    ("properties", "komi", "rules", "said"),
    [
        ("US[Brought to you by IGS PANDANET]KM[0.5]HA[4]", 0.5, "Japanese", "Pandanet names no rules"),
        ("PC[IGS:  igs.joyjoy.net 6969]KM[7.5]", 7.5, "Japanese", "Pandanet names no rules"),
        ("PC[IGS]KM[0.5]RU[Chinese]", 0.5, "Chinese", None),
        ("PC[Tygem Baduk]KM[0]HA[2]", 0, "Japanese", "Tygem names no rules"),
        ("AP[GNU Go:3.8]AP[foxwq]KM[0]HA[0]RU[Japanese]", 6.5, "Japanese", "Fox writes KM[0]"),
        ("AP[foxwq]KM[0]HA[0]RU[Chinese]", 7.5, "Chinese", "Fox writes KM[0]"),
        ("AP[foxwq]KM[0]HA[1]RU[Japanese]", 0, "Japanese", None),
        ("PC[Higgs club]KM[0]HA[0]", 0, None, None),
    ],
)
def test_a_server_s_habits_are_assumed_and_named(properties, komi, rules, said):
    game = parse_sgf(f"(;SZ[19]{properties};B[dd])".encode())
    assert (game.komi, game.rules and game.rules.name) == (komi, rules)
    assert [warning[: len(said)] for warning in game.warnings] == [said] * bool(said)
