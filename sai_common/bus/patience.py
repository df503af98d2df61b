"""Connections that give up on silence. The library's own time-out covers a whole reply, however large."""

import asyncio
import functools
from collections.abc import Iterable
from typing import Any

from redis.asyncio.connection import AbstractConnection

SILENCE_S = 5
_PIECE_BYTES = 2**18


class _Patient(AbstractConnection):
    async def _connect(self) -> None:
        await super()._connect()  # type: ignore[no-untyped-call, safe-super]
        reader: Any = self._reader
        read = reader.read

        async def read_some(most_bytes: int) -> Any:
            async with asyncio.timeout(SILENCE_S):
                return await read(most_bytes)

        reader.read = read_some

    async def _send_packed_command(self, command: Iterable[bytes]) -> None:
        data: Any = memoryview(b"".join(command))
        for start in range(0, len(data), _PIECE_BYTES):
            async with asyncio.timeout(SILENCE_S):
                await super()._send_packed_command([data[start : start + _PIECE_BYTES]])


@functools.cache
def patient(kind: type[AbstractConnection]) -> type[AbstractConnection]:
    """It needs hiredis, and no `socket_timeout`."""
    return type(kind.__name__, (_Patient, kind), {})
