"""The Redis servers at which a worker can reach inference, and which of them should get the next leaves."""

import asyncio
import contextlib
import hashlib
import math
import time
from collections.abc import Sequence

from redis.exceptions import RedisError

from sai_common.base.errors import SaiError
from sai_common.base.urls import with_password
from sai_common.bus.connection import Bus

_MOST_ROUTES = 8  # else the links of a large fleet would grow with the square of its size
_PING_S = 1.0
_NEW_SAMPLE_SHARE = 0.2
_FORGETTING_S = 10.0
_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 2.0, 16.0
_LONGEST_REST_S = 60.0


class Route:
    """One Redis, and how the servers behind it have answered."""

    def __init__(self, bus: Bus) -> None:
        self.bus, self.is_open = bus, False
        self.leaves_out, self.patience_s = 0, _LEAST_PATIENCE_S
        self.rests_until_s, self._rest_s = 0.0, 1.0
        self._seconds_per_leaf, self._answered_s = 0.0, 0.0

    def expected_wait(self, leaves: int, now_s: float) -> tuple[float, int]:
        """In seconds, with the leaves ahead to break ties. A route that is left idle is soon tried again."""
        idle_s = 0 if self.leaves_out else now_s - self._answered_s
        if self.leaves_out and not self._seconds_per_leaf:
            return math.inf, self.leaves_out  # one message tests it
        trust = max(0, 1 - idle_s / _FORGETTING_S)
        return trust * self._seconds_per_leaf * (self.leaves_out + leaves), self.leaves_out

    def note_answer(self, leaves_ahead: int, seconds: float, now_s: float) -> None:
        """`leaves_ahead` counts the message's own. Other workers' show in the seconds."""
        is_stale = not self._seconds_per_leaf or now_s - seconds - self._answered_s > _FORGETTING_S / 2
        share = 1 if is_stale else _NEW_SAMPLE_SHARE
        self._seconds_per_leaf += share * (seconds / leaves_ahead - self._seconds_per_leaf)
        self.patience_s = max(_LEAST_PATIENCE_S, 0.9 * self.patience_s, 4 * seconds)
        self._answered_s, self._rest_s = now_s, 1.0

    def note_failure(self, now_s: float) -> None:
        """It rests for longer each time, as its Redis may live on without its server."""
        if now_s >= self.rests_until_s:
            self.rests_until_s, self._rest_s = now_s + self._rest_s, min(2 * self._rest_s, _LONGEST_REST_S)
        self.is_open, self._seconds_per_leaf = False, 0.0

    def note_silence(self, now_s: float) -> None:
        self.patience_s = max(self.patience_s, min(1.5 * self.patience_s, _MOST_PATIENCE_S))
        self.note_failure(now_s)

    async def try_to_open(self) -> None:
        try:
            await asyncio.wait_for(self.bus.redis.ping(), _PING_S)
            self.is_open = True
        except (RedisError, TimeoutError):
            self.note_failure(time.monotonic())


class Routes:
    """Those that the worker was given, or else those that the servers announce.

    A worker that reaches none of the announced ones goes through the run's own Redis.
    """

    def __init__(self, run_bus: Bus, given: Sequence[str], instance: str, password: str | None) -> None:
        self._run_bus, self._given, self._instance, self._password = run_bus, set(given), instance, password
        self._routes: dict[str, Route] = {}
        self._last_resort: list[Route] = []
        self._through_the_run = Route(run_bus)

    async def refresh(self) -> None:
        urls = self._given or await self._run_bus.leaf_buses()
        for url in urls - self._routes.keys():
            with contextlib.suppress(SaiError):  # nonsense in Redis must not stop a worker
                self._routes[url] = Route(Bus(with_password(url, self._password), self._run_bus.namespace))
        for url in self._routes.keys() - urls:
            await self._routes.pop(url).bus.close()
        # Each worker has an order of its own, so that all servers get their share.
        order = sorted(
            self._routes, key=lambda url: hashlib.sha256(f"{self._instance}{url}".encode()).digest()
        )
        awake = [self._routes[url] for url in order if self._routes[url].rests_until_s <= time.monotonic()]
        await asyncio.gather(*(route.try_to_open() for route in awake[:_MOST_ROUTES] if not route.is_open))
        for route in awake[_MOST_ROUTES:]:
            route.is_open = False
        self._last_resort = (
            list(self._routes.values()) if self._given else [self._through_the_run] * bool(urls)
        )

    def choose(self, leaves: int) -> Route | None:
        """None while no server is known."""
        routes, now_s = [route for route in self._routes.values() if route.is_open], time.monotonic()
        return min(
            routes or self._last_resort, key=lambda route: route.expected_wait(leaves, now_s), default=None
        )

    async def close(self) -> None:
        for route in self._routes.values():
            await route.bus.close()
