"""The engine's two threads: one for what a person waits for, and one for reviews, which gives way to it."""

import asyncio
import copy
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from sai_common.base.arrays import Array
from sai_common.engine.loaded_net import LoadedNet, Nets

_PAUSE_S = 0.02

Result = TypeVar("Result")


class _UnwantedError(Exception):
    """Ends a search whose request was given up."""


class Engine:
    """A thread with nets of its own. A job stops at its next call of the net once nobody awaits it."""

    def __init__(self, nets: Nets, gives_way_to: "Engine | None" = None) -> None:
        self._nets, self._gives_way_to = nets, gives_way_to
        self._thread = ThreadPoolExecutor(1)
        self._is_unwanted = threading.Event()
        """Of the job that is running."""
        self._awaited_jobs = 0

    async def run(self, job: Callable[..., Result], *arguments: Any) -> Result:
        is_unwanted = threading.Event()

        def start() -> Result:
            self._is_unwanted = is_unwanted
            return job(*arguments)

        self._awaited_jobs += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, start)
        finally:
            self._awaited_jobs -= 1
            is_unwanted.set()

    def net(self, size: int) -> LoadedNet:
        """For jobs. Every search calls `evaluate`, so a count or a review stops as promptly as a move."""
        net = self._nets.on_board(size)

        def evaluate(packed: Array) -> Array:
            while self._gives_way_to and self._gives_way_to._awaited_jobs:
                if self._is_unwanted.wait(_PAUSE_S):
                    break
            if self._is_unwanted.is_set():
                raise _UnwantedError
            return net.evaluate(packed)

        watched = copy.copy(net)
        watched.evaluate = evaluate  # type: ignore[method-assign]
        return watched
