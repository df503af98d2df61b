import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.config.loading import new_config, resumed_config
from sai_common.games.job import Job
from sai_common.run import schedule
from sai_common.search.state import new_cache
from sai_common.selfplay.table import Table
from sai_services.scheduler import fleet
from sai_services.trainer.optimiser import learning_rate
from sai_services.trainer.samples import make_samples
from sai_services.worker import memory
from tests.support import presence
from tests.support.nets import scrambled_outputs

CONFIG = new_config(None, {"board": 9})
UNTIED = new_config(None, {"board": 9, "net": {"tied": False}})
FIRST_VISITS = CONFIG.search.visits


def visits_over_time(playouts_per_second, config=CONFIG):
    """A model of a run whose trainer takes 100 positions a second, and whose lag throttles the workers."""
    visits, backlog, found = config.search.visits, 0.0, []
    for capacity in playouts_per_second:
        lag = backlog / 40_000
        playouts = capacity * min(max(2 - lag, 0), 1)
        visits = fleet.next_visits(visits, config.search.visits, fleet.Flow(playouts, 100, lag), 1, config)
        backlog = max(
            0.0, backlog + 1.3 * playouts / visits - 100
        )  # cheaper positions than the scheduler assumes
        found.append((visits, playouts))
    return np.array(found).T


def test_visits_follow_the_fleet_smoothly_and_come_back():
    visits, playouts = visits_over_time([1000] * 50 + [30_000] * 1000 + [1000] * 600, UNTIED)
    assert visits[49] == visits[-1] == UNTIED.search.visits
    assert playouts[600:1050].min() == 30_000
    assert visits[1049] == pytest.approx(390, rel=0.05)
    assert np.abs(np.diff(np.log(visits))).max() <= 0.0501
    assert visits_over_time([10**7] * 300)[0].max() == CONFIG.selfplay.max_visits


def test_whoever_sets_the_visits_gets_them():
    own = {"search": {"visits": 20}}
    for config in (new_config(None, own), resumed_config(CONFIG, own)):
        assert set(visits_over_time([10**6] * 20, config)[0]) == {20} == {schedule.visits(10**8, config)}
    assert (
        schedule.visits(10**8, new_config(None, own | {"selfplay": {"visit_growth_positions": 10**8}})) == 28
    )


def test_a_default_run_grows_by_itself_and_a_head_start_carries_it_on():
    def state(positions, config):
        steps = int(positions * config.training.uses_per_position / config.training.batch_size)
        blocks, channels = schedule.net_size(positions, config)
        rate = learning_rate(steps, 10**6, config.training)
        return [
            blocks * channels**2,
            schedule.visits(positions, config),
            schedule.window_size(positions, config),
            -rate,
        ]

    assert (
        np.diff([state(positions, CONFIG) for positions in (10**5, 2 * 10**6, 7 * 10**6)], axis=0) > 0
    ).all()
    later = new_config(None, {"board": 9, "training": {"head_start_positions": 2 * 10**6}})
    assert state(0, later) == pytest.approx(state(2 * 10**6, CONFIG), rel=1e-3)


def test_games_in_play_are_capped_over_the_fleet_and_shared_fairly():
    slots = [1024] * 16
    usable = fleet.usable_slots(slots, 10**6, 50 * 10**6, CONFIG)
    steps = usable * 50 * CONFIG.training.uses_per_position / CONFIG.training.batch_size
    assert steps == pytest.approx(CONFIG.selfplay.max_game_steps, rel=0.01)
    assert usable / 16 < fleet.fair_share(usable, slots) < usable / 12
    assert fleet.fair_share(2048, slots[:2]) is None


@pytest.mark.parametrize(
    ("worker", "inference", "lag", "bus", "stage"),
    [
        (0.95, 0.5, 0, 0.1, "workers"),
        (0.2, 0.95, 0.5, 0.1, "inference"),
        (0.2, 0.95, 1.5, 0.1, "trainer"),
        (0.5, 0.5, 0, 0.9, "bus"),
        (0.2, 0.3, 0, 0.1, "workers"),
    ],
)
def test_the_limit_is_the_busiest_stage(worker, inference, lag, bus, stage):
    processes = [
        presence.worker(load=worker),
        presence.inference_server(inference, bus),
        presence.process("trainer"),
    ]
    assert fleet.limiting_stage(processes, lag) == stage


@given(st.integers(FIRST_VISITS, 800), st.integers(1, 2048))
def test_a_worker_s_trees_fit_its_budget(wanted, games):
    config, budget = new_config(None, {"search": {"visits": FIRST_VISITS}}), 300 * 2**20
    tree_bytes = memory.node_bytes(49) * 2 * memory.visits_that_fit(wanted, games, budget, config)
    assert games * tree_bytes <= budget
    assert (
        memory.visits_that_fit(wanted, memory.games_that_fit(wanted, budget, config), budget, config)
        == wanted
    )


def test_games_in_play_follow_the_visits_up_and_down():
    config = new_config(None, {"board": 5, "search": {"visits": 4}, "selfplay": {"settled_search_share": 1}})
    table, games, capacities = Table(config, 6, new_cache(25, 0)), [], []
    for index in range(6):
        table.start(Job(id=str(index), komi=0.5))
    while table.playing:
        parts = table.gather()
        table.set_visits(60 if len(capacities) % 150 < 120 else 4)
        table.release_nodes()
        capacities.append(table._slots.nodes.shape[1])
        assert (
            table._slots.searches["node_count"].max(where=table._slots.games["status"] == 1, initial=0)
            <= capacities[-1]
        )
        if parts:
            table.absorb([scrambled_outputs(parts[0][1])])
        games += [game for _, game in table.take_finished()]
    assert all(len(make_samples(game, config)) and game.playouts > 5 * len(game.plies) for game in games)
    assert max(capacities) > 120
    assert min(np.diff(capacities)) < 0
