"""Optional MQTT events. Emitting never waits, so a broker that is down cannot slow a run."""

import asyncio
import contextlib
import json
import time
from collections import deque
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt
import structlog

from sai_common.base.errors import SaiError
from sai_common.base.urls import describe_url
from sai_common.bus.tasks import cancel_all

_MAX_QUEUED = 200
_RETRY_S = 2
_KEEPALIVE_S = 15


def _client_options(url: str) -> dict[str, Any]:
    try:
        parts = urlsplit(url)
        secure = {"mqtt": False, "mqtts": True}[parts.scheme]
        if not parts.hostname:
            raise ValueError("no host")
        return {
            "hostname": parts.hostname,
            "port": parts.port or (8883 if secure else 1883),
            "username": parts.username and unquote(parts.username),
            "password": parts.password and unquote(parts.password),
            "tls_params": aiomqtt.TLSParameters() if secure else None,
        }
    except (KeyError, ValueError):
        form = "mqtt://[USER:PASSWORD@]HOST:PORT or mqtts://..."
        raise SaiError(f"{describe_url(url)} is not an MQTT URL; write {form}") from None


class Events:
    """Publishes a run's events and status over MQTT, if a broker was named."""

    def __init__(self, url: str | None, namespace: str, service: str) -> None:
        self._options = _client_options(url) if url else None
        self._namespace, self._service = namespace, service
        self._status_topic = f"{namespace}/status/{service}"
        self._queue: deque[tuple[str, str]] = deque(maxlen=_MAX_QUEUED)
        self._arrived = asyncio.Event()
        self._status: str | None = None

    def emit(self, event: str, **details: Any) -> None:
        payload = json.dumps({"service": self._service, "time": time.time(), **details})
        self._queue.append((f"{self._namespace}/events/{event}", payload))
        self._arrived.set()

    def set_status(self, status: dict[str, Any]) -> None:
        """The broker retains it for late subscribers."""
        self._status = json.dumps({"online": True, **status})
        self._arrived.set()

    async def deliver(self, has_status: bool) -> None:
        """Runs until it is cancelled. If the process dies, the broker marks its status offline."""
        offline = json.dumps({"online": False})
        will = aiomqtt.Will(self._status_topic, offline, qos=1, retain=True) if has_status else None
        has_warned = False
        while self._options:
            try:
                async with aiomqtt.Client(
                    **self._options, will=will, timeout=2, keepalive=_KEEPALIVE_S
                ) as client:
                    has_warned = False
                    try:
                        await self._send_forever(client)
                    except asyncio.CancelledError:
                        if has_status:  # a clean disconnection discards the will
                            await client.publish(self._status_topic, offline, qos=1, retain=True)
                        raise
            except aiomqtt.MqttError as error:
                if (task := asyncio.current_task()) and task.cancelling():
                    return
                if not has_warned:
                    structlog.get_logger().warning("the MQTT broker is unreachable", error=str(error))
                has_warned = True
                await asyncio.sleep(_RETRY_S)

    async def _send_forever(self, client: aiomqtt.Client) -> None:
        """Raises MqttError as soon as the connection drops, even with nothing to send."""
        dropped = asyncio.ensure_future(anext(client.messages))  # it subscribes to none
        dropped.add_done_callback(lambda _: self._arrived.set())
        try:
            while not dropped.done():
                self._arrived.clear()
                if self._status:
                    await client.publish(self._status_topic, self._status, qos=1, retain=True)
                while self._queue:
                    await client.publish(*self._queue[0], qos=1)
                    self._queue.popleft()
                # The status is repeated, since the will of an earlier connection may reach the broker late.
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._arrived.wait(), _KEEPALIVE_S)
            dropped.result()
        finally:
            await cancel_all([dropped])
