import contextlib
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgfmill import boards as sgfmill_boards

from sai_common.engine.position import Position
from sai_common.go import rule_sets
from sai_common.go.board import Board, IllegalMoveError
from sai_common.go.handicap import fixed_points, guessed_handicap, handicap_step
from sai_common.go.records.sgf import format_steps, parse_sgf
from sai_common.go.rule_sets import AGA, CHINESE, JAPANESE, NEW_ZEALAND, TROMP_TAYLOR
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, SetUp, alternating
from tests.support.boards import points

handicap_of = partial(guessed_handicap, komi=0.5)
ALL = [CHINESE, JAPANESE, AGA, NEW_ZEALAND, TROMP_TAYLOR]
SEND_TWO = ";B[bg];W[af];B[cf];W[bf];B[dg];W[dd];B[ag];W[cg];B[bg]"


def is_allowed(history, referee, point, colour, rules):
    """By sgfmill's board, from the rules' own words. `history` holds each position with its mover."""
    trial, place = referee.copy(), divmod(point, referee.side)
    if trial.get(*place):
        return False
    trial.play(*place, colour)
    if trial.board == referee.board or (trial.get(*place) is None and not rules.allows_suicide):
        return False
    earlier = {
        "positional": [stones for stones, _ in history],
        "situational": [stones for stones, mover in history if mover != colour],
        "simple": [stones for stones, _ in history[-1:]],
    }
    return trial.board not in earlier[rules.ko]


@given(st.sampled_from(ALL), st.integers(2, 3), st.integers(0, 10**6))
def test_a_move_is_accepted_exactly_when_the_rules_allow_it(rules, size, seed):
    board, referee, history = Board(size), sgfmill_boards.Board(size), []
    for point in np.random.default_rng(seed).integers(0, size * size + 1, 150).tolist():
        colour, ply, is_pass = " bw"[board.to_move], board.ply, point == size * size
        with contextlib.suppress(IllegalMoveError):
            board.play(point, rule_set=rules)
        assert (board.ply > ply) == (is_pass or is_allowed(history, referee, point, colour, rules))
        if board.ply > ply:
            history.append((referee.copy().board, colour))
            if not is_pass:
                referee.play(*divmod(point, size), colour)
        assert [(None, "b", "w")[stone] for stone in board.stones] == [
            one for row in referee.board for one in row
        ]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Japanese rules (1989)", "Japanese"),
        ("JP", "Japanese"),
        ("korean", "Korean"),
        ("New Zealand", "NZ"),
        ("tromp_taylor", "Tromp-Taylor"),
        ("chinese-ogs", "Chinese"),
        ("中国规则", "Chinese"),
        ("AGA (Area)", "AGA"),
    ],
)
def test_rules_go_by_their_usual_names(text, name):
    assert rule_sets.parse_rules(text).name == name


@pytest.mark.parametrize("rules", ALL)
def test_rules_and_handicap_survive_katago_s_fields_and_a_record(rules):
    assert rule_sets.with_katago_fields(rule_sets.AREA, rule_sets.as_katago_fields(rules)) == rules
    game = parse_sgf(format_steps(9, 0.5, rules, [handicap_step(fixed_points(9, 3)), Move(WHITE, 0)], {}))
    assert (game.rules, game.handicap, game.warnings) == (rules, 3, [])


@pytest.mark.parametrize(
    ("properties", "rules", "warning"),
    [
        ("KM[6.5]", JAPANESE, "assumed"),
        ("KM[7.5]", None, ""),
        ("KM[6.5]RU[Chinese]", CHINESE, ""),
        ("RU[House]", None, "names no rules"),
    ],
)
def test_a_record_says_what_was_assumed(properties, rules, warning):
    game = parse_sgf(f"(;{properties})".encode())
    assert (game.rules, len(game.warnings)) == (rules, bool(warning))
    assert warning in "".join(game.warnings)


@pytest.mark.parametrize("name", ["Chinese", "AGA", "Japanese", ""])
def test_a_record_may_repeat_a_position_but_not_retake_a_ko_at_once(name):
    assert parse_sgf(f"(;SZ[7]RU[{name}]{SEND_TWO})".encode()).problem is None
    ko = f"(;SZ[7]RU[{name}]AB[ba][ab][bc]AW[ca][bb][db][cc];B[cb];W[bb])"
    assert "move 2: B6 is illegal" in parse_sgf(ko.encode()).problem


def test_handicap_stones_count_however_they_arrive():
    stones = points("C3 G7", 9)
    assert (
        handicap_of([handicap_step(stones)], 9) == handicap_of([Move(BLACK, one) for one in stones], 9) == 2
    )
    assert handicap_of(alternating(points("C3 G7 C7", 9)), 9) == 0
    assert handicap_of([SetUp(((0, BLACK), (1, BLACK), (5, WHITE)))], 9) == 0


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("BC3 BC5 BD4 WE3 BE4", 3),
        ("BC3 BC5 BD4 WE3 WE5 WF4", 0),
        ("BC3 Wpass BC5 Wpass BD4 WE3 BE4", 3),
        ("BC3 Wpass BC5 WE3 Bpass WE5", 0),
        ("BC3 Wpass Bpass WE3", 0),
    ],
)
def test_a_position_sent_colour_by_colour_is_no_handicap(line, count):
    moves = [Move(" BW".index(word[0]), *points(word[1:], 7)) for word in line.split()]
    assert handicap_of(moves, 7) == count


def test_a_handicap_that_was_set_up_is_not_changed_by_passes():
    stones = handicap_step(points("C3 G7", 9))
    assert handicap_of([stones, Move(WHITE, 81), Move(BLACK, 0)], 9) == 2
    assert handicap_of([stones, Move(WHITE, 0), Move(BLACK, 81), Move(WHITE, 1)], 9) == 2


@pytest.mark.parametrize(
    ("text", "rules", "warning"),
    [
        ("koSIMPLEscoreTERRITORYtaxSEKIsui0", JAPANESE, ""),
        ("koPOSITIONALscoreAREAtaxNONEsui0whbNfpok1", CHINESE, ""),
        ("koSITUATIONALscoreAREAtaxNONEsui1", NEW_ZEALAND, ""),
        ("koPOSITIONALscoreAREAtaxNONEsui1fpok0", TROMP_TAYLOR, ""),
        ('{"ko": "SIMPLE", "score": "TERRITORY", "suicide": false}', JAPANESE, ""),
        ("koSIMPLEscoreTERRITORYtaxNONEsui0", JAPANESE, "tax SEKI, not NONE"),
        ("koSITUATIONALscoreAREAtaxSEKIsui1", NEW_ZEALAND, "tax NONE, not SEKI"),
        ("koSITUATIONALscoreAREAtaxNONEsui0button1whbN-1", AGA, "no button"),
        ("aga-button", AGA, "no button"),
    ],
)
def test_katago_s_rules_are_played_or_warned_of(text, rules, warning):
    game = parse_sgf(f"(;KM[6.5]RU[{text}])".encode())
    assert (game.rules._replace(warnings=()), len(game.warnings)) == (rules, bool(warning))
    assert warning in "".join(game.warnings)


def test_a_handicap_without_stones_is_placed_only_if_white_begins():
    game = parse_sgf(b"(;SZ[9]HA[2];W[ee])")
    assert game.steps[0] == handicap_step(points("C3 G7", 9))
    assert "fixed handicap" in game.warnings[0]
    assert len(parse_sgf(b"(;SZ[9]HA[2];B[cc];B[gg];W[ee])").steps) == 3


@pytest.mark.parametrize(
    ("properties", "count"),
    [("KM[7.5]", 0), ("KM[0.5]", 2), ("KM[0.5]HA[0]", 0), ("KM[0.5]HA[1]", 0), ("KM[7.5]HA[2]", 2)],
)
def test_white_s_first_pass_makes_no_even_game_a_handicap_and_a_stated_one_stands(properties, count):
    game = parse_sgf(f"(;SZ[9]RU[Chinese]{properties};B[cc];W[];B[gg];W[ee];B[dd])".encode())
    end = Position.of_record(game, 5)
    assert (game.handicap, end.full_komi) == (count, game.komi + count)
    assert parse_sgf(format_steps(9, end.komi, end.rules, end.steps, {}, end.handicap)).handicap == count
