"""At-least-once delivery to one consumer of a group."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Generic, NamedTuple

from redis.exceptions import ResponseError

from sai_common.bus.connection import BLOCK_MS, Bus, alive_key
from sai_common.bus.messages import DEAD_LETTERS, FIELD, BadMessageError, Message, Stream, decode, encode

_MAX_DEAD_LETTERS = 1000
_DEAD_LETTER_BYTES = 4096
_FORGET_CONSUMER_MS = 600_000


class Delivery(NamedTuple, Generic[Message]):
    """A message, with the stream entry that must be finished or rejected."""

    entry: bytes
    message: Message


def lacks_group(error: ResponseError) -> bool:
    """The stream is new, or has been deleted."""
    return any(sign in str(error) for sign in ("NOGROUP", "UNBLOCKED", "no such key"))


def _entry_order(entry: bytes) -> tuple[int, int]:
    milliseconds, sequence = entry.split(b"-")
    return int(milliseconds), int(sequence)


class Inbox(Generic[Message]):
    """A message stays pending until `finish` or `reject`, or until its consumer falls silent."""

    def __init__(
        self,
        bus: Bus,
        stream: Stream[Message],
        group: str,
        consumer: str,
        reclaim_seconds: float,
        on_dead_letter: Callable[[str, BadMessageError], None],
        in_hand: Callable[[], Collection[bytes]] = tuple,
    ) -> None:
        """`in_hand` gives the entries of slow work. Any other that stays pending is delivered again."""
        self._in_hand = in_hand
        self._bus, self._stream, self._group, self._consumer = bus, stream, group, consumer
        self._key, self._redis = bus.key(stream.name), bus.redis
        self._reclaim_ms = int(reclaim_seconds * 1000)
        self._on_dead_letter = on_dead_letter
        self._next_reclaim = 0.0
        self._is_new = True

    async def read(self, count: int, block: bool = True) -> list[Delivery[Message]]:
        """Up to `count` messages."""
        try:
            entries = await self._reclaim(count) if time.monotonic() > self._next_reclaim else []
            if not entries:
                reply = await self._redis.xreadgroup(
                    self._group, self._consumer, {self._key: ">"}, count, BLOCK_MS if block else None
                )
                entries = reply[0][1] if reply else []
        except ResponseError as error:
            if not lacks_group(error):
                raise
            await self._bus.create_groups(self._stream)
            return []
        deliveries = []
        for entry, fields in entries:
            data = fields.get(FIELD, b"")
            try:
                deliveries.append(Delivery(entry, decode(data, self._stream.message)))
            except BadMessageError as error:
                await self.reject(entry, error, data)
        return deliveries

    async def _abandoned(self, count: int) -> list[Any]:
        """Pending entries that no living consumer has in hand."""
        if self._is_new:  # a new process first takes what an earlier one left under the same name
            return list(
                await self._redis.xpending_range(self._key, self._group, "-", "+", count, self._consumer)
            )
        consumers = (await self._redis.xpending(self._key, self._group))["consumers"]
        keys = [self._bus.key(alive_key(item["name"].decode())) for item in consumers]
        found, in_hand = list[Any](), self._in_hand()
        for item, sign_of_life in zip(consumers, await self._redis.mget(keys) if keys else [], strict=True):
            # A reply that was lost on its way leaves this consumer with entries that it has never seen.
            is_own = item["name"].decode() == self._consumer
            if len(found) < count and (item["pending"] > len(in_hand) if is_own else sign_of_life is None):
                most = count + len(in_hand) * is_own
                pending = await self._redis.xpending_range(
                    self._key, self._group, "-", "+", most, item["name"], self._reclaim_ms
                )
                found += [entry for entry in pending if not (is_own and entry["message_id"] in in_hand)]
        return found[:count]

    async def _reclaim(self, count: int) -> list[Any]:
        idle_ms, pending = 0 if self._is_new else self._reclaim_ms, await self._abandoned(count)
        if len(pending) < count:
            self._is_new = False
            self._next_reclaim = time.monotonic() + self._reclaim_ms / 4000
            await self.forget_gone_consumers()
        wanted = []
        for item in pending:
            if item["times_delivered"] >= (self._stream.max_deliveries or float("inf")):
                await self.reject(item["message_id"], BadMessageError("undeliverable", "delivered too often"))
            else:
                wanted.append(item["message_id"])
        if not wanted:
            return []
        return list(await self._redis.xclaim(self._key, self._group, self._consumer, idle_ms, wanted))

    async def forget_gone_consumers(self) -> None:
        if not await self._redis.exists(self._key):
            return
        for consumer in await self._redis.xinfo_consumers(self._key, self._group):
            if consumer["pending"] == 0 and consumer["idle"] > _FORGET_CONSUMER_MS:
                await self._redis.xgroup_delconsumer(self._key, self._group, consumer["name"])

    async def finish(self, entries: Sequence[bytes], pipeline: Any = None) -> None:
        """Acknowledge `entries`, in one transaction with what is queued on `pipeline`."""
        if (
            pipeline is None or len(pipeline) == 0
        ):  # a full Redis refuses any transaction, and only this can empty it
            pipeline = self._redis.pipeline(transaction=False)
        is_shared = len(self._stream.groups) > 1
        if entries:
            if not is_shared:
                pipeline.xdel(self._key, *entries)
            pipeline.xack(self._key, self._group, *entries)
        await pipeline.execute()
        if entries and is_shared:
            await self.trim()

    async def trim(self) -> None:
        """Drop the entries that every group has finished."""
        pipeline = self._redis.pipeline(transaction=False).xinfo_groups(
            self._key
        )  # first, so none slips between
        for group in self._stream.groups:
            pipeline.xpending(self._key, group)
        groups, *summaries = await pipeline.execute()
        needed = [_entry_order(summary["min"]) for summary in summaries if summary["pending"]]
        for group in groups:
            milliseconds, sequence = _entry_order(group["last-delivered-id"])
            needed.append((milliseconds, sequence + 1))
        await self._redis.xtrim(self._key, minid="{}-{}".format(*min(needed)), approximate=False)

    async def reject(self, entry: bytes, error: BadMessageError, data: bytes | None = None) -> None:
        """Move a message that can never be handled to the dead letters."""
        if data is None:
            stored = await self._redis.xrange(self._key, entry, entry)
            data = stored[0][1].get(FIELD, b"") if stored else b""
        letter = {"stream": self._stream.name, "group": self._group, "kind": error.kind, "reason": str(error)}
        pipeline = self._redis.pipeline()
        pipeline.xadd(
            self._bus.key(DEAD_LETTERS), letter | {"start": data[:_DEAD_LETTER_BYTES]}, "*", _MAX_DEAD_LETTERS
        )
        pipeline.incr(self._bus.key("dead_letter_count"))
        await self.finish([entry], pipeline)
        self._on_dead_letter(self._stream.name, error)

    async def hand_back(self, advanced: Mapping[bytes, Message] | None = None) -> int:
        """Offer all that this consumer holds to the others, at once. Returns how many there were.

        `advanced` has, by their entries, messages that take the place of those that came.
        """
        pending = await self._redis.xpending_range(self._key, self._group, "-", "+", 10**6, self._consumer)
        entries = [item["message_id"] for item in pending]
        pipeline = self._redis.pipeline()
        if entries:
            for entry, fields in await self._redis.xclaim(self._key, self._group, self._consumer, 0, entries):
                message = (advanced or {}).get(entry)
                pipeline.xadd(self._key, {FIELD: encode(message)} if message else fields)
        await self.finish(entries, pipeline)
        await self._redis.xgroup_delconsumer(self._key, self._group, self._consumer)
        return len(entries)
