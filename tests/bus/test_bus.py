import asyncio

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.base.urls import describe_url, with_password
from sai_common.bus.inbox import Inbox, alive_key
from sai_common.bus.messages import (
    FIELD,
    JOBS,
    NETS,
    BadMessageError,
    NetAnnouncement,
    decode,
    encode,
)
from sai_common.games.job import Job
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
