import re

import pytest

from sai_common.engine.deadline import Deadline
from sai_common.engine.early_stop import EarlyStop, is_clear
from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.engine.position import Position
from sai_common.engine.search import GameSearch
from sai_common.go.state import BLACK
from sai_common.search.agents import engine_search
from sai_common.search.search_tree import Standing
from tests.support.boards import points
from tests.support.processes import sai


def searched(size, komi, moves, visits):
    search = GameSearch(Nets(None).on_board(size), engine_search(), 1000)
    search.run(Position(size, (), BLACK, komi).after_vertices(moves.split()), visits)
    return search


@pytest.mark.parametrize(
    ("visits", "ahead", "win_rate", "expected"),
    [
        (400, 201, 0.5, True),
        (400, 199, 0.5, False),
        (990, -1, 0.5, False),
        (361, -50, 0.9, True),
        (361, -50, 0.1, True),
        (350, 0, 0.9, False),
        (100, 0, 1.0, True),
        (50, 10, 1.0, False),
    ],
)
def test_a_move_is_clear_when_it_is_far_ahead_or_the_game_is_decided(visits, ahead, win_rate, expected):
    assert is_clear(Standing(0, ahead, win_rate), visits, 1000) == expected


@pytest.mark.parametrize(("moves", "mover_wins"), [("E5", True), ("E5 C3", False)])
def test_the_standing_is_that_of_the_best_candidate(moves, mover_wins):
    tree = searched(9, 30, moves, 80).tree
    best, *others = tree.candidates()
    ahead = best.visits - max(item.visits for item in others)
    assert tree.standing() == (best.move, ahead, pytest.approx(best.mover_win_rate))
    assert (best.mover_win_rate > 0.5) == mover_wins


def test_a_search_without_a_move_goes_on():
    search = searched(9, 60, "", 1)
    assert not EarlyStop(search.tree, search.position.board(), 2, Deadline()).is_due()


@pytest.mark.parametrize(("deadline_s", "expected"), [(3, True), (3000, False), (float("inf"), False)])
def test_a_clock_counts_as_the_visits_that_its_pace_allows(deadline_s, expected):
    search, now_s = searched(9, 60, "", 1), [0]
    stop = EarlyStop(search.tree, search.position.board(), None, Deadline(deadline_s, lambda: now_s[0]))
    search.run(search.position, 100)
    assert not stop.is_due()  # a coarse timer has not ticked yet
    now_s[0] = 1
    assert stop.is_due() == expected


def test_it_finds_the_same_clear_move_sooner_and_again_but_answers_a_pass_in_full():
    player = Player(Nets(None).on_board(5), engine_search(), 600)
    player.stops_early = True
    start = Position(5, (), BLACK, 24.5)
    for _ in range(2):
        assert [player.choose_move(start)] == points("C3", 5)
        assert player.analyst.search.visits < 300
    player.choose_move(start.after_vertices(["C3", "pass"]))
    assert player.analyst.search.visits == 600


@pytest.mark.parametrize("size", [7, 19])
def test_gtp_takes_all_its_visits_unless_told_to_stop_early(size):
    def visits(*flags):
        commands = f"boardsize {size}\nkomi {size * size // 2}\nkata-genmove_analyze w 1000 rootInfo true\n"
        reports = sai("gtp", "--visits=200", *flags, input=commands).stdout
        return int(re.findall(r"rootInfo visits (\d+)", reports)[-1])

    assert 1 < visits("--stop-early") < 100 < visits() == 200
