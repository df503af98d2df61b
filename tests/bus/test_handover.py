import asyncio

from sai_common.base.files import encode_document
from sai_common.bus import handover
from sai_common.bus.tasks import cancel_all
from sai_common.run.identity import new_run
from sai_common.run.paths import RUN_DOCUMENT
from tests.support.bus import on_bus
from tests.support.presence import process

OLD, NEW = new_run(None, {}), new_run(None, {"board": 19})


async def leave_old_run(bus):
    documents = {
        RUN_DOCUMENT: encode_document(OLD.model_dump()),
        "trainer/status": encode_document({"games": 9}),
    }
    await bus.redis.hset(bus.key("documents"), mapping=documents)
    await bus.redis.xadd(bus.key("games"), {"m": "a game"})
    await bus.redis.set("test-other:best", "of a run under another namespace")


def test_a_run_s_own_messages_stay(redis_server):
    async def scenario(bus):
        assert not await handover.take_over(bus, OLD)
        await leave_old_run(bus)
        assert not await handover.take_over(bus, OLD)
        assert await bus.redis.xlen(bus.key("games")) == 1

    on_bus(redis_server, scenario)


def test_an_old_run_s_last_words_go_too_even_after_an_interruption(redis_server):
    async def scenario(bus):
        await leave_old_run(bus)
        await bus.announce_presence(process("worker", instance="old"))
        first = asyncio.create_task(handover.take_over(bus, NEW))
        while (await bus.document(RUN_DOCUMENT))["id"] != NEW.id:
            await asyncio.sleep(0.01)
        assert await handover.is_under_way(bus)
        await cancel_all([first])
        second = asyncio.create_task(handover.take_over(bus, NEW))
        await asyncio.sleep(0.3)
        await bus.redis.xadd(bus.key("jobs"), {"m": "handed back"})
        await bus.redis.delete(bus.key("presence:old"))
        assert await second
        assert set(await bus.redis.keys()) == {b"test:documents", b"test-other:best"}
        assert await bus.redis.hkeys(bus.key("documents")) == [RUN_DOCUMENT.encode()]

    on_bus(redis_server, scenario)


def test_only_a_heartbeat_that_goes_on_vouches_for_a_run(redis_server):
    async def scenario(bus):
        watch, answers = handover.SchedulerWatch(bus), []
        for beats in (7, 7, 8):
            await bus.announce_presence(process("scheduler", run=OLD.id, beats=beats))
            answers.append((await watch.serves(OLD.id), await watch.serves(NEW.id)))
        assert answers == [(False, False), (False, False), (True, False)]

    on_bus(redis_server, scenario)
