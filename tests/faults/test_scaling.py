import contextlib
import os
import sys

import msgpack
import psutil
import pytest

from sai_common.run.store import read_last_games
from sai_services.remote.reading import read_snapshot
from tests.support.cluster import Cluster
from tests.support.processes import running

pytestmark = pytest.mark.faults


def test_workers_that_are_replaced_again_and_again_lose_under_2_percent(redis_server, tmp_path, kernels):
    """Each lives for less than a game takes."""
    settings = {"board": 9, "search.visits": 64, "worker.games": 64, "evaluation.compute_share": 0}
    settings |= {"budget.games": 64, "branching.rule": "off", "bus.reclaim_seconds": 60}
    with contextlib.closing(Cluster(tmp_path, redis_server.url, settings)) as cluster:
        cluster.start_all()
        played, lives = 0, 0
        while lives == 0 or redis_server.client.xlen("sai:jobs"):
            cluster.wait_for(
                lambda _: (
                    cluster.metric("worker", "sai_playouts_total") > 30_000
                    or cluster.metric("worker", "sai_playouts_total")
                    > 0
                    == redis_server.client.xlen("sai:jobs")
                ),
                "some moves",
            )
            cluster.terminate("worker")
            played, lives = played + cluster.event("worker", "jobs handed back")["playouts"], lives + 1
            cluster.start("worker")
        cluster.wait_for(lambda status: status["finished"], "the end")
    games = read_last_games(cluster.run / "trainer" / "games", 10**6, pytest.fail)
    surplus = [msgpack.unpackb(fields[b"m"]) for _, fields in redis_server.client.xrange("sai:games")]
    kept = {game["id"]: game["playouts"] for game in surplus} | {game.id: game.playouts for game in games}
    assert lives >= 3 and 0.98 * played <= sum(kept.values()) <= played
    assert all(len(game.policies) > len(game.plies) / 8 for game in games)


def test_a_starved_worker_asks_for_cores_and_does_not_look_idle(redis_server, tmp_path, kernels):
    pinned = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
    with contextlib.ExitStack() as stack:
        stack.callback((cluster := Cluster(tmp_path, redis_server.url, {"search.visits": 64})).close)
        for name in ("scheduler", "trainer", "inference", "worker"):
            cluster.start(name, prefix=pinned if name in ("worker", "inference") else ())
        cluster.wait_for(lambda status: status["games"], "a game")
        for _ in range(3):
            stack.enter_context(
                running([*pinned, sys.executable, "-c", "while True: pass"], tmp_path / "log")
            )
        cluster.wait_for(
            lambda _: read_snapshot(redis_server.url, "sai").status().limit == "cpu", "the verdict"
        )
        worker = psutil.Process(cluster.processes["worker"].pid)
        used = worker.cpu_percent(10) / 100
        assert cluster.metric("worker", "sai_worker_load") > 1.5 * used
