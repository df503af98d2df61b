"""Asking the inference servers. Leaves are not durable: a request that gets no answer is sent again."""

import asyncio
import contextlib
import itertools
import time

import numpy as np
from redis.exceptions import RedisError

from sai_common.base.arrays import Array
from sai_common.bus.connection import BLOCK_MS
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
from sai_common.net.outputs import (
    BETA,
    output_width,
)

_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 2.0, 16.0


class NetGoneError(Exception):
    """A net of the request is no longer in Redis."""


class LeafClient:
    """One worker's requests to the inference servers."""

    def __init__(self, service: Service) -> None:
        self._service, self._bus = service, service.leaf_bus
        self._output_width = output_width(service.config.points)
        self._reply_key = self._bus.key(reply_stream(service.instance).name)
        self._last_reply = b"0"
        self._read_replies: list[bytes] = []
        self._ids = itertools.count(time.time_ns() // 1000)  # no reply to an earlier client can match
        self._waiting: dict[int, asyncio.Future[LeafReply]] = {}
        self._patience_s = _LEAST_PATIENCE_S
        self._seconds = service.metrics.histogram("leaf_round_trip_seconds", "Wait for a batch", 2**-11, 16)
        self._repeats = service.metrics.counter("leaf_repeats", "Leaf requests sent again")
        self.best: NetAnnouncement | None = None
        """The net that last answered for self-play."""
        self.is_stalled = False

    async def evaluate(self, parts: list[tuple[str, Array]]) -> list[Array]:
        """Waits for as long as it takes, through any failure of Redis or of a server."""
        request = LeafRequest(
            worker=self._service.instance,
            id=next(self._ids),
            nets=[net for net, _ in parts],
            planes=[planes.tobytes() for _, planes in parts],
        )
        start_s = time.monotonic()
        while True:
            reply = await self._ask(request)
            if reply and not reply.outputs:
                raise NetGoneError
            if reply and (outputs := self._checked(reply, parts)):
                break
            self.is_stalled = True
            self._repeats.inc()
            await asyncio.sleep(0.2)
        self._seconds.observe(time.monotonic() - start_s)
        self.best, self.is_stalled = reply.best, False
        return outputs

    def _checked(self, reply: LeafReply, parts: list[tuple[str, Array]]) -> list[Array] | None:
        if list(map(len, reply.outputs)) == [4 * self._output_width * len(planes) for _, planes in parts]:
            outputs = [np.frombuffer(data, "<f4").reshape(-1, self._output_width) for data in reply.outputs]
            if all(np.isfinite(output).all() and (output[:, BETA] > 0).all() for output in outputs):
                return outputs
        self._service.alert("a net's answer is misshapen or not finite")
        return None

    async def _ask(self, request: LeafRequest) -> LeafReply | None:
        self._waiting[request.id] = asyncio.get_running_loop().create_future()
        future = self._waiting[request.id]
        start_s = time.monotonic()
        try:
            with contextlib.suppress(RedisError):
                entry = await self._bus.send(LEAVES, request)
                await asyncio.wait([future], timeout=self._patience_s)
                if not future.done():
                    self._patience_s = min(1.5 * self._patience_s, _MOST_PATIENCE_S)
                    await self._bus.redis.xdel(self._bus.key(LEAVES.name), entry)
        finally:
            del self._waiting[request.id]
        if not future.done():
            return None
        self._patience_s = max(_LEAST_PATIENCE_S, 0.9 * self._patience_s, 4 * (time.monotonic() - start_s))
        return future.result()

    async def receive(self) -> None:
        pipeline, read, self._read_replies = (
            self._bus.redis.pipeline(transaction=False),
            self._read_replies,
            [],
        )
        if read:
            pipeline.xdel(self._reply_key, *read)
        *_, found = await pipeline.xread({self._reply_key: self._last_reply}, block=BLOCK_MS).execute()
        if not found:
            self._last_reply = (
                b"0" if self.is_stalled else self._last_reply
            )  # Redis' clock may have gone back
            return
        for self._last_reply, fields in found[0][1]:
            self._read_replies.append(self._last_reply)
            try:
                reply = decode(fields.get(FIELD, b""), LeafReply)
            except BadMessageError as error:
                self._service.alert("unreadable reply", reason=str(error))
                continue
            if (future := self._waiting.get(reply.id)) and not future.done():
                future.set_result(reply)
