"""Asking the inference servers. Leaves are not durable: a request that gets no answer is sent again."""

import asyncio
import contextlib
import itertools
import time

import numpy as np
from redis.exceptions import RedisError

from sai_common.base.arrays import Array
from sai_common.bus.connection import BLOCK_MS, Bus
from sai_common.bus.messages import (
    FIELD,
    LEAVES,
    BadMessageError,
    LeafReply,
    LeafRequest,
    NetAnnouncement,
    decode,
    reply_stream,
)
from sai_common.bus.service import Service
from sai_common.net.outputs import BETA, Answers
from sai_services.worker.routes import Route, Routes

_RETRY_S = 0.2


class NetGoneError(Exception):
    """A net of the request is no longer in Redis."""


class LeafClient:
    """One worker's requests to the inference servers."""

    def __init__(self, service: Service, routes: Routes) -> None:
        self._service, self.routes, self._moves = service, routes, service.config.points + 1
        self._ids = itertools.count(time.time_ns() // 1000)  # no reply to an earlier client can match
        self._free_askers: list[str] = []
        self._new_askers = (f"{service.instance}-{number}" for number in itertools.count())
        self._seconds = service.metrics.histogram("leaf_round_trip_seconds", "Wait for a batch", 2**-11, 16)
        self._repeats = service.metrics.counter("leaf_repeats", "Leaf requests sent again")
        self.best: NetAnnouncement | None = None
        """The net that last answered for self-play."""
        self.is_stalled = False

    async def evaluate(self, parts: list[tuple[str, Array]]) -> list[Array]:
        """For each net's name and words, the outputs. Waits through any failure of Redis or of a server."""
        request = LeafRequest(
            asker=self._free_askers.pop() if self._free_askers else next(self._new_askers),
            id=next(self._ids),
            nets=[net for net, _ in parts],
            words=[words.tobytes() for _, words in parts],
        )
        try:
            return await self._ask_until_answered(request, [len(words) for _, words in parts])
        finally:
            self._free_askers.append(request.asker)

    async def _ask_until_answered(self, request: LeafRequest, counts: list[int]) -> list[Array]:
        start_s = time.monotonic()
        while True:
            if route := self.routes.choose(sum(counts)):
                reply = await self._ask(route, request, sum(counts))
                if reply and not reply.logits:
                    raise NetGoneError
                if reply and (outputs := self._checked(reply, counts)):
                    break
                route.note_failure(time.monotonic())
                self._repeats.inc()
            self.is_stalled = True
            await asyncio.sleep(_RETRY_S)
        self._seconds.observe(time.monotonic() - start_s)
        self.best, self.is_stalled = reply.best, False
        return outputs

    def _checked(self, reply: LeafReply, counts: list[int]) -> list[Array] | None:
        with contextlib.suppress(ValueError):
            answers = [
                Answers(
                    np.frombuffer(logits, "<i2").reshape(count, self._moves),
                    np.frombuffer(sigmoids, "<f4").reshape(count, 2),
                )
                for logits, sigmoids, count in zip(reply.logits, reply.sigmoids, counts, strict=True)
            ]
            if all(np.isfinite(one.sigmoids).all() and (one.sigmoids[:, BETA] > 0).all() for one in answers):
                return [one.outputs() for one in answers]
        self._service.alert("a net's answer is misshapen or not finite")
        return None

    async def _ask(self, route: Route, request: LeafRequest, leaves: int) -> LeafReply | None:
        route.leaves_out += leaves
        start_s, leaves_ahead = time.monotonic(), route.leaves_out
        try:
            reply = await self._exchange(route.bus, request, start_s + route.patience_s)
        except RedisError as error:
            await route.bus.recover_from(error)
            return None
        finally:
            route.leaves_out -= leaves
        now_s = time.monotonic()
        if reply:
            route.note_answer(leaves_ahead, now_s - start_s, now_s)
        else:
            route.note_silence(now_s)
        return reply

    async def _exchange(self, bus: Bus, request: LeafRequest, deadline_s: float) -> LeafReply | None:
        """Usually one round trip, which also clears the asker's last reply."""
        replies, last = bus.key(reply_stream(request.asker).name), b"0"
        pipeline = bus.send(LEAVES, request, bus.redis.pipeline(transaction=False).delete(replies))
        _, entry, found = await pipeline.xread({replies: last}, block=BLOCK_MS).execute()
        while True:
            for last, fields in found[0][1] if found else ():  # noqa: B007
                try:
                    if (reply := decode(fields.get(FIELD, b""), LeafReply)).id == request.id:
                        return reply
                except BadMessageError as error:
                    self._service.alert("unreadable reply", reason=str(error))
            if time.monotonic() > deadline_s:
                await bus.redis.xdel(bus.key(LEAVES.name), entry)
                return None
            found = await bus.redis.xread({replies: last}, block=BLOCK_MS)
