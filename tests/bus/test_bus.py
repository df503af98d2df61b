import asyncio
from types import SimpleNamespace

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.base.urls import describe_url, with_password
from sai_common.bus.connection import Bus
from sai_common.bus.inbox import Inbox, alive_key
from sai_common.bus.messages import (
    FIELD,
    JOBS,
    LEAVES,
    NETS,
    BadMessageError,
    LeafReply,
    NetAnnouncement,
    decode,
    encode,
    reply_stream,
)
from sai_common.bus.metrics import Metrics
from sai_common.bus.tasks import cancel_all
from sai_common.config import Config
from sai_common.games.job import Job
from sai_services.inference.batcher import Batcher, Part
from sai_services.worker.leaves import LeafClient
from tests.support.bus import on_bus
from tests.support.nets import random_net


async def inbox(bus, consumer, stream=JOBS, group="worker", reclaim_seconds=60, dead=None):
    await bus.create_groups(stream)
    return Inbox(bus, stream, group, consumer, reclaim_seconds, lambda _, error: dead.append(error.kind))


async def ids(reader):
    return [delivery.message.id for delivery in await reader.read(10, block=False)]


def test_a_dead_consumer_s_jobs_go_to_another_and_finished_ones_to_nobody(redis_server):
    async def scenario(bus):
        first = await inbox(bus, "first")
        for name in "ab":
            await bus.send(JOBS, Job(id=name))
        done, _ = await first.read(2)
        await first.finish([done.entry])
        assert await ids(await inbox(bus, "patient")) == []
        second = await inbox(bus, "second", reclaim_seconds=0.05)
        assert await ids(second) == []
        await asyncio.sleep(0.1)
        assert await ids(second) == ["b"]
        assert await second.hand_back() == 1
        assert await ids(first) == ["b"]
        assert await bus.redis.xlen("test:jobs") == 1

    on_bus(redis_server, scenario)


def test_a_living_consumer_keeps_its_jobs_without_a_write_and_regains_those_it_never_saw(redis_server):
    async def scenario(bus):
        in_hand = []
        await bus.create_groups(JOBS)
        holder = Inbox(bus, JOBS, "worker", "holder", 0.05, pytest.fail, lambda: in_hand)
        rival = await inbox(bus, "rival", reclaim_seconds=0.05)
        await bus.claim(alive_key("holder"), "", 60)
        await bus.send(JOBS, Job(id="slow"))
        in_hand += [delivery.entry for delivery in await holder.read(1)]
        writes = redis_server.client.info("persistence")["rdb_changes_since_last_save"]
        await asyncio.sleep(0.1)
        assert await ids(holder) == []
        assert redis_server.client.info("persistence")["rdb_changes_since_last_save"] == writes
        await bus.send(JOBS, Job(id="lost on its way"))
        await bus.redis.xreadgroup("worker", "holder", {"test:jobs": ">"})
        for _ in range(2):
            await asyncio.sleep(0.1)
            assert await ids(rival) == []
        assert await ids(holder) == ["lost on its way"]
        await bus.redis.delete(bus.key(alive_key("holder")))
        await asyncio.sleep(0.1)
        assert await ids(rival) == ["slow", "lost on its way"]

    on_bus(redis_server, scenario)


def test_64_workers_fit_a_redis_that_could_not_keep_their_replies(redis_server):
    planes, outputs = np.zeros((256, 50), np.uint16), np.ones((256, 52), np.float32).tobytes()
    rounds = 12
    limit = redis_server.client.info("memory")["used_memory"] + 64 * rounds * len(outputs) * 2 // 3
    redis_server.client.config_set("maxmemory", limit)

    async def repeat(step):
        while True:
            await step()

    async def work(name):
        bus = Bus(redis_server.url, "test")
        client = LeafClient(SimpleNamespace(leaf_bus=bus, config=Config(), instance=name, metrics=Metrics()))
        receiving = asyncio.create_task(repeat(client.receive))
        answers = [await client.evaluate([("best", planes)]) for _ in range(rounds)]
        await cancel_all([receiving])
        await bus.close()
        return len(answers)

    async def scenario(bus):
        leaves = await inbox(bus, "server", LEAVES, "inference")

        async def answer():
            for entry, request in await leaves.read(8):
                await bus.send(
                    reply_stream(request.worker), LeafReply(id=request.id, outputs=[outputs], best=None)
                )
                await leaves.finish([entry])

        answering = asyncio.create_task(repeat(answer))
        async with asyncio.timeout(120):
            assert await asyncio.gather(*(work(str(number)) for number in range(64))) == [rounds] * 64
        await cancel_all([answering])

    on_bus(redis_server, scenario)
    assert "errorstat_OOM" not in redis_server.client.info("errorstats")


def test_a_shared_stream_keeps_a_message_until_every_group_has_finished_it(redis_server):
    async def scenario(bus):
        await bus.send(NETS, NetAnnouncement(net="0" * 16, generation=1))
        for group, left in (("scheduler", 1), ("evaluator", 0)):
            reader = await inbox(bus, group, NETS, group)
            [delivery] = await reader.read(5)
            await reader.finish([delivery.entry])
            assert await bus.redis.xlen("test:nets") == left

    on_bus(redis_server, scenario)


def test_bad_messages_are_dead_lettered_once_and_the_rest_is_delivered(redis_server):
    async def scenario(bus):
        dead = []
        reader = await inbox(bus, "reader", dead=dead)
        for data in (
            b"\xc1",
            msgpack.packb({"v": 2, "id": "x"}),
            msgpack.packb({"v": 1}),
            encode(Job(id="good")),
        ):
            await bus.redis.xadd("test:jobs", {FIELD: data})
        assert await ids(reader) == ["good"]
        assert dead == ["garbage", "version", "invalid"]
        assert (await bus.redis.xlen("test:dead_letters"), await bus.redis.xlen("test:jobs")) == (3, 1)

    on_bus(redis_server, scenario)


def test_a_reader_survives_an_emptied_redis_and_a_torn_net_is_not_used(redis_server):
    async def scenario(bus):
        reader, net = await inbox(bus, "reader"), random_net()
        await bus.redis.flushall()
        await bus.send(JOBS, Job(id="after"))
        assert await ids(reader) + await ids(reader) == ["after"]
        await bus.redis.set(f"test:net:{net.hash}", net.data[:-1])
        assert await bus.fetch_net(net.hash) is None
        assert await bus.offer_net(net)
        assert (await bus.fetch_net(net.hash)).data == net.data

    on_bus(redis_server, scenario)


@given(
    st.binary(max_size=40)
    | st.dictionaries(st.sampled_from(["v", "moves", "komi"]), st.floats()).map(msgpack.packb)
)
def test_any_junk_is_a_bad_message(data):
    with pytest.raises(BadMessageError):
        decode(data, Job)


@pytest.mark.parametrize(
    "url",
    [
        "redis://user:hunter2@127.0.0.1:1",
        "redis://:hun@ter2/?#@127.0.0.1:1",
        "redis://127.0.0.1:1?password=a@hunter2",
        with_password("redis://127.0.0.1:1", "a@hunter2"),
    ],
)
def test_a_described_url_has_no_password(url):
    assert describe_url(url) == "redis://127.0.0.1:1"


def test_a_batch_leaves_when_full_or_when_its_oldest_part_has_waited():
    batcher = Batcher(max_batch=8, max_wait_s=1.0)

    def add(net, leaves, arrival_s):
        batcher.add(Part(net, np.zeros((leaves, 1)), arrival_s, f"{net}{leaves}"))

    def taken(now_s):
        return [part.tag for part in batcher.take(now_s)]

    add("a", 3, 0.0)
    add("b", 2, 0.1)
    assert (taken(0.5), batcher.next_due_s()) == ([], 1.0)
    add("a", 5, 0.6)
    add("a", 1, 0.7)
    assert [taken(0.7), taken(0.8), taken(1.1), taken(1.7)] == [["a3", "a5"], [], ["b2"], ["a1"]]
