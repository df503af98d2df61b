import shutil
import signal
import time

import pytest

from tests.support.processes import fetch, wait_until

pytestmark = pytest.mark.faults


def test_a_restart_with_its_data(cluster, server):
    server.close()
    wait_until(lambda: not fetch(cluster.port("worker"), "/readyz"), "the worker to notice")
    assert fetch(cluster.port("worker"), "/healthz")
    server.start()


def test_a_restart_without_its_data(cluster, server):
    server.close()
    shutil.rmtree(server.folder)
    server.folder.mkdir()
    server.start()
    scored = cluster.status()["generation"]
    cluster.wait_for(lambda status: (status["panel_generation"] or 0) > scored, "evaluation to go on too")


def test_out_of_memory(cluster, server):
    server.client.config_set("maxmemory", 1)
    wait_until(
        lambda: server.client.info("errorstats").get("errorstat_OOM", {}).get("count", 0) > 30, "refusals"
    )
    time.sleep(5)
    server.client.config_set("maxmemory", 0)
    assert all(process.poll() is None for process in cluster.processes.values())


def test_frozen_for_30_seconds(cluster, server):
    server.process.send_signal(signal.SIGSTOP)
    time.sleep(30)
    alive = [fetch(cluster.port(name), "/healthz") for name in cluster.processes]
    server.process.send_signal(signal.SIGCONT)
    assert all(alive)


def test_a_redis_that_games_have_filled_empties_when_the_trainer_returns(cluster, server):
    for name in ("trainer", "branch_selector"):
        cluster.terminate(name)
    cluster.wait_for(lambda _: server.client.xlen("sai:games") >= 300, "games to pile up")
    [(_, game)] = server.client.xrange("sai:games", count=1)
    for _ in range(3000):
        server.client.xadd("sai:games", game)
    limit = (
        server.client.info("memory")["used_memory"] - server.client.memory_usage("sai:games", samples=0) // 4
    )
    server.client.config_set("maxmemory", limit)
    try:
        assert "CONFIG SET maxmemory" in cluster.event("scheduler", "Redis is full")["event"]
        for name in ("trainer", "branch_selector"):
            cluster.start(name)
        cluster.wait_for(lambda _: server.client.xlen("sai:games") < 300, "the games to be read")
        cluster.wait_for_progress()
    finally:
        server.client.config_set("maxmemory", 0)
