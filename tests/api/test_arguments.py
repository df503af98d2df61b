import contextlib
import dataclasses
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sai_common import Engine, SaiError, read_games
from sai_common.go.vertices import format_vertex
from tests.support.processes import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:this net was trained")

ENGINE = Engine()
RUN = ROOT / "tests" / "released" / "0.1.0" / "run"
RECORD = ROOT / "tests" / "gtp" / "sgf" / "three-moves.sgf"
NUMBER_KINDS = [np.uint8, np.int8, np.int16, np.uint64, np.float16, np.float32, np.array]
ODDITIES = [None, True, np.True_, b"D4", "", "D4", "pass", "B", "\0", "\ud800", 1j, 2.5, -1, np.nan, np.inf]
ODDITIES += [
    object(),
    {"D4"},
    {"B": "D4"},
    np.array(3),
    np.zeros((2, 2)),
    np.array(["D4"]),
    np.timedelta64(3),
]
ODDITIES += [
    -(10**400),
    Path("missing"),
    ROOT / "README.md",
    ROOT / "docs",
    "x" * 5000,
    "~nobody-at-all/net",
]
ANYTHING = st.recursive(
    st.sampled_from(ODDITIES)
    | st.builds(lambda kind, number: kind(number), st.sampled_from(NUMBER_KINDS), st.integers(0, 7)),
    lambda inner: st.lists(inner, max_size=3) | st.tuples(inner, inner),
    max_leaves=4,
)
POSITION = {"moves": "B2", "size": 5, "komi": 0.5, "rules": "aga", "visits": 2}
CALLS = [
    (ENGINE.analyse, POSITION),
    (ENGINE.choose_move, POSITION),
    (ENGINE.evaluate, {"positions": ["B2"], "size": 5}),
    (ENGINE.review, {"sgf": RECORD, "komi": 0.5, "rules": "aga", "visits": 1}),
    (Engine, {"net": None, "threads": 1}),
    (read_games, {"run": RUN, "last": 1}),
]
ARGUMENTS = [(function, usual, name) for function, usual in CALLS for name in usual]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "usual", "name"), ARGUMENTS, ids=[f"{one.__name__}-{name}" for one, _, name in ARGUMENTS]
)
def test_any_argument_works_or_raises_the_one_error(function, usual, name):
    def check(value):
        with contextlib.suppress(SaiError):
            assert function(**usual | {name: value}) is not None

    for value in ODDITIES:
        check(value)
    settings(max_examples=30)(given(st.data())(lambda data: check(data.draw(ANYTHING))))()


@pytest.mark.parametrize("kind", NUMBER_KINDS)
def test_numpy_s_numbers_give_what_python_s_do(kind):
    policy = ENGINE.evaluate(["T19"], size=kind(19)).policy
    assert (policy == ENGINE.evaluate([[360]], size=19).policy).all()
    analysis = ENGINE.analyse(size=kind(5), komi=kind(100), visits=kind(127))
    assert (analysis.komi, type(analysis.komi)) == (100, float)
    assert sum(item.visits for item in analysis.candidates) == 126
    assert analysis.black_win_rate(kind(100)) == analysis.black_win_rate()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"size": 7.5}, "size must be a whole number"),
        ({"size": "9"}, "size must be a number"),
        ({"visits": True}, "visits must be a number"),
        ({"rules": 3}, "rules must be a string"),
        ({"moves": None}, "moves must be a list"),
        ({"moves": {"D4", "D5"}}, "moves must be a list"),
        ({"moves": ["D4", 50]}, "move 2: 50 is not a move of a 7x7 board"),
        ({"moves": [("B", "D4", "D5")]}, "move 1: .* is not a vertex"),
    ],
)
def test_a_wrong_kind_of_argument_is_named(arguments, cause):
    with pytest.raises(SaiError, match=cause):
        ENGINE.analyse(**arguments)


def test_a_missing_file_is_both_errors(tmp_path):
    with pytest.raises(SaiError, match=r"gone\.sgf") as caught:
        ENGINE.review(tmp_path / "gone.sgf")
    assert isinstance(caught.value, FileNotFoundError)


def test_a_stored_game_s_moves_are_taken_as_they_are():
    game = read_games(RUN, last=1)[0]
    lines = [game.moves[:5], [format_vertex(move, game.size) for move in game.moves[:5].tolist()], game.moves]
    policy = ENGINE.evaluate(lines, size=game.size).policy
    assert policy[0] == pytest.approx(policy[1], abs=1e-4)
    assert (policy[0, game.moves[:5]] == 0).all()
    assert ENGINE.analyse(game.moves, size=game.size, komi=game.komi, visits=2).candidates
    assert ENGINE.choose_move(game.moves[:5], size=game.size, visits=2) not in lines[1]


def test_rules_that_are_not_all_played_give_a_warning():
    with pytest.warns(UserWarning, match="no button"):
        ENGINE.choose_move(rules="aga-button", visits=1)


def test_a_review_is_the_same_whatever_the_engine_did_before():
    first = ENGINE.review(RECORD, visits=40)
    ENGINE.analyse("D4", visits=200)
    assert dataclasses.asdict(ENGINE.review(RECORD, visits=40)) == dataclasses.asdict(first)
    assert Engine().review(RECORD, visits=40) == first
