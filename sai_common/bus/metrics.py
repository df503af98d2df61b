"""A service's Prometheus metrics, and the HTTP endpoint that serves them beside the health checks."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from sai_common.errors import SaiError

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

    def __init__(self) -> None:
        self.metrics = Metrics()
        self.is_ready: Callable[[], bool] = lambda: False
        self.port = 0

    async def listen(self, host: str, port: int) -> None:
        try:
            self._server = await asyncio.start_server(self._answer, host, port, limit=16_384)
        except OSError as error:
            raise SaiError(f"cannot serve metrics on {host}:{port}: {error.strerror}") from error
        self.port = self._server.sockets[0].getsockname()[1]

    def _page(self, path: bytes) -> tuple[str, bytes]:
        if path == b"/metrics":
            return "200 OK", generate_latest(self.metrics.registry)
        if path == b"/readyz" and not self.is_ready():
            return "503 Service Unavailable", b"not ready\n"
        return ("200 OK", b"ok\n") if path in (b"/healthz", b"/readyz") else ("404 Not Found", b"not found\n")

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError, asyncio.LimitOverrunError):
            request = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 5)
            status, body = self._page(request.partition(b" ")[2].partition(b" ")[0].partition(b"?")[0])
            headers = f"Content-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {len(body)}"
            writer.write(f"HTTP/1.1 {status}\r\n{headers}\r\nConnection: close\r\n\r\n".encode() + body)
            await writer.drain()
