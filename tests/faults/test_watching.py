"""One run, over TLS with an ACL user, watched through MQTT and its Redis URL."""

import asyncio
import contextlib
import json
import subprocess
from urllib.parse import quote

import aiomqtt
import pytest

from sai_common.run.locate import open_net
from sai_services.remote.reading import connected
from tests.support.cluster import Cluster
from tests.support.processes import (
    RedisServer,
    free_port,
    is_listening,
    refusal,
    running,
    sai,
    sai_json,
    tool,
    wait_until,
)

pytestmark = pytest.mark.faults
PASSWORD = "hunter2/@?"


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    tool("redis-server")
    command = [tool("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1"]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    options = [
        "--tls-port",
        port,
        "--tls-cert-file",
        certificate,
        "--tls-key-file",
        key,
        "--tls-auth-clients",
        "no",
    ]
    with contextlib.closing(RedisServer(folder, *options)) as server:
        rights = ["on", f">{PASSWORD}", "~sai:*", "+@all", "-@dangerous"]
        server.client.execute_command("ACL", "SETUSER", "operator", *rights)
        server.client.execute_command("ACL", "SETUSER", "default", "off")
        yield f"rediss://operator:{quote(PASSWORD, safe='')}@127.0.0.1:{port}?ssl_ca_certs={certificate}"


@pytest.fixture(scope="module")
def broker_port():
    return free_port()


@pytest.fixture(scope="module")
def watched(tmp_path_factory, url, broker_port, kernels):
    """It trains while its MQTT broker is still down."""
    environment = {"SAI_MQTT_URL": f"mqtt://user:hunter2@127.0.0.1:{broker_port}"}
    with contextlib.closing(
        Cluster(tmp_path_factory.mktemp("watched"), url, environment=environment)
    ) as cluster:
        cluster.start_all().wait_for_progress()
        yield cluster


def test_the_url_is_all_that_an_operator_needs(watched, url, tmp_path):
    status = sai_json("status", "--redis-url", url)
    assert (status["live"], len(status["services"])) == (True, 6)
    sai("export", url, tmp_path / "best.safetensors")
    assert open_net(tmp_path / "best.safetensors").generation >= status["generation"] > 0
    sai("report", url, "--html", tmp_path / "report.html")
    assert status["run"] in (tmp_path / "report.html").read_text()
    assert "hunter" not in refusal("status", url.replace("hunter2", "hunter3"))


def test_mqtt_events_a_retained_status_and_a_last_will(watched, broker_port, url, tmp_path):
    async def receive(topic, is_wanted=lambda _: True):
        async with asyncio.timeout(90), aiomqtt.Client("127.0.0.1", broker_port) as client:
            await client.subscribe(topic)
            async for message in client.messages:
                if is_wanted(payload := json.loads(message.payload)):
                    return payload, message.retain
        raise AssertionError("the broker hung up")

    async def provoke_alert():
        listening = asyncio.create_task(receive("sai/events/alert"))
        async with connected(url, "sai") as bus:
            while not listening.done():
                await bus.redis.xadd("sai:jobs", {"m": "junk"})
                await asyncio.sleep(0.5)
        return listening.result()

    assert "broker is unreachable" in watched.log("scheduler")
    (tmp_path / "mosquitto.conf").write_text(f"listener {broker_port} 127.0.0.1\nallow_anonymous true\n")
    with running([tool("mosquitto"), "-c", tmp_path / "mosquitto.conf"], tmp_path / "log"):
        wait_until(lambda: is_listening(broker_port), "Mosquitto")
        assert asyncio.run(receive("sai/events/net_promoted"))[0]["generation"] >= 0
        assert asyncio.run(receive("sai/events/panel_score"))[0]["games"] == 4
        assert asyncio.run(provoke_alert())[0]["problem"] == "dead letter"
        asyncio.run(receive("sai/status/trainer"))  # only a later subscriber sees the retained flag
        status, is_retained = asyncio.run(receive("sai/status/trainer"))
        assert status["online"]
        assert is_retained
        watched.kill("trainer")
        assert asyncio.run(receive("sai/status/trainer", lambda status: not status["online"]))


def test_no_password_is_logged_or_stored(watched):
    assert not [
        path for path in watched.folder.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()
    ]
