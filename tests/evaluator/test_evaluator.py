import contextlib

import pytest

from sai_common.base.files import read_document, write_document
from sai_common.net.file import read_net
from sai_common.net.sharpness import Sharpness
from sai_common.run.paths import RunPaths
from sai_common.strength.panel import Panel, read_panel, shipped_panel
from tests.support.cluster import Cluster
from tests.support.processes import wait_until


@pytest.mark.slow
def test_an_evaluator_over_its_share_still_supplies_the_nets_of_its_games(redis_server, tmp_path):
    keys = [f"sai:net:{net.hash}" for net in read_panel(shipped_panel(7)).members]
    settings = {"board": 7, "evaluation.panel": "auto"}
    with contextlib.closing(Cluster(tmp_path, redis_server.url, settings)) as cluster:
        for name in ("scheduler", "trainer", "evaluator"):
            cluster.start(name)
        wait_until(lambda: redis_server.client.exists(*keys), "the first match")
        cluster.terminate("evaluator")
        state = cluster.run / "evaluator" / "state.json"
        write_document(state, read_document(state) | {"playouts": 10**9})
        assert redis_server.client.delete(*keys) > 0  # as when they expire while a run is stopped
        cluster.start("evaluator")
        wait_until(lambda: redis_server.client.exists(*keys) == len(keys), "the nets to return")


@pytest.mark.slow
def test_a_run_keeps_its_panel_when_a_newer_one_is_shipped(redis_server, tmp_path):
    settings = {"board": 7, "evaluation.panel": "auto"}
    shipped = read_panel(shipped_panel(7))
    first = Panel(shipped.rules, shipped.members[:2], shipped.weights[:2])
    with contextlib.closing(Cluster(tmp_path, redis_server.url, settings)) as cluster:
        state = cluster.run / "evaluator" / "state.json"
        cluster.start("scheduler")
        cluster.event("scheduler", '"started"')
        first.save(state.parent / "panels" / first.id)
        write_document(state, {"panel": first.id, "panel_setting": "auto", "anchor": first.members[0].hash})
        for name in ("trainer", "evaluator"):
            cluster.start(name)
        wait_until(lambda: read_document(state).get("matches"), "the first matches")
        assert read_document(state)["panel"] == first.id
        opponents = {match["second"]["net"] for match in read_document(state)["matches"]}
        assert opponents == {net.hash for net in first.members}


@pytest.mark.slow
def test_a_run_s_nets_carry_the_sharpness_of_its_match_games(redis_server, tmp_path):
    settings = {"board": 5, "evaluation.panel": "own", "evaluation.own_panel_size": 2}
    settings |= {"evaluation.compute_share": 0.5, "evaluation.games": 40, "training.learning_rate": 1e-6}
    with contextlib.closing(Cluster(tmp_path, redis_server.url, settings)) as cluster:
        cluster.start_all()
        best = RunPaths(cluster.run).best_net
        wait_until(lambda: best.exists() and not Sharpness.of(read_net(best)).is_rough, "a calibrated net")
        assert Sharpness.of(read_net(best)).band_logit != Sharpness().band_logit
