import time

import numpy as np
import pytest

from sai_common.engine import deadline as deadline_module
from sai_common.engine import player as player_module
from sai_common.engine.clock import TimeControl
from sai_common.engine.deadline import NEVER, Deadline
from sai_common.engine.levels import LEVELS
from sai_common.engine.loaded_net import LoadedNet, Nets
from sai_common.engine.player import Player
from sai_common.engine.position import Position
from sai_common.engine.scoring import decision
from sai_common.engine.scoring.dead_stones import Survey
from sai_common.engine.scoring.result import count_game
from sai_common.engine.scoring.turn import Turn
from sai_common.engine.search import GameSearch
from sai_common.go.board import Board, add_random_moves
from sai_common.go.handicap import fixed_points, handicap_step
from sai_common.go.rule_sets import AREA, CHINESE, JAPANESE
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, SetUp, alternating
from sai_common.go.vertices import format_vertex
from sai_common.search.agents import engine_search
from sai_common.search.search_tree import Candidate
from tests.support.boards import board_from, points, with_eye_space
from tests.support.nets import random_net

NETS = Nets(None)
DEAD_STONE = """
    . . X O .
    . . X O .
    O . X O .
    . . X O .
    . . X O ."""
FINISHED = DEAD_STONE.replace("O . X", ". . X")
UNCLOSED = """
    . . X O .
    . . X O .
    . . X O .
    . . X O .
    . . X . ."""
DAME = """
    . X . O .
    . X X O .
    . . X O .
    . . X O .
    . . X O ."""


def set_up(board):
    return (SetUp(tuple(enumerate(board.stones.tolist()))),)


def made_up_turn(text, komi, leads, rules=AREA, has_passed=True, checked=None, at_stake=""):
    """Black's. `leads` has each candidate's, best first, and `checked` those that a closer look corrects."""
    position = Position(5, set_up(board_from(text)), WHITE if has_passed else BLACK, komi, rules)
    turn = Turn(
        position.after(25) if has_passed else position,
        GameSearch(NETS.on_board(5), engine_search(), 1),
        NEVER,
        False,
    )
    turn.candidates = [
        Candidate(*points(vertex, 5), 1, 0, 0.5, 0.5, lead, 1, []) for vertex, lead in leads.items()
    ]
    turn._checked_lead = lambda item: (leads | (checked or {}))[format_vertex(item.move, 5)]
    dead, is_at_stake = turn.board.chains_at(points("A3", 5)), np.isin(np.arange(25), points(at_stake, 5))
    turn.glance = turn.survey = Survey(dead, is_at_stake, np.zeros((3, 25), bool))
    return turn


def chosen(*arguments, must_capture=False, **options):
    return format_vertex(decision.choose_move(made_up_turn(*arguments, **options), must_capture), 5)


def reply(position, visits=50, level=None, net=None):
    player = Player.at(position, net or NETS.on_board(position.size), engine_search(), visits)
    player.resign_below = 0
    if level:
        player.set_level(LEVELS[level])
    return format_vertex(player.play_own_move(position.to_move), position.size)


@pytest.mark.parametrize("must_capture", [False, True])
def test_no_rule_about_passing_picks_a_move_that_is_clearly_worse(must_capture):
    options = {"must_capture": must_capture, "checked": {"B3": -16}}
    assert chosen(DEAD_STONE, 5.5, dict.fromkeys(["pass", "B3", "A1"], -0.5), **options) == "A1"
    assert chosen(DEAD_STONE, 5.5, dict.fromkeys(["pass", "B3"], -0.5), **options) == "pass"
    assert chosen(DEAD_STONE, -10, {"E3": 25, "pass": 15}, **options) == "E3"


def test_it_does_not_pass_into_a_loss_even_if_the_search_would():
    assert chosen(DEAD_STONE, 0.5, dict.fromkeys(["pass", "E1", "B3"], 4.5)) == "B3"


@pytest.mark.parametrize(("try_lead", "move"), [(6, "B3"), (7, "E3")])
@pytest.mark.parametrize("must_capture", [False, True])
def test_only_a_try_that_gains_enough_puts_off_a_capture(must_capture, try_lead, move):
    leads = {"E3": try_lead, "B3": 4.5, "pass": -0.5}
    assert chosen(DEAD_STONE, 0.5, leads, must_capture=must_capture) == move


@pytest.mark.parametrize(("checked", "move"), [({}, "C5"), ({"C5": -9}, "pass")])
def test_a_try_that_gains_too_little_does_not_cost_a_dame(checked, move):
    assert chosen(DAME, -10, {"E3": 16.5, "C5": 15, "pass": 15}, checked=checked) == move


def test_it_passes_when_both_counts_win():
    assert chosen(DEAD_STONE, -10, {"B3": 15, "pass": 15}) == "pass"
    assert chosen(DEAD_STONE, -10, {"pass": 15, "B3": 15}, must_capture=True) == "B3"


@pytest.mark.parametrize(("komi", "lead"), [(0.5, 4.5), (5, 0), (20, -15)])
def test_it_does_not_fill_its_own_area_in_a_finished_game(komi, lead):
    assert chosen(FINISHED, komi, {"A1": lead + 3, "pass": lead}, must_capture=True) == "pass"


def test_a_dame_is_a_point_only_by_area():
    leads = {"C5": 6, "pass": 5}
    assert (chosen(DAME, 0, leads), chosen(DAME, 0, leads, JAPANESE)) == ("C5", "pass")


@pytest.mark.parametrize(
    ("text", "leads", "options", "move"),
    [
        (FINISHED, {"B3": 25, "pass": 5}, {}, "pass"),
        (FINISHED, {"E3": 6.5, "pass": 5}, {}, "pass"),
        (FINISHED, {"E3": 9, "pass": 5}, {}, "E3"),
        (FINISHED, {"E3": 5, "pass": -9}, {}, "pass"),
        (FINISHED, {"pass": 5, "E3": 9}, {"checked": {"E3": 4}}, "pass"),
        (UNCLOSED, {"D1": 12, "pass": 11}, {}, "D1"),
        (FINISHED, {"B3": 6, "pass": 5}, {"has_passed": False}, "pass"),
        (FINISHED, {"B3": 6, "pass": 5}, {"has_passed": False, "at_stake": "B2"}, "B3"),
        (FINISHED, {"B3": 9, "pass": 5}, {"has_passed": False}, "B3"),
        (DAME, {"C5": 5, "pass": 5}, {"has_passed": False}, "C5"),
    ],
)
def test_under_territory_rules_a_stone_must_gain_more_where_the_ground_is_settled(text, leads, options, move):
    assert chosen(text, 0, leads, JAPANESE, **options) == move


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
    assert reply(Position(7, set_up(board), WHITE, 0.5, JAPANESE).after(49), 400) in replies


@pytest.mark.parametrize("rules", [AREA, JAPANESE])
@pytest.mark.parametrize(
    ("size", "line"), [(5, "C3"), (9, "G7"), (9, "E5 A1 C3"), (13, "D4 K10 D10"), (19, "")]
)
def test_an_open_board_is_not_a_finished_game(size, line, rules):
    position = Position(size, (), BLACK, 0.5, rules).after_vertices([*line.split(), "pass"])
    assert "pass" not in [reply(position, level=level) for level in (1, 4, 5)]


@pytest.mark.slow
@pytest.mark.parametrize("mover", [BLACK, WHITE])
@pytest.mark.parametrize("row", [". X X . . X O . . O O . O", ". . X O . . O X . . X O . O X . . X X"])
def test_it_passes_in_a_finished_japanese_game_on_a_large_board(row, mover):
    size = len(row.split())
    lines = [row if number % 6 else row.replace("X . . X", "X X X X") for number in range(size)]
    position = Position(size, set_up(board_from("\n".join(lines))), BLACK + WHITE - mover, 0, JAPANESE)
    margin = count_game(NETS.on_board(size), position).black_margin
    assert (
        reply(position._replace(komi=margin + (0.5 if mover == WHITE else -0.5)).after(size * size)) == "pass"
    )


@pytest.mark.parametrize(
    ("size", "shape"), [(9, ".X./..O"), (9, "../.."), (13, "O../.X./O.O"), (19, ".X./..O")]
)
def test_a_large_group_with_a_killed_shape_is_counted_dead(size, shape):
    position = Position(size, set_up(with_eye_space(shape, (0, 2), size)), BLACK, 0)
    assert count_game(NETS.on_board(size), position).black_margin == size * size


def test_it_takes_a_vital_point_that_the_net_cannot_see():
    position = Position(9, set_up(with_eye_space(".../..O", (1, 2))), WHITE, 0.5, JAPANESE).after(81)
    blind = LoadedNet(random_net(9), 9)
    turn = Turn(position, GameSearch(blind, engine_search(), 1), NEVER, True)
    turn.candidates = [Candidate(move, 99, 0, 0.5, 0.5, 0, 1, []) for move in points("pass C8 D8", 9)]
    assert format_vertex(decision.choose_move(turn, False), 9) == "D8"


@pytest.mark.parametrize(
    ("is_handicap", "has_passed", "is_hopeless"),
    [(False, False, True), (True, False, False), (True, True, True)],
)
def test_giving_a_handicap_it_resigns_only_once_the_game_is_settled(is_handicap, has_passed, is_hopeless):
    board = board_from("""
        . . . X . O . . .
        . X X X X O X X .
        . X O O X O X . .
        . X . O X X X . .
        . X X . . X O O .
        . . X X . X O . .
        . O X . X X X X .
        . O O X . . O X .
        . . . X . . O . .""")
    first = (handicap_step(fixed_points(9, 6)), Move(WHITE, 0)) if is_handicap else ()
    position = Position(9, (*first, *set_up(board)), BLACK if has_passed else WHITE, 0.5, CHINESE)
    search = GameSearch(NETS.on_board(9), engine_search(), 1)
    turn = Turn(position.after(81) if has_passed else position, search, NEVER, True)
    turn.candidates = [Candidate(0, 99, 0, 0, 0, -80, 1, [])]
    assert decision.is_hopeless(turn, 0.01) == is_hopeless


class SlowNet(LoadedNet):
    """It keeps a clock of its own, on which each position costs 10 ms."""

    now_s = 0.0

    def evaluate(self, packed):
        self.now_s += 0.01 * len(packed)
        return super().evaluate(packed)

    def _all_symmetries(self, board):
        self.now_s += 0.08
        return super()._all_symmetries(board)


def slow_net(size, monkeypatch, head="pooled"):
    net = SlowNet(NETS.net(size) if head == "pooled" else random_net(size, head, "history17"), size)
    clock = type("Clock", (), dict.fromkeys(("monotonic", "thread_time"), staticmethod(lambda: net.now_s)))
    monkeypatch.setattr(player_module, "time", clock)
    monkeypatch.setattr(deadline_module, "time", clock)
    monkeypatch.setattr(Deadline.__new__, "__defaults__", (np.inf, clock.monotonic, None))
    assert NEVER.now_s is time.monotonic
    return net


def random_game(size, length):
    return tuple(alternating(add_random_moves(size, [], length, np.random.default_rng(length))))


@pytest.mark.slow
@pytest.mark.parametrize("rules", [CHINESE, JAPANESE])
@pytest.mark.parametrize(("size", "length", "head"), [(19, 4, "pooled"), (19, 330, "pooled"), (9, 70, "Y")])
def test_all_of_a_move_after_a_pass_keeps_to_the_clock(size, length, head, rules, monkeypatch):
    net = slow_net(size, monkeypatch, head)
    player = Player.at(
        Position(size, random_game(size, length), BLACK, 7.5, rules).after(size**2), net, engine_search()
    )
    player.set_time_control(TimeControl(0, 5, periods=1))
    start_s = net.now_s
    player.play_own_move(WHITE)
    assert 2 < net.now_s - start_s < 5


@pytest.mark.slow
@pytest.mark.parametrize(("size", "length"), [(19, 4), (19, 420), (9, 70)])
def test_a_count_asks_little_of_a_slow_net(size, length, monkeypatch):
    net = slow_net(size, monkeypatch)
    start_s = net.now_s
    count_game(net, Position(size, random_game(size, length), BLACK, 6.5, JAPANESE))
    assert 0 < net.now_s - start_s < 5


def test_its_own_move_is_never_one_that_it_only_tolerates():
    line = points("B1 A2 C2 B2 D1 D4 A1 C1", 7)  # B1 would repeat a position
    player = Player.at(Position(7, tuple(alternating(line)), BLACK, 9), NETS.on_board(7), engine_search(), 20)
    others = tuple(set(range(49)) - set(points("B1", 7)))
    assert not Board(7, line).legal_moves()[1]
    assert player.choose_move(player.position(bars=[player_module.Bar(BLACK, (*others, 49), 1)])) == 49
    player.add(Move(BLACK, 1))
