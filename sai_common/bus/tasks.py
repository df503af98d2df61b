"""Ending asyncio tasks that talk to Redis."""

import asyncio
from collections.abc import Collection
from typing import Any


async def cancel_all(tasks: Collection[asyncio.Task[Any]]) -> None:
    """The Redis client can swallow a cancellation, so it is repeated until the tasks have ended."""
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=0.5)
