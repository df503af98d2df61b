import contextlib

import pytest

from tests.support.cluster import Cluster
from tests.support.processes import RedisServer


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("redis")
    with contextlib.closing(
        RedisServer(folder, "--appendonly", "yes", "--maxmemory-policy", "noeviction")
    ) as redis:
        yield redis


@pytest.fixture(scope="module")
def started_cluster(tmp_path_factory, server, kernels):
    with contextlib.closing(
        Cluster(tmp_path_factory.mktemp("cluster"), server.url, {"bus.max_waiting_games": 300})
    ) as cluster:
        cluster.start_all().wait_for_progress()
        yield cluster


@pytest.fixture
def cluster(started_cluster):
    """After each test: training goes on, every counted game is still stored, and none counts twice."""
    counted = started_cluster.status()["games"]
    before = started_cluster.stored_ids()
    assert len(before) >= counted
    yield started_cluster
    started_cluster.wait_for_progress()
    counted = started_cluster.status()["games"]
    after = started_cluster.stored_ids()
    assert after[: len(before)] == before
    assert len(set(after)) == len(after) >= counted
    started_cluster.wait_for(lambda status: status["games"] >= len(after), "the count to catch up")
