import contextlib

from sai_common.files import read_document, write_document
from sai_common.strength.panel import read_panel, shipped_panel
from tests.support.cluster import Cluster
from tests.support.processes import wait_until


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
