import asyncio
import contextlib
import json
import socket

import pytest
import redis

from sai_common.base.errors import SaiError
from sai_common.base.urls import with_password
from sai_common.bus.connection import connected
from sai_common.bus.embedded import password_options, socket_folder
from sai_services.local.listening import Address, Door, free_address
from tests.support.presence import process
from tests.support.processes import RedisServer, free_port, refusal, wait_until


@pytest.mark.parametrize(
    "text",
    ["", "7379", ":7379", "127.0.0.1", "127.0.0.1:x", "127.0.0.1:70000", "a@127.0.0.1:1", "127.0.0.1:1/a"],
)
def test_an_address_needs_a_host_and_a_port(text):
    with pytest.raises(SaiError, match="takes HOST:PORT"):
        free_address(text)


@pytest.mark.slow
def test_an_address_that_cannot_be_used_is_refused_before_anything_is_written(tmp_path):
    train = ["train", "--dir", tmp_path / "run", "--listen"]
    with socket.create_server(("127.0.0.1", 0)) as other:
        assert refusal(*train, f"127.0.0.1:{other.getsockname()[1]}").endswith("Address already in use\n")
    assert "`sai join` takes that URL" in refusal(*train, "127.0.0.1:0", "--redis-url=redis://127.0.0.1:1")
    assert not (tmp_path / "run").exists()


def test_the_password_does_not_let_a_guest_reconfigure_the_server(tmp_path):
    door = Door(Address("127.0.0.1", 0), tmp_path)
    with contextlib.closing(RedisServer(tmp_path, *password_options(door.password))) as server:
        guest = redis.Redis(port=server.port, password=door.password, protocol=2)
        assert guest.ping()
        with pytest.raises(redis.exceptions.NoPermissionError):
            guest.config_get("dir")


def test_the_door_speaks_only_tls_and_a_guest_trusts_only_the_printed_certificate(tmp_path):
    def door_of(name):
        (tmp_path / name).mkdir(exist_ok=True)
        return Door(address, tmp_path / name)

    async def ping(url):
        async with connected(with_password(url, door.password), "sai") as bus:
            return await bus.redis.ping()

    async def scenario():
        async with door.opened_to(server_socket):
            assert await ping(url)
            for wrong, cause in (
                (other_url, "not the one that the address names"),
                (plain_url, "cannot reach"),
            ):
                with pytest.raises(SaiError, match=cause):
                    await ping(wrong)

    address = Address("127.0.0.1", free_port())
    door, plain_url = door_of("run"), f"redis://127.0.0.1:{address.port}"
    url, other_url = (one.join_commands()[0].split()[-1] for one in (door, door_of("other")))
    assert door_of("run").join_commands() == door.join_commands()
    with socket_folder() as sockets:
        server_socket = sockets / "bus"
        options = "--unixsocket", server_socket, *password_options(door.password)
        with contextlib.closing(RedisServer(tmp_path, *options)):
            wait_until(server_socket.exists, "the socket")
            asyncio.run(scenario())


@pytest.mark.slow
@pytest.mark.parametrize(("details", "named"), [({"version": "9.9.9"}, "9.9.9"), ({}, "0.2.0 or older")])
def test_another_version_gets_one_line(redis_server, details, named):
    redis_server.client.sadd("sai:instances", "one")
    redis_server.client.set(
        "sai:presence:one", json.dumps(process("scheduler").model_dump(exclude={"version"}) | details)
    )
    assert f"has sai {named}, and this machine" in refusal("join", redis_server.url)


@pytest.mark.slow
def test_a_guest_cannot_change_the_run(redis_server):
    assert "the run sets search" in refusal("join", redis_server.url, "--set=search.visits=3")
    assert "worker.games" in refusal("join", redis_server.url, "--set=worker.games=0")
    assert "is not a Redis URL" in refusal("join", "127.0.0.1:7379")
