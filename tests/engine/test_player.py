import math

import numpy as np
import pytest

from sai_common.engine import analyst
from sai_common.engine.clock import Clock, TimeControl
from sai_common.engine.decision import choose_move
from sai_common.engine.handicap import fixed_points
from sai_common.engine.scoring import count_with, in_seki
from sai_common.go.state import BLACK, WHITE
from sai_common.search.searcher import Candidate
from sai_common.strength.match import match_search
from tests.support.boards import board_from, points, vertices
from tests.support.nets import random_net

DEAD_STONE = """
    . . X O .
    . . X O .
    O . X O .
    . . X O .
    . . X O ."""
LEFT_IS_BLACK = np.tile([1, 1, 1, -1, -1], 5)


def chosen(text, komi, ranked, mover_lead, must_capture=False):
    board = board_from(text, WHITE)
    board.play(board.pass_move)
    candidates = [Candidate(move, 1, 0, 0.5, 0.5, mover_lead, 1, [move]) for move in points(ranked, 5)]
    move = choose_move(board, komi, candidates, lambda: count_with(board, LEFT_IS_BLACK), must_capture)
    return ranked.split()[points(ranked, 5).index(move)]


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
    monkeypatch.setattr(analyst, "TREE_MB", 1)
    monkeypatch.setattr(analyst, "_MOST_VISITS", 10_000)
    thinker = analyst.Analyst(random_net(), match_search(1))
    only_passes = tuple(analyst.Bar(colour, tuple(range(25)), 9) for colour in (BLACK, WHITE))
    for bars, is_full in (((), True), (only_passes, False)):
        thinker.look_at(analyst.Position((), BLACK, 0.5, bars))
        while thinker.think(None):
            pass
        assert (thinker.searcher.free_nodes == 0, thinker.searcher.visits == 10_000) == (is_full, not is_full)


def test_seki_is_told_from_life():
    board = board_from("""
        X . O X .
        X . O X X
        O O O X .
        X X X X X
        . . . . .""")
    assert vertices(in_seki(board), 5) == "A3 A4 A5 B3 C3 C4 C5"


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


def test_a_canadian_period_is_shared_among_its_stones():
    clock = Clock(TimeControl(0, 60, stones=10))
    for _ in range(2):
        used_s = 0
        for _ in range(10):
            clock.charge(thought_s := clock.budget_s(20, 0.1) + 0.1)
            used_s += thought_s
        assert 50 < used_s < 60
    assert math.isinf(Clock(TimeControl()).budget_s(20, 0.1))
