import contextlib
import json
import math
import time

import psutil
import pytest

from sai_common.config.loading import new_config, validate
from sai_common.go.records.sgf import read_sgf
from sai_common.run.curves import curve_generations
from sai_common.run.identity import settings_id
from sai_common.run.status import Evaluation, TrainerStatus
from sai_common.strength.ledger import Ledger
from sai_services.scheduler.budget import games_left
from tests.support.cluster import Cluster
from tests.support.processes import sai, sai_json, wait_until

TRAINER = TrainerStatus(
    games=100, nodes=50_000, positions=2000, steps=10, samples=2560, window_positions=1, net_size="1x8"
)


@pytest.mark.parametrize(
    ("budget", "games"),
    [
        ({}, math.inf),
        ({"games": 130}, 30),
        ({"nodes": 100_000}, 102),
        ({"nodes": 100_000, "games": 130}, 30),
        ({"nodes": 50_000, "games": 130}, 0),
        ({"steps": 20}, 0),  # the stored positions already pay for them
        ({"steps": 46}, 103),
    ],
)
def test_the_scheduler_asks_for_the_games_that_the_budget_pays_for(budget, games):
    config = new_config(None, {"budget": budget, "training": {"uses_per_position": 3}})
    assert games_left(TRAINER, config) == games


def test_a_budget_waits_for_the_trainer_s_totals():
    assert games_left(TrainerStatus(), new_config(None, {"budget": {"games": 5}})) == 0


@pytest.mark.parametrize("preset", ["default", "paper", "gpu"])
def test_every_process_names_the_settings_alike(preset):
    config = new_config(preset, {})
    stored = json.loads(config.model_dump_json())
    assert settings_id(config.model_dump()) == settings_id(stored)
    assert settings_id(validate(stored | {"worker": {"games": 3}}).model_dump()) == settings_id(stored)
    assert settings_id(stored | {"budget": {"games": 3}}) != settings_id(stored)


def test_a_curve_is_even_in_steps_and_reuses_the_scores_that_are_near():
    entries = [
        {"generation": number, "steps": number**2, "nodes": 0, "games": 0, "positions": 0, "seconds": 0}
        for number in range(1, 21)
    ]
    curve = curve_generations(range(21), entries, 4)
    assert curve == [0, 10, 14, 17, 20]
    scores = [
        Evaluation(net="", generation=number, nodes=0, panel=panel, score=0, margin=0, maximum=1, games=2)
        for number, panel in ((1, "a"), (11, "a"), (17, "b"), (19, "a"))
    ]
    assert Ledger(evaluations=scores).gaps(curve, "a") == [0, 14, 17, 20]


@pytest.mark.faults
@pytest.mark.usefixtures("kernels")
def test_a_cluster_finishes_rests_and_goes_on(redis_server, tmp_path):
    (tmp_path / "start.sgf").write_text("(;SZ[5]AB[aa][ee]PL[W])")
    settings = {
        "budget.steps": 30,
        "selfplay.start_positions": tmp_path / "start.sgf",
        "gating.enabled": "true",
    }
    settings |= {"gating.min_games": 2, "gating.max_games": 4, "selfplay.start_position_share": 1}
    with contextlib.closing(Cluster(tmp_path, redis_server.url, settings)) as cluster:
        cluster.start_all().wait_for(lambda status: status.get("finished"), "the end")
        finished = cluster.status()
        assert (finished["steps"], finished["panel_generation"]) == (30, 4)
        assert (
            cluster.metric("scheduler", "sai_finished")
            == cluster.metric("scheduler", "sai_budget_spent")
            == 1
        )

        sai("export", redis_server.url, tmp_path / "games.sgf", "--last=1000000")
        last = read_sgf(tmp_path / "games.sgf", finished["games"])
        assert last.text("GN") == cluster.stored_ids()[-1]
        assert [move.point for move in last.steps[:3]] == [4, 25, 20]

        processes = [psutil.Process(process.pid) for process in cluster.processes.values()]
        before_s = sum(sum(process.cpu_times()[:2]) for process in processes)
        time.sleep(3)
        assert sum(sum(process.cpu_times()[:2]) for process in processes) - before_s < 1.5
        assert cluster.status() == finished

        (tmp_path / "start.sgf").unlink()
        cluster.terminate("scheduler")
        cluster.settings["budget.steps"] = 40
        cluster.start("scheduler")
        cluster.wait_for(lambda status: status["finished"] and status["steps"] == 40, "the second end")
        assert len(set(cluster.stored_ids())) == cluster.status()["games"]

        for name in ("scheduler", "trainer", "evaluator"):
            cluster.terminate(name)
        lent = wait_until(
            lambda: (status := sai_json("status", redis_server.url))["services"] and status, "workers"
        )
        assert not lent["live"]
