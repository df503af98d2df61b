import math

import numpy as np
import pytest

from sai_common.engine import search
from sai_common.engine.clock import Clock, TimeControl
from sai_common.engine.levels import LEVELS
from sai_common.engine.loaded_net import LoadedNet, Nets
from sai_common.engine.player import Player
from sai_common.engine.position import Bar, Position
from sai_common.engine.scoring.dead_stones import dead_by_ownership
from sai_common.engine.scoring.decision import Turn, choose_area_move, choose_territory_move, with_variety
from sai_common.go.handicap import fixed_points
from sai_common.go.record import SetUp
from sai_common.go.rule_sets import JAPANESE
from sai_common.go.state import BLACK, WHITE
from sai_common.go.vertices import format_vertex
from sai_common.match.referee import OwnEngine, play_game
from sai_common.search.agents import engine_search
from sai_common.search.search_tree import Candidate
from tests.support.boards import board_from, points
from tests.support.nets import random_net

DEAD_STONE = """
    . . X O .
    . . X O .
    O . X O .
    . . X O .
    . . X O ."""
LEFT_IS_BLACK = np.tile([1, 1, 1, -1, -1], 5)


def turn_after_a_pass(text, komi, leads, searched=None, visits=1):
    """`leads` has each candidate's, best first. `searched` has those that a closer look would correct."""
    board = board_from(text, WHITE)
    board.play(board.pass_move)
    candidates = [
        Candidate(*points(vertex, 5), visits, 0, 0.5, 0.5, lead, 1, []) for vertex, lead in leads.items()
    ]
    cleaned, true_leads = board.without(dead_by_ownership(board, LEFT_IS_BLACK)), leads | (searched or {})
    return Turn(board, komi, candidates, lambda: cleaned, lambda move: true_leads[format_vertex(move, 5)])


def chosen(text, komi, ranked, mover_lead, must_capture=False, **searched):
    turn = turn_after_a_pass(text, komi, dict.fromkeys(ranked.split(), mover_lead), searched)
    return format_vertex(choose_area_move(turn, must_capture), 5)


@pytest.mark.parametrize("must_capture", [False, True])
def test_no_rule_about_passing_picks_a_move_that_is_clearly_worse(must_capture):
    assert chosen(DEAD_STONE, 5.5, "pass B3 A1", -0.5, must_capture, B3=-16) == "A1"
    assert chosen(DEAD_STONE, 5.5, "pass B3", -0.5, must_capture, B3=-16) == "pass"
    assert chosen(DEAD_STONE, -10, "E3 pass", 25, must_capture) == "E3"


@pytest.mark.parametrize(
    ("leads", "searched", "move"),
    [
        ({"B3": 3.2, "pass": 3}, {}, "pass"),
        ({"B3": 6, "pass": 3}, {}, "B3"),
        ({"E3": 1, "B3": 6, "pass": 3}, {}, "B3"),
        ({"pass": 3, "E3": 9}, {"E3": 2}, "pass"),
    ],
)
def test_under_territory_rules_a_move_must_beat_a_pass(leads, searched, move):
    assert format_vertex(choose_territory_move(turn_after_a_pass(DEAD_STONE, 0, leads, searched)), 5) == move


@pytest.mark.parametrize(
    ("visits", "is_hurried", "move"), [(100, False, "pass"), (400, False, "E3"), (100, True, "E3")]
)
def test_a_gain_on_few_visits_is_checked_if_there_is_time(visits, is_hurried, move):
    turn = turn_after_a_pass(DEAD_STONE, 0, {"pass": 3, "E3": 9}, {"E3": 2}, visits)
    assert format_vertex(choose_territory_move(turn._replace(is_hurried=is_hurried)), 5) == move


@pytest.mark.parametrize(("left", "replies"), [("X", {"pass"}), (".", {"B1"})])
def test_under_japanese_rules_it_makes_a_needed_defence_and_no_other(left, replies):
    board = board_from(f"""
        . X . X O . .
        X X X X O . .
        O O O O O O O
        . O . O . O .
        O O O O O O O
        X X X X O . .
        . {left} . X O . .""")
    steps = (SetUp(tuple(enumerate(board.stones.tolist()))),)
    position = Position(7, steps, WHITE, 0.5, JAPANESE).after(49)
    player = Player.at(position, Nets(None).on_board(7), engine_search(), 400)
    player.resign_below = 0
    assert format_vertex(player.play_own_move(BLACK), 7) in replies


def test_variety_draws_only_among_moves_that_lose_next_to_nothing():
    turn, rng = (
        turn_after_a_pass(DEAD_STONE, 0, {"A1": 3, "pass": 3, "A2": 2.8, "B3": 2}),
        np.random.default_rng(0),
    )
    assert {with_variety(turn, 0.5, rng).candidates[0].move for _ in range(40)} == set(points("A1 A2", 5))


def test_a_higher_level_beats_a_lower_one():
    def engine(level):
        player = Player(nets.on_board(9), engine_search())
        player.set_level(LEVELS[level])
        return OwnEngine(player)

    nets = Nets(None)
    assert sum(play_game(engine(1), engine(4), 9, 7, []).black_margin < 0 for _ in range(6)) >= 5


def test_it_does_not_pass_into_a_loss_even_if_the_search_would():
    assert chosen(DEAD_STONE, 0.5, "pass E1 B3", 4.5) == "B3"


def test_it_passes_when_both_counts_win():
    assert chosen(DEAD_STONE, -10, "B3 pass", 15) == "pass"
    assert chosen(DEAD_STONE, -10, "pass B3", 15, must_capture=True) == "B3"


@pytest.mark.parametrize(("komi", "mover_lead"), [(0.5, 4.5), (5, 0), (20, -15)])
def test_it_does_not_fill_its_own_area_in_a_finished_game(komi, mover_lead):
    assert (
        chosen(DEAD_STONE.replace("O . X", ". . X"), komi, "A1 pass", mover_lead, must_capture=True) == "pass"
    )


def test_endless_analysis_ends_when_its_tree_or_its_count_is_full(monkeypatch):
    monkeypatch.setattr(search, "TREE_MB", 1)
    monkeypatch.setattr(search, "_MOST_VISITS", 10_000)
    thinker = search.GameSearch(LoadedNet(random_net(), 5), engine_search())
    only_passes = tuple(Bar(colour, tuple(range(25)), 9) for colour in (BLACK, WHITE))
    for bars, is_full in (((), True), (only_passes, False)):
        thinker.run(Position(5, (), BLACK, 0.5, bars=bars), None)
        assert (thinker.tree.free_nodes == 0, thinker.visits == 10_000) == (is_full, not is_full)


@pytest.mark.parametrize(
    ("size", "count", "expected"),
    [(19, 3, "D4 Q16 D16"), (19, 5, "D4 Q16 D16 Q4 K10"), (19, 6, "D4 Q16 D16 Q4 D10 Q10"), (9, 2, "C3 G7")],
)
def test_fixed_handicap_follows_the_specification(size, count, expected):
    assert fixed_points(size, count) == points(expected, size)


def test_byo_yomi_uses_most_of_one_period():
    clock = Clock(TimeControl(0, 30, periods=5))
    clock.set_left(30, 5)
    for _ in range(3):
        assert 24 < clock.budget_s(20, 0.1) < 29.9
        clock.charge(27)


def test_absolute_time_is_never_overdrawn_without_time_left():
    clock, used_s = Clock(TimeControl(10)), 0
    for _ in range(90):
        thought_s = clock.budget_s(8, 0.1)
        clock.charge(thought_s + 0.1)
        used_s += thought_s + 0.02
    assert 5 < used_s < 10


def test_a_fischer_clock_spends_its_increment_and_never_runs_out():
    clock, left_s = Clock(TimeControl(3, increment_s=5)), 3
    for _ in range(50):
        clock.charge(thought_s := clock.budget_s(20, 0.1) + 0.1)
        assert thought_s < left_s
        left_s += 5 - thought_s
    assert thought_s == pytest.approx(5, abs=0.5)


def test_a_canadian_period_is_shared_among_its_stones():
    clock = Clock(TimeControl(0, 60, stones=10))
    for _ in range(2):
        used_s = 0
        for _ in range(10):
            clock.charge(thought_s := clock.budget_s(20, 0.1) + 0.1)
            used_s += thought_s
        assert 50 < used_s < 60
    assert math.isinf(Clock(TimeControl()).budget_s(20, 0.1))
