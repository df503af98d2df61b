"""The nets that a server has loaded. Loading runs beside inference, so a new net causes no pause."""

import asyncio
import time

from sai_common.base.errors import SaiError
from sai_common.bus.messages import NetAnnouncement
from sai_common.bus.service import Service
from sai_common.net.backends import load_backend, resolve_backend
from sai_common.net.backends.backend import Backend

_UNUSED_NET_S = 120


class LoadedNets:
    """The back ends of the best net and of those in matches."""

    def __init__(self, service: Service) -> None:
        self._service, self._loop = service, asyncio.get_running_loop()
        self._loads: dict[str, asyncio.Task[Backend | None]] = {}
        self._last_use_s: dict[str, float] = {}
        self._said: set[str] = set()
        self._fallbacks = service.metrics.counter("int8_fallbacks", "Nets that run in float as int8 was off")
        self.best: tuple[NetAnnouncement, Backend] | None = None

    def _say_once(self, text: str) -> None:
        """Every net of a run would say the same."""
        if text not in self._said:
            self._said.add(text)
            self._service.log.info(text)

    async def _load(self, name: str) -> Backend | None:
        net = await self._service.bus.fetch_net(name)
        if net is None or net.architecture.board != self._service.config.board:
            return None
        wanted = await asyncio.to_thread(resolve_backend, self._service.config.inference.backend)
        try:
            backend = await asyncio.to_thread(load_backend, net, wanted, self._say_once)
        except MemoryError as error:
            self._service.alert("out of memory; the net is not loaded", net=name, reason=str(error))
            return None
        if backend.name != wanted:
            self._fallbacks.inc()
            self._service.log.warning("this net does not run well in integers; using float", net=name)
        return backend

    async def get(self, name: str) -> Backend | None:
        """None if Redis does not have it."""
        if self.best and self.best[0].net == name:
            return self.best[1]
        self._last_use_s[name] = time.monotonic()
        if name not in self._loads:
            self._loads[name] = asyncio.create_task(self._load(name))
        backend = None
        try:
            backend = await asyncio.shield(self._loads[name])
        finally:
            if backend is None:
                self._loads.pop(name, None)
        return backend

    def get_from_thread(self, name: str) -> Backend | None:
        return asyncio.run_coroutine_threadsafe(self.get(name), self._loop).result()

    async def follow_best(self) -> None:
        try:
            announcement = await self._service.bus.best()
        except SaiError as error:
            self._service.alert("unreadable best net", reason=str(error))
            return
        if announcement and (backend := await self.get(announcement.net)):
            self.best = announcement, backend
            self._loads.pop(announcement.net, None)
        for name, last_use_s in list(self._last_use_s.items()):
            if time.monotonic() - last_use_s > _UNUSED_NET_S:
                del self._last_use_s[name]
                self._loads.pop(name, None)
