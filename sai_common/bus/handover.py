"""A Redis may outlive its run. These rules keep what that run left from reaching the next one."""

import asyncio
import time

from sai_common.base.files import encode_document
from sai_common.bus.connection import PRESENCE_LIFETIME_S, Bus
from sai_common.run.identity import Run
from sai_common.run.paths import RUN_DOCUMENT

_UNDER_WAY = "handover"


async def take_over(bus: Bus, run: Run) -> bool:
    """For the scheduler, under its lease: clear out another run's messages. Returns whether there was one."""
    published, documents = await bus.document(RUN_DOCUMENT), bus.key("documents")
    if (published is None or published["id"] == run.id) and not await is_under_way(bus):
        return False
    document = encode_document(run.model_dump())
    # The new document stops the other run's services, which hand their work back as they go.
    await bus.redis.pipeline().set(bus.key(_UNDER_WAY), "").hset(documents, RUN_DOCUMENT, document).execute()
    deadline_s = time.monotonic() + PRESENCE_LIFETIME_S + 1
    while await bus.presence() and time.monotonic() < deadline_s:
        await asyncio.sleep(0.2)
    async for key in bus.redis.scan_iter(bus.key("*"), 1000):
        if key.decode() not in (documents, bus.key(_UNDER_WAY), bus.key("lease:scheduler")):
            await bus.redis.unlink(key)
    pipeline = bus.redis.pipeline().delete(documents, bus.key(_UNDER_WAY))
    await pipeline.hset(documents, RUN_DOCUMENT, document).execute()
    return True


async def demand(bus: Bus) -> None:
    """The next scheduler is to clear out the messages, even if they are its own run's."""
    await bus.redis.set(bus.key(_UNDER_WAY), "")


async def is_under_way(bus: Bus) -> bool:
    return bool(await bus.redis.exists(bus.key(_UNDER_WAY)))


class SchedulerWatch:
    """Tells a living scheduler from the traces of a dead one: its heartbeat must be seen to go on."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._first_beats: dict[str, int] = {}

    async def serves(self, run_id: str) -> bool:
        return any(
            self._first_beats.setdefault(process.instance, process.beats) != process.beats
            for process in await self._bus.presence()
            if process.service == "scheduler" and process.run == run_id
        )
