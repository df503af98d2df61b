import math

import numpy as np
import pytest

from sai_common.engine import search
from sai_common.engine.clock import Clock, TimeControl
from sai_common.engine.levels import LEVELS
from sai_common.engine.loaded_net import LoadedNet, Nets
from sai_common.engine.player import Player
from sai_common.engine.position import Bar, Position
from sai_common.engine.scoring.decision import with_variety
from sai_common.go.handicap import fixed_points
from sai_common.go.state import BLACK, WHITE
from sai_common.match.referee import OwnEngine, play_game
from sai_common.search.agents import engine_search
from sai_common.search.search_tree import Candidate
from tests.support.boards import points
from tests.support.nets import random_net


def test_variety_draws_only_among_moves_that_lose_next_to_nothing():
    leads, rng = {"A1": 3, "pass": 3, "A2": 2.8, "B3": 2}, np.random.default_rng(0)
    found = [Candidate(*points(vertex, 5), 1, 0, 0.5, 0.5, lead, 1, []) for vertex, lead in leads.items()]
    assert {with_variety(found, 25, 0.5, rng)[0].move for _ in range(40)} == set(points("A1 A2", 5))


@pytest.mark.parametrize(("visits", "playouts", "expected"), [(20, 2**50, 20), (2**50, 30, 30), (None, 9, 9)])
def test_visits_and_playouts_are_separate_limits(visits, playouts, expected):
    player = Player(LoadedNet(random_net(), 5), engine_search(), visits)
    player.playouts = playouts
    player.choose_move(player.position())
    assert player.analyst.search.visits == expected
    player.choose_move(player.position())  # all are kept
    assert player.analyst.search.visits == (20 if visits == 20 else 2 * expected - 1)


@pytest.mark.parametrize(("size", "turns_leaves"), [(9, True), (19, False)])
def test_only_a_small_board_is_searched_under_random_symmetries(size, turns_leaves):
    def leads():
        thinker = search.GameSearch(LoadedNet(random_net(), size), engine_search(), 30)
        position = Position(size, (), BLACK, 7).after_vertices(["C4", "G3", "F7"])
        return [item.mover_lead for item in thinker.run(position, 30)]

    assert (leads() != leads()) == turns_leaves


@pytest.mark.slow
def test_a_higher_level_beats_a_lower_one():
    def engine(level):
        player = Player(nets.on_board(9), engine_search())
        player.set_level(LEVELS[level])
        return OwnEngine(player)

    nets = Nets(None)
    assert sum(play_game(engine(1), engine(4), 9, 7, []).black_margin < 0 for _ in range(6)) >= 5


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
