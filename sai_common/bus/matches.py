"""Getting a match's games played over the bus, though Redis may lose the request."""

import time
from collections.abc import Sequence

from sai_common.bus.connection import Bus
from sai_common.bus.messages import MATCH_REQUESTS, MatchRequest
from sai_common.games.job import Job

_PATIENCE_S = 1800


class MatchRequester:
    """Redis remembers which games were asked for. If it loses the request, it loses that memory too."""

    def __init__(self, bus: Bus, owner: str) -> None:
        self._bus, self._key = bus, bus.key(f"requested:{owner}")
        self._last_progress = time.monotonic()

    async def request(self, jobs: Sequence[Job]) -> None:
        """Ask for those of `jobs` that are not under way. After a long silence, ask for them all again."""
        if time.monotonic() - self._last_progress > _PATIENCE_S:
            await self.forget()
        requested = await self._bus.redis.smembers(self._key)
        if new := [job for job in jobs if job.id.encode() not in requested]:
            pipeline = self._bus.redis.pipeline()
            for start in range(0, len(new), 1000):
                self._bus.send(MATCH_REQUESTS, MatchRequest(jobs=new[start : start + 1000]), pipeline)
            await pipeline.sadd(self._key, *(job.id for job in new)).execute()

    def note_progress(self) -> None:
        self._last_progress = time.monotonic()

    async def forget(self) -> None:
        await self._bus.redis.delete(self._key)
        self.note_progress()
