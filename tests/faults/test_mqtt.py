import asyncio
import contextlib
import json

import aiomqtt
import pytest

from sai_common.bus import events
from sai_common.bus.tasks import cancel_all
from tests.support.processes import free_port, is_listening, running, tool, wait_until

pytestmark = pytest.mark.faults


@pytest.fixture
def broker_port(tmp_path):
    port = free_port()
    (tmp_path / "mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    with running([tool("mosquitto"), "-c", tmp_path / "mosquitto.conf"], tmp_path / "log"):
        wait_until(lambda: is_listening(port), "Mosquitto")
        yield port


@pytest.mark.parametrize("is_will_late", [False, True])
def test_the_status_is_online_again_after_a_dropped_connection_with_no_event(
    broker_port, monkeypatch, is_will_late
):
    monkeypatch.setattr(events, "_KEEPALIVE_S", 3 if is_will_late else 600)
    links = []

    async def copy(reader, writer):
        with contextlib.suppress(OSError):
            while data := await reader.read(4096):
                writer.write(data)

    async def relay(reader, writer):
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", broker_port)
        links.append((writer, to_broker))
        await asyncio.gather(copy(reader, to_broker), copy(from_broker, writer))

    async def scenario():
        server = await asyncio.start_server(relay, "127.0.0.1", 0)
        service = events.Events(f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}", "sai", "evaluator")
        service.set_status({"score": 1})
        async with asyncio.timeout(60), aiomqtt.Client("127.0.0.1", broker_port) as client:
            await client.subscribe("sai/status/evaluator")

            async def wait_for(is_online):
                while json.loads((await anext(client.messages)).payload)["online"] != is_online:
                    pass

            delivery = asyncio.create_task(service.deliver(has_status=True))
            await wait_for(True)
            links[0][0].close()
            while is_will_late and len(links) < 2:
                await wait_for(True)
            links[0][1].close()
            await wait_for(False)
            await wait_for(True)
            await cancel_all([delivery])
            await wait_for(False)
        server.close()

    asyncio.run(scenario())
