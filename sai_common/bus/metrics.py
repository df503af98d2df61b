"""A service's Prometheus metrics, and the HTTP endpoint that serves them beside the health checks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

from aiohttp import web
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from sai_common.base.errors import SaiError
from sai_common.base.urls import redacted

Reading: TypeAlias = Callable[[], float | Mapping[str, float] | Mapping[tuple[str, ...], float] | None]
"""A number, numbers by the value of a label or the values of several, or None while it is unknown."""


class _Observed(Collector):
    """Metrics whose values are read when Prometheus asks."""

    def __init__(self, name: str, description: str, read: Reading, labels: Sequence[str]) -> None:
        self._name, self._description, self._read, self._labels = name, description, read, labels

    def collect(self) -> Iterator[Metric]:
        kind = CounterMetricFamily if self._name.endswith("_total") else GaugeMetricFamily
        family, reading = kind(self._name, self._description, labels=self._labels), self._read()
        if isinstance(reading, Mapping):
            for key, value in reading.items():
                family.add_metric([key] if isinstance(key, str) else key, value)
        elif reading is not None:
            family.add_metric([], reading)
        yield family


class Metrics:
    """One service's Prometheus metrics."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)

    def observe(self, name: str, description: str, read: Reading, *labels: str) -> None:
        """Read the value from the service's own state at each scrape, so it is right after a restart too.

        A name that ends in `_total` is a counter.
        """
        self.registry.register(_Observed(f"sai_{name}", description, read, labels))

    def counter(self, name: str, description: str, labels: Sequence[str] = ()) -> Counter:
        return Counter(f"sai_{name}", description, labels, registry=self.registry)

    def histogram(self, name: str, description: str, smallest: float, largest: float) -> Histogram:
        """Its buckets double from `smallest` on."""
        buckets = [smallest]
        while buckets[-1] < largest:
            buckets.append(buckets[-1] * 2)
        return Histogram(f"sai_{name}", description, buckets=buckets, registry=self.registry)


class Endpoint:
    """It answers on the service's event loop, so `/healthz` proves that the loop still turns."""

    def __init__(self, role: str, obstacle: Callable[[], str]) -> None:
        """`obstacle` says why the process is not ready, or nothing."""
        self._role, self._obstacle, self.port = role, obstacle, 0
        self.show(Metrics())

    def show(self, metrics: Metrics) -> None:
        self.metrics = metrics
        meaning = "1 when started and in touch with Redis"
        metrics.observe("ready", meaning, lambda: {self._role: not self._obstacle()}, "role")

    async def listen(self, host: str, port: int) -> None:
        app = web.Application()
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/readyz", self._readiness)
        self._runner = web.AppRunner(app, access_log=None)
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, host, port).start()
        except OSError as error:
            raise SaiError(f"cannot serve metrics on {host}:{port}: {error.strerror}") from error
        self.port = self._runner.addresses[0][1]

    async def _metrics(self, _: web.Request) -> web.Response:
        page = generate_latest(self.metrics.registry)
        return web.Response(body=page, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _health(self, _: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _readiness(self, _: web.Request) -> web.Response:
        if obstacle := self._obstacle():
            return web.Response(text=f"not ready: {redacted(obstacle)}\n", status=503)
        return web.Response(text="ok\n")
