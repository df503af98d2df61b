import contextlib

import pytest

from sai_common.base.files import read_document, write_document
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
