import numpy as np
import pytest

from sai_common.config.loading import new_config
from sai_common.games.game import POLICY_UNIT
from sai_common.games.job import Job
from sai_common.go.board import Board, add_random_moves
from tests.search import reference_gumbel
from tests.support.nets import play_jobs, scrambled_outputs

KOMI, SAMPLED_MOVES, COMPARED_MOVES = 0.5, 3, 6


@pytest.mark.parametrize(("size", "opening"), [(3, 4), (5, 6), (7, 0)])
@pytest.mark.parametrize(
    "search",
    [
        {"visits": 32},
        {"visits": 3, "gumbel_moves": 8},
        {"visits": 25, "gumbel_moves": 6, "gumbel_scale": 0.1},
        {"visits": 50, "gumbel_moves": 16, "agent_lambda": 0, "margin_weight": 0, "gumbel_scale": 0.3},
    ],
    ids=["default", "fewer visits than moves", "uneven halves", "wide"],
)
def test_self_play_agrees_with_plain_python_move_for_move(size, opening, search):
    plain = {"random_symmetry": False, "reuse_tree": False, "sampled_moves": opening + SAMPLED_MOVES}
    selfplay = {
        "settled_search_share": 1,
        "pass_tolerance": 0,
        "no_pass_per_point": 0,
        "move_cap_per_point": 5,
    }
    settings = {"board": size, "net": {"planes": "history17"}, "search": search | plain, "selfplay": selfplay}
    config, moves = (
        new_config(None, settings),
        add_random_moves(size, [], opening, np.random.default_rng(size)),
    )
    [game], _ = play_jobs(config, [Job(id="one", moves=moves, komi=KOMI)])
    board, uniform = Board(size, moves), np.random.RandomState(1).random  # as `play_jobs` seeds the kernels
    for ply, (move, policy) in enumerate(
        zip(game.plies["move"][:COMPARED_MOVES], game.policies, strict=False)
    ):
        expected = reference_gumbel.search(board, KOMI, config.search, scrambled_outputs, uniform)
        assert move == (expected.sampled if ply < SAMPLED_MOVES else expected.best)
        shares = [expected.policy.get(one, 0) for one in range(len(policy))]
        assert policy / POLICY_UNIT == pytest.approx(shares, abs=1e-3)
        board.play(move)
    assert board.ply >= opening + 2
