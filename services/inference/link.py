"""One thread's link to a Redis with leaves. It blocks, and so costs a fraction of the event loop's."""

from collections.abc import Callable, Sequence
from typing import Any

from redis.exceptions import ResponseError

from sai_common.bus.connection import Bus
from sai_common.bus.inbox import Delivery, lacks_group
from sai_common.bus.messages import (
    FIELD,
    LEAVES,
    BadMessageError,
    LeafReply,
    LeafRequest,
    decode,
    encode,
    reply_stream,
)

_REPLY_LIFETIME_S = 60
_GROUP = LEAVES.groups[0]

Reject = Callable[[bytes, BadMessageError], None]


class Link:
    """Servers that share a Redis share its requests. Any method may raise RedisError."""

    def __init__(self, bus: Bus, consumer: str, reject: Reject) -> None:
        self._bus, self._consumer, self.reject = bus, consumer, reject
        self._key, self._connection = bus.key(LEAVES.name), bus.blocking_connection()

    def _call(self, *commands: Sequence[Any]) -> Any:
        """Returns the last one's result."""
        self._connection.send_packed_command(self._connection.pack_commands(commands))
        try:
            return [self._connection.read_response() for _ in commands][-1]
        except ResponseError:
            self._connection.disconnect()  # the other results are still on their way
            raise

    def read(self, count: int, wait_ms: int) -> list[Delivery[LeafRequest]]:
        waiting = ("BLOCK", wait_ms) if wait_ms else ()
        try:
            found = self._call(
                (
                    "XREADGROUP",
                    "GROUP",
                    _GROUP,
                    self._consumer,
                    "COUNT",
                    count,
                    *waiting,
                    "NOACK",
                    "STREAMS",
                    self._key,
                    ">",
                )
            )
        except ResponseError as error:
            if not lacks_group(error):
                raise
            self._create_group()
            return []
        deliveries = []
        for entry, fields in found[0][1] if found else ():
            try:
                data = dict(zip(fields[::2], fields[1::2], strict=True)).get(FIELD, b"")
                deliveries.append(Delivery(entry, decode(data, LeafRequest)))
            except BadMessageError as error:
                self.reject(entry, error)
        return deliveries

    def _create_group(self) -> None:
        try:
            self._call(("XGROUP", "CREATE", self._key, _GROUP, "0", "MKSTREAM"))
        except ResponseError as error:
            if "BUSYGROUP" not in str(error):
                raise

    def reply(self, replies: Sequence[tuple[Delivery[LeafRequest], LeafReply]]) -> None:
        commands: list[Sequence[Any]] = [("XDEL", self._key, *(delivery.entry for delivery, _ in replies))]
        for delivery, reply in replies:
            stream = reply_stream(delivery.message.asker)
            key = self._bus.key(stream.name)
            commands.append(("XADD", key, "MAXLEN", stream.max_length, "*", FIELD, encode(reply)))
            commands.append(("EXPIRE", key, _REPLY_LIFETIME_S))
        self._call(*commands)

    def close(self) -> None:
        self._connection.disconnect()
