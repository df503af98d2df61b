import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import expit

from sai_common.config.search import SearchConfig
from sai_common.go.board import Board, add_random_moves
from sai_common.go.state import BLACK, LEGAL_MOVE
from sai_common.search.nodes import find_child
from sai_common.search.playout import seed_kernels
from sai_common.search.puct import rank_of_move
from sai_common.search.search_tree import SearchTree
from sai_common.search.state import new_cache
from sai_common.search.values import interval_end, mean_win_rate
from tests.search import reference_search
from tests.support.boards import board_from, points
from tests.support.nets import scrambled_outputs

LEADS = st.floats(-60, 60)


@pytest.fixture(autouse=True)
def seeded():
    seed_kernels(0)  # an engine that an earlier test loaded has seeded them by chance


def tree_at(board, komi, evaluate=scrambled_outputs, max_nodes=5000, planes="history17", **settings):
    tree = SearchTree(board.size, evaluate, max_nodes)
    tree.set_agent(SearchConfig(root="puct", **settings), "Y", planes)
    tree.set_position(board, komi)
    return tree


def test_the_worked_case():
    end = interval_end(4.0, 1.0, 0.5)
    assert end == pytest.approx(-2.948792, abs=1e-6)
    assert mean_win_rate(12 - 9.5, 1.5, 0.0, end) == pytest.approx(0.759878, abs=1e-6)
    assert mean_win_rate(12 - 9.5, 1.5, 0.0, interval_end(4.0, 1.0, 0.0)) == pytest.approx(0.977023, abs=1e-6)


@given(LEADS, st.floats(0.01, 3), st.floats(-20, 20), st.floats(-20, 20))
def test_the_closed_form_is_the_integral(lead, beta, start, end):
    integral, _ = quad(lambda share: expit(beta * (lead + start + share * (end - start))), 0, 1, limit=200)
    assert mean_win_rate(lead, beta, start, end) == pytest.approx(integral, abs=1e-6)


@given(st.floats(-1400, 1400), st.floats(1e-3, 1e3), st.floats(0.001, 1))
def test_values_are_stable_and_fair_at_extreme_beta(lead, beta, agent_lambda):
    end = interval_end(lead, beta, agent_lambda)
    assert expit(beta * (lead + end)) == pytest.approx(
        (1 - agent_lambda) * expit(beta * lead) + agent_lambda / 2
    )
    value = mean_win_rate(lead, beta, 0.0, end)
    assert -1e-9 <= value <= 1 + 1e-9
    assert value + mean_win_rate(-lead, beta, 0.0, -end) == pytest.approx(1)


@pytest.mark.parametrize("fpu", ["lz", "searched", "agz"])
@pytest.mark.parametrize("agent_lambda", [0.0, 0.5, 1.0])
@pytest.mark.parametrize(
    ("size", "opening", "temperature", "growth"),
    [(2, 1, 1.0, 0), (3, 6, 1.5, 0), (5, 9, 1.0, 0), (7, 30, 0.7, 0), (9, 12, 1.2, 0.2)],
)
def test_the_kernels_agree_with_plain_python_visit_for_visit(
    fpu, agent_lambda, size, opening, temperature, growth
):
    board = Board(size, add_random_moves(size, [], opening, np.random.default_rng(size)))
    settings = {"fpu": fpu, "agent_lambda": agent_lambda, "softmax_temperature": temperature}
    settings |= {"margin_weight": 0, "random_symmetry": False, "visits": 250, "c_puct_growth": growth}
    tree = tree_at(board, 0.5, **settings)
    tree.run(250)
    root = reference_search.search(board, 0.5, SearchConfig(**settings), scrambled_outputs)
    found = {item.move: item for item in tree.candidates() if item.visits}
    assert {move: item.visits for move, item in found.items()} == {
        m: c.visits for m, c in root.children.items()
    }
    for move, child in root.children.items():
        assert found[move].mover_value == pytest.approx(
            root.for_mover(child.black_value_sum / child.visits), abs=1e-5
        )


def test_the_lead_follows_best_play_and_not_the_moves_that_were_only_tried():
    def even_but_for_blunders(packed):
        """Each stone in column A costs its owner 6 points."""
        outputs = np.zeros((len(packed), 28), np.float32)
        own, enemy = ((packed[:, :25] >> plane & 1)[:, np.arange(25) % 5 == 0].sum(1) for plane in (0, 1))
        outputs[:, -2], outputs[:, -1] = 6.0 * enemy - 6.0 * own, 0.2
        outputs[:, 25] = -20
        return outputs

    tree = tree_at(Board(5), 0, even_but_for_blunders, planes="tactical", random_symmetry=False, c_puct=100)
    tree.run(600)
    best = tree.candidates()[0]
    node = tree.arrays.nodes[find_child(tree.arrays.nodes, 0, best.move)]
    assert best.move % 5 != 0
    assert abs(best.mover_lead) < 0.2 < 0.8 < abs(node["black_lead_sum"] / node["visits"])


def test_a_move_keeps_its_subtree():
    tree = tree_at(Board(5), 0.5)
    tree.run(400)
    best = tree.candidates()[0]
    tree.advance(best.move)
    assert tree.visits == best.visits > 10
    assert sum(item.visits for item in tree.candidates()) == best.visits - 1
    tree.run(400)
    assert sum(item.visits for item in tree.candidates()) == 399


def test_a_subtree_that_is_cut_down_counts_only_the_visits_that_it_keeps():
    tree = tree_at(Board(5), 0.5, max_nodes=300, c_puct=0.05)
    tree.run(300)
    best = tree.candidates()[0]
    mean_lead = tree.arrays.nodes[find_child(tree.arrays.nodes, 0, best.move)]["black_lead_sum"] / best.visits
    tree.advance(best.move)
    assert best.visits > tree.visits == 1 + sum(item.visits for item in tree.candidates())
    assert tree.root["black_lead_sum"] / tree.visits == pytest.approx(mean_lead)


def test_batched_leaves_leave_no_virtual_loss_behind():
    batches = []
    tree = tree_at(Board(7), 7.5, lambda packed: batches.append(len(packed)) or scrambled_outputs(packed))
    tree.run(500, batch=16)
    assert tree.visits == 500
    assert max(batches) == 16
    assert not tree.arrays.nodes["in_flight"].any()


def test_the_policy_is_turned_back_from_every_symmetry():
    def favour_own_stones_neighbour(packed):
        outputs = np.zeros((len(packed), 28), np.float32)
        outputs[:, :25], outputs[:, -1] = 20 * (packed[:, :25] >> LEGAL_MOVE & 1), 1
        grid = (packed[:, :25] & 1).reshape(-1, 5, 5)
        centre_of_two = np.roll(grid, 1, 1) & np.roll(grid, -1, 1) | np.roll(grid, 1, 2) & np.roll(
            grid, -1, 2
        )
        outputs[:, :25] += 20 * centre_of_two.reshape(-1, 25)
        return outputs

    board = board_from("""
        . . . . .
        . . . . .
        . . . . .
        X . X . .
        . . . . .""")
    for _ in range(40):
        tree = tree_at(board, 0, favour_own_stones_neighbour, planes="tactical")
        tree.run(1)
        assert [tree.candidates()[0].move] == points("B2", 5)


@pytest.mark.parametrize("planes", ["history17", "reading"])
def test_the_cache_answers_for_a_position_reached_in_another_order(planes):
    tree = SearchTree(5, scrambled_outputs, 10, new_cache(25, 1))
    tree.set_agent(SearchConfig(root="puct"), "Y", planes)
    for line, hits in (("A1 B2 C3", 0), ("C3 B2 A1", 1), ("C3 B2 A1 pass pass", 1), ("A1 C3 B2", 1)):
        tree.set_position(Board(5, points(line, 5)), hits)
        tree.run(1)
        assert tree.arrays.search["cache_hits"] == hits


def test_a_second_pass_is_scored_exactly():
    board = Board(3, points("B2 pass", 3))
    tree = tree_at(board, 2.5)
    tree.run(300)
    passing = next(item for item in tree.candidates() if item.move == board.pass_move)
    assert passing.visits > 0
    assert passing.mover_lead == 6.5


def test_a_policy_that_loves_only_illegal_moves_still_gives_priors():
    def favour_occupied(packed):
        outputs = np.full((len(packed), 12), -1e4, np.float32)
        outputs[:, 4], outputs[:, -2:] = 1e4, 1
        return outputs

    tree = tree_at(Board(3, [4]), 0, favour_occupied)
    tree.run(20)
    assert math.fsum(item.prior for item in tree.candidates()) == pytest.approx(1)


def test_the_smallest_board_and_a_full_tree_end_the_search():
    tree = tree_at(Board(2), 0.5, max_nodes=200)
    tree.run(20_000, batch=8)
    assert tree.visits == 20_000 or tree.free_nodes == 0


def test_barred_moves_are_not_searched():
    tree = tree_at(Board(3), 0)
    tree.bar_moves(BLACK, range(1, 10), 1)
    tree.run(50)
    assert [item.move for item in tree.candidates()] == [0]


def test_caution_prefers_a_better_value_once_it_has_some_visits():
    most_visited, lucky, better = (150, 0.50), (1, 0.60), (60, 0.53)
    for caution, best in ((0, most_visited), (0.15, better)):
        assert max(most_visited, lucky, better, key=lambda move: rank_of_move(*move, caution)) == best
