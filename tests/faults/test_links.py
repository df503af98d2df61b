import asyncio
import contextlib
import time

import pytest

from sai_common.bus.connection import connected
from sai_common.bus.patience import SILENCE_S
from tests.support.cluster import Cluster
from tests.support.nets import random_net
from tests.support.processes import RedisServer, wait_until
from tests.support.relay import Relay

pytestmark = pytest.mark.faults


def test_after_a_failover_every_service_finds_the_new_master(redis_server, tmp_path, kernels):
    with contextlib.ExitStack() as stack:
        former = redis_server
        new = RedisServer(tmp_path / "new", "--replicaof", "127.0.0.1", former.port)
        stack.callback(new.close)
        stack.callback((relay := Relay(former.port)).close)
        stack.callback((cluster := Cluster(tmp_path, relay.url)).close)
        cluster.start_all().wait_for_progress()
        wait_until(lambda: new.client.info("replication")["master_link_status"] == "up", "the replica")
        relay.target_port = new.port
        new.client.replicaof("NO", "ONE")
        former.client.replicaof("127.0.0.1", new.port)
        stored, scored = cluster.stored_ids(), cluster.status()["generation"]
        cluster.wait_for_progress()
        cluster.wait_for(lambda status: (status["panel_generation"] or 0) > scored, "a new score")
        ids = cluster.stored_ids()
        assert ids[: len(stored)] == stored and len(set(ids)) == len(ids)


def test_a_large_net_crosses_a_link_of_20_megabits_both_ways(redis_server):
    net = random_net(board=19, blocks=8, channels=192)

    async def there_and_back(url):
        async with connected(url, "sai") as bus:
            await bus.offer_net(net)
            start_s = time.monotonic()
            return await bus.fetch_net(net.hash), time.monotonic() - start_s

    with contextlib.closing(Relay(redis_server.port, 20e6 / 8)) as relay:
        fetched, seconds = asyncio.run(there_and_back(relay.url))
    assert fetched.hash == net.hash and seconds > SILENCE_S
