"""The services on separate hosts, with Redis over TCP and a password."""

import contextlib
import subprocess
import time

import pytest

from sai_common.run.store import read_last_games
from tests.support.cluster import Cluster
from tests.support.hosts import Hosts
from tests.support.processes import running, tool

pytestmark = [pytest.mark.faults, pytest.mark.usefixtures("kernels")]
PLACES = {"scheduler": "control", "evaluator": "control", "branch_selector": "control"}
PLACES |= {"trainer": "trainer", "inference": "inference", "worker": "near"}
EXTRA_WORKERS = {"worker#2": "near", "worker#3": "far", "worker#4": "far"}


def test_workers_come_and_go_and_a_host_is_cut_off(tmp_path):
    with contextlib.ExitStack() as stack:
        hosts = stack.enter_context(
            contextlib.closing(Hosts("redis", "control", "trainer", "inference", "near", "far"))
        )
        redis = [
            tool("redis-server"),
            "--bind",
            hosts.address("redis"),
            "--requirepass",
            "secret",
            "--save",
            "",
        ]
        stack.enter_context(running([*hosts.on("redis"), *redis], tmp_path / "redis.log", cwd=tmp_path))
        url = f"redis://{hosts.address('redis')}:6379"
        cluster = stack.enter_context(
            contextlib.closing(Cluster(tmp_path, url, environment={"SAI_REDIS_PASSWORD": "secret"}))
        )
        histories = []

        def wait_for_games_from(names):
            instances = {cluster.event(name, '"started"')["instance"] for name in names}
            folder, known = cluster.run / "trainer" / "games", set(histories[-1] if histories else ())

            def has_come(_):
                return instances <= {
                    game.worker
                    for game in read_last_games(folder, 500, lambda _: None)
                    if game.id not in known
                }

            cluster.wait_for(has_come, f"games from {names}")
            counted = cluster.status()["games"]
            histories.append(cluster.stored_ids())
            assert len(histories[-1]) >= counted

        for name, host in PLACES.items():
            cluster.start(name, prefix=hosts.on(host), options=["--set=service.host=0.0.0.0"])
        wait_for_games_from(["worker"])
        assert cluster.event("inference", "runs on")["leaves"].startswith(
            f"redis://{hosts.address('inference')}:"
        )
        command = [*hosts.on("redis"), tool("redis-cli"), "-h", hosts.address("redis"), "-a", "secret"]
        assert subprocess.check_output([*command, "keys", "sai:replies:*"]).strip() == b""
        for name, host in EXTRA_WORKERS.items():
            cluster.start(name, prefix=hosts.on(host))
        wait_for_games_from(["worker", *EXTRA_WORKERS])
        hosts.set_cut_off("far", True)
        cluster.event("worker#3", "Redis failed")
        time.sleep(
            cluster.settings["bus.reclaim_seconds"]
        )  # its jobs go to the others, and so are played twice
        histories.append(cluster.stored_ids())
        wait_for_games_from(["worker", "worker#2"])
        hosts.set_cut_off("far", False)
        wait_for_games_from(["worker#3", "worker#4"])
        for name in EXTRA_WORKERS:
            cluster.terminate(name)
        cluster.wait_for_progress()
        cluster.terminate("trainer")
        stored = cluster.stored_ids()
        assert all(stored[: len(history)] == history for history in histories)
        assert len(set(stored)) == len(stored) == cluster.status()["games"]
