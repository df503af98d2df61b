import contextlib

import pytest

from sai_common.run.locate import open_net
from tests.support.cluster import Cluster
from tests.support.processes import TINY, sai, sai_json, set_options, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("kernels")]
RUINOUS = {"training.learning_rate": 1, "training.generation_steps": 40, "training.uses_per_position": 6}
USUAL_NET = {"net.blocks": 3, "net.channels": 32}  # a tiny one only stops learning


def test_a_run_that_blows_up_says_so_keeps_its_net_and_resumes_at_a_lower_rate(tmp_path):
    train = "train", "--dir", tmp_path / "run", "--board=5"
    sai(*train, "--steps=60", *set_options(TINY | {"training.uses_per_position": 6}))
    sound = sai_json("status", tmp_path / "run")
    failed = sai(*train, "--steps=200", *set_options(RUINOUS), check=False)
    assert (failed.returncode, "finished:" in failed.stdout) == (2, False)
    status = sai_json("status", tmp_path / "run")
    assert failed.stderr == f"sai: {status['failure']}\n"
    assert "training.learning_rate below 1" in status["failure"]
    assert (status["finished"], status["steps"], open_net(tmp_path / "run").hash) == (False, 60, sound["net"])
    assert "preset, failed" in sai("status", tmp_path / "run").stdout
    sai(*train, "--set=training.learning_rate=0.002")
    status = sai_json("status", tmp_path / "run")
    assert (status["finished"], status["steps"], status["failure"]) == (True, 200, None)


def test_on_a_cluster_a_failed_run_rests_and_no_service_ends(redis_server, tmp_path):
    sound = USUAL_NET | {"training.uses_per_position": 6}
    with contextlib.closing(Cluster(tmp_path, redis_server.url, sound).start_all()) as cluster:
        cluster.wait_for(lambda status: status["generation"] > 12, "a net that has something to lose")
        cluster.terminate("scheduler")
        cluster.settings |= RUINOUS
        cluster.start("scheduler")
        cluster.wait_for(lambda status: status.get("failure"), "the failure")
        wait_until(lambda: cluster.metric("scheduler", "sai_failed") == 1, "the metric")
        assert cluster.metric("scheduler", "sai_needed") == 0
        assert cluster.event("trainer", "training has failed")["reason"] == cluster.status()["failure"]
        wait_until(lambda: not redis_server.client.xlen("sai:jobs"), "the last games")
        cluster.wait_for(lambda status: abs(status["fair_komi"]) < 25, "a sound net")
