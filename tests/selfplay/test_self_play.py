import numpy as np
import pytest

from sai_common.base.errors import SaiError
from sai_common.bus.messages import decode, encode
from sai_common.config.loading import from_assignments, new_config
from sai_common.games.game import POLICY_UNIT
from sai_common.games.job import Job
from sai_common.go.board import Board
from sai_common.run.store import Totals
from sai_common.search.state import new_cache
from sai_common.selfplay.table import Table
from sai_services.branch_selector.rule import branch_chances, choose_branches
from sai_services.scheduler.fleet import usable_slots
from sai_services.scheduler.jobs import draw_komi, jobs_wanted, new_game
from sai_services.trainer.samples import black_lead_targets, is_held_out, make_samples
from tests.support.boards import points
from tests.support.nets import play_jobs, scrambled_outputs, some_games


def config_of(*assignments, preset=None, board=5):
    return new_config(preset, from_assignments(["search.visits=8", *assignments]) | {"board": board})


def constant(mover_alpha_of, beta=1.0):
    """A net on history planes with a flat policy. `mover_alpha_of` takes whether White is to move."""

    def evaluate(packed):
        outputs = np.zeros((len(packed), packed.shape[1] + 2), np.float32)
        outputs[:, -2], outputs[:, -1] = mover_alpha_of(packed[:, -1]), beta
        return outputs

    return evaluate


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("board", [2, 3, 5, 9])
def test_games_are_legal_capped_and_rightly_counted(preset, board):
    config = config_of(preset=preset, board=board)
    for game in some_games(config, 3):
        final = Board(board, game.moves)
        assert final.passes == 2 or len(game.moves) == config.move_cap
        assert game.black_area_lead == final.black_area_lead()
        assert len(make_samples(game, config)) == len(game.policies) > 0


def test_a_game_on_the_largest_board_ends():
    config = config_of("search.visits=2", "net.planes=history17", board=19)
    [game], _ = play_jobs(config, [Job(id="large", komi=7.5)], constant(lambda white: 0))
    assert Board(19, game.moves).black_area_lead() == game.black_area_lead


def test_an_untrained_net_cannot_pass_early():
    def love_passing(packed):
        outputs = scrambled_outputs(packed)
        outputs[:, 25] = 50
        return outputs

    config = config_of()
    games, _ = play_jobs(config, [Job(id=str(index), komi=7.5) for index in range(5)], love_passing)
    assert min(game.moves.index(25) for game in games) == int(config.selfplay.no_pass_per_point * 25)


@pytest.mark.parametrize(("preset", "komi"), [("default", 3.0), ("paper", 3.5)])
def test_a_job_without_komi_gets_the_even_one(preset, komi):
    config = config_of("net.planes=history17", preset=preset)
    [game], _ = play_jobs(
        config, [Job(id="even", moves=[12])], constant(lambda white: np.where(white, -3.1, 3.1))
    )
    assert game.komi == komi


def test_false_resignations_are_measured_in_games_played_out():
    black_is_lost = constant(lambda white: np.where(white, 30, -30))
    jobs = [Job(id=str(index), komi=-24.5, may_resign=index < 2) for index in range(12)]
    games, _ = play_jobs(config_of("search.agent_lambda=0", preset="paper"), jobs, black_is_lost)
    totals = Totals()
    for game in games:
        totals.add(game)
    assert [(game.black_area_lead, game.black_score) for game in games[:2]] == [(None, 0.0)] * 2
    assert totals.resignations == 2
    assert totals.false_resignations == sum(game.black_score == 1 for game in games if game.resigner == 1) > 0
    assert not make_samples(games[0], config_of(preset="paper"))["is_counted"].any()


def test_noise_varies_games_that_would_else_be_equal():
    def distinct_games(noise_share):
        settings = (
            "search.sampled_moves=0",
            "search.random_symmetry=false",
            f"search.noise_share={noise_share}",
        )
        return len({tuple(game.moves) for game in some_games(config_of(*settings, preset="paper"), 6)})

    assert distinct_games(0) == 1 < distinct_games(0.25)


def test_cache_hits_and_reused_visits_are_not_evaluations():
    asked = []

    def evaluate(packed):
        asked.append(len(packed))
        return scrambled_outputs(packed)

    jobs = [Job(id=str(komi), komi=komi) for komi in range(-3, 4)]
    games, table = play_jobs(
        config_of("search.visits=40", preset="paper", board=3), jobs, evaluate, cache_mb=1
    )
    work = table.work()
    assert work.evaluations == sum(asked) == sum(game.evaluations for game in games)
    assert work.cache_hits > 0
    assert work.evaluations + work.cache_hits <= work.playouts < 40 * sum(len(game.plies) for game in games)


@pytest.mark.parametrize("root", ["puct", "gumbel"])
def test_games_stay_sound_when_the_visits_fall(root):
    config = config_of(f"search.root={root}", "selfplay.settled_search_share=1")
    table, games = Table(config, 8, new_cache(config.points, 0)), []
    table.set_visits(200)
    for index in range(8):
        table.start(Job(id=str(index), komi=0.5))
    for _ in range(20):
        table.absorb([scrambled_outputs(planes) for _, planes in table.gather()])
    table.set_visits(4)
    while table.playing:
        if parts := table.gather():
            table.absorb([scrambled_outputs(planes) for _, planes in parts])
        games += [game for _, game in table.take_finished()]
    for game in games:
        assert game.policies.sum(axis=1) / POLICY_UNIT == pytest.approx(1, abs=1e-3)


def test_an_illegal_job_is_refused():
    with pytest.raises(SaiError, match="move 2 of job bad is illegal"):
        play_jobs(config_of(), [Job(id="bad", moves=[3, 3])])


def test_komi_follows_the_sigmoid_and_centres_on_plus_alpha():
    rng, config = np.random.default_rng(0), config_of(preset="paper", board=7)
    komis = np.array([draw_komi(9.0, 0.5, config, rng) for _ in range(5000)])
    assert (komis % 1 == 0.5).all()
    for komi in (5, 9, 12):
        assert (komis < komi).mean() == pytest.approx(1 / (1 + np.exp(-0.5 * (komi - 9))), abs=0.02)


def test_a_share_of_games_may_not_resign():
    rng, config = np.random.default_rng(0), config_of(preset="paper")
    assert np.mean([new_game(9, 1, config, rng).may_resign for _ in range(2000)]) == pytest.approx(
        0.8, abs=0.03
    )


def test_the_offer_grows_with_workers_and_falls_with_the_trainer_s_lag():
    assert jobs_wanted(800, 0) > jobs_wanted(100, 0) > jobs_wanted(100, 1.5) > jobs_wanted(100, 2) == 0


def test_a_young_run_plays_few_games_at_once():
    config = config_of("selfplay.slow_start_games=10")
    assert [usable_slots([500, 500], stored, 10 * stored, config) for stored in (0, 1000, 10**6)] == [
        20,
        100,
        1000,
    ]
    assert usable_slots([500], 0, 0, config_of(preset="paper")) == 500


@pytest.mark.parametrize(("tolerance", "passes"), [(0.45, True), (0, False)])
def test_a_player_passes_rather_than_fill_its_own_territory(tolerance, passes):
    def knows_the_count_and_hates_passing(packed):
        outputs = constant(lambda white: np.where(white, -5, 5), beta=0.55)(packed)
        outputs[:, 25] = -30
        return outputs

    config = config_of("net.planes=history18", f"selfplay.pass_tolerance={tolerance}")
    walls = Job(id="walls", moves=points("C1 D1 C2 D2 C3 D3 C4 D4 C5 D5", 5), komi=0.5)
    [game], _ = play_jobs(config, [walls], knows_the_count_and_hates_passing)
    assert (game.plies["move"].tolist() == [25, 25]) == passes


def test_a_branch_starts_where_its_komi_was_judged_and_trains_only_from_there():
    config = config_of("branching.probability=0.5", "branching.random_move_share=0", preset="paper")
    [game] = some_games(config, 1)
    branches = choose_branches(game, config)
    assert len(branches) == 3
    assert branches == choose_branches(game, config)
    for job, branch in zip(branches, play_jobs(config, branches)[0], strict=True):
        assert job.moves == game.moves[: len(job.moves)] == branch.opening
        assert job.komi == 0.5 + np.floor(game.plies["black_alpha"][len(job.moves)])
        assert len(make_samples(branch, config)) == len(branch.moves) - len(job.moves)
        assert all(is_held_out(branch, share) == is_held_out(game, share) for share in np.linspace(0, 1, 50))


@pytest.mark.parametrize(("board", "most_moves"), [(5, 2), (19, 30)])
def test_some_branches_start_with_stray_stones_at_evened_komi(board, most_moves):
    shares = "branching.random_move_share=0.2", "branching.stray_stone_share=0.5"
    config = config_of("search.visits=2", "branching.probability=1", *shares, board=board)
    [game] = some_games(config, 1)
    jobs = [
        job
        for name in range(300)
        for job in choose_branches(game.model_copy(update={"id": str(name)}), config)
    ]
    counts = np.array([job.random_moves for job in jobs])
    assert np.bincount(counts.clip(max=2)) / len(jobs) == pytest.approx([0.4, 0.2, 0.4], abs=0.06)
    assert counts.max() == most_moves
    job = jobs[counts.argmax()]
    [branch], _ = play_jobs(config, [job])
    assert job.komi is None and len(branch.opening) == len(job.moves) + most_moves
    assert len(make_samples(branch, config)) == len(branch.policies)


def test_branch_rules_and_the_depth_budget():
    [game] = some_games(config_of(preset="paper"), 1)
    assert set(branch_chances(game, config_of(preset="paper").branching)[1:]) == {0.025}
    uneven = branch_chances(game, config_of("branching.rule=uneven").branching)[1:]
    lopsidedness = np.abs(game.plies["beta"] * (game.plies["black_alpha"] - game.komi))[1:]
    assert (np.diff(uneven[np.argsort(lopsidedness)]) >= 0).all()
    assert uneven.max() > 10 * uneven.min()
    assert not branch_chances(game.model_copy(update={"depth": 2}), config_of().branching).any()


def test_samples_take_the_mover_s_view():
    config = config_of(preset="paper")
    [game], _ = play_jobs(config, [Job(id="view", moves=[12], komi=4.5)])
    white, black = make_samples(game, config)[:2]
    assert (white["signed_komi"], black["signed_komi"]) == (4.5, -4.5)
    assert black["score"] == 1 - white["score"] == (game.black_area_lead > 4.5)
    assert black["ownership"].sum() == -white["ownership"].sum() == game.black_area_lead
    assert black["policy"].sum() == pytest.approx(POLICY_UNIT, abs=30)


def test_lead_targets_give_back_what_exploration_cost():
    plies = np.array(
        [(5, 2, 1), (2, 2, 1)], [("best_black_lead", "f4"), ("played_black_lead", "f4"), ("beta", "f4")]
    )
    assert black_lead_targets(plies, 1, bootstrap=0).tolist() == [4, 1]
    assert black_lead_targets(plies, 1, bootstrap=100).tolist() == [5, 2]


def test_a_gumbel_sweep_goes_to_the_net_at_once():
    asked = []

    def evaluate(packed):
        asked.append(len(packed))
        return scrambled_outputs(packed)

    config = config_of("search.visits=16", "search.gumbel_moves=4", "selfplay.settled_search_share=1")
    play_jobs(config, [Job(id="one", komi=0.5)], evaluate)
    assert asked[:7] == [1, 4, 4, 2, 2, 2, 2]  # the root, then two rounds of eight visits


@pytest.mark.parametrize("board", [5, 19])
def test_an_adjourned_game_goes_on_at_another_table_with_all_its_moves(board):
    config = config_of(board=board)
    table = Table(config, 1, new_cache(config.points, 0))
    table.start(Job(id="game", random_moves=2))
    for turn in range(30):
        if turn == 20:
            table.adjourn()
        if parts := table.gather():
            table.absorb([scrambled_outputs(parts[0][1])])
    [job] = table.unfinished()
    assert not table.is_searching and job.progress.playouts == table.work().playouts > 8
    [game], other = play_jobs(config, [decode(encode(job), Job)])
    assert (game.opening, game.komi, len(job.moves)) == (job.moves, job.komi, 2)
    assert game.ply_bytes.startswith(job.progress.ply_bytes) and game.policy_bytes.startswith(
        job.progress.policy_bytes
    )
    assert game.playouts == table.work().playouts + other.work().playouts
    assert len(make_samples(game, config)) == len(game.policies)
    with pytest.raises(SaiError, match="lacks a target"):
        other.start(
            job.model_copy(update={"progress": job.progress.model_copy(update={"policy_bytes": b""})})
        )
