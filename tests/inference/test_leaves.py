"""Workers' clients against servers in this process, through real Redis servers."""

import asyncio
import contextlib
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sai_common.bus.connection import alive_key
from sai_common.bus.events import Events
from sai_common.bus.service import Context
from sai_common.bus.tasks import cancel_all
from sai_common.net.backends import load_backend
from sai_common.net.backends.backend import ConstantBackend
from sai_common.net.backends.checks import sample_positions
from sai_common.net.inputs import finished_words, new_words
from sai_common.net.outputs import LOGITS, Answers, softmax
from sai_common.net.plane_words import packed_positions
from sai_common.run.identity import open_run
from sai_common.run.paths import RunPaths
from sai_services.inference.batches import Part, answer_parts
from sai_services.inference.service import InferenceServer
from sai_services.worker.leaves import NetGoneError
from sai_services.worker.routes import Route, Routes
from sai_services.worker.service import Worker
from tests.support.bus import on_bus
from tests.support.nets import random_net
from tests.support.processes import RedisServer

NET = random_net(5)
WORDS = finished_words(sample_positions(NET)[:20], NET.architecture)


def context(bus, instance, leaf_urls=(), **inference):
    settings = {"board": 5, "inference": {"threads": 1} | inference, "worker": {"games": 1, "cache_mb": 0}}
    paths = RunPaths(Path("no-such-run"))
    run = open_run(Path("no-such-run"), None, settings)
    return Context(run, instance, bus, Events(None, "", ""), paths, leaf_urls=leaf_urls)


async def repeat(step):
    while True:
        await step()


@contextlib.asynccontextmanager
async def serving(bus, name="server", leaf_urls=(), **inference):
    await bus.set_best(NET)
    await bus.claim(alive_key(name), "", 600)
    server = InferenceServer(context(bus, name, leaf_urls, **inference))
    await server.start()
    steps = [asyncio.create_task(repeat(step)) for step in server.steps()]
    try:
        while server._url_for_workers not in await bus.leaf_buses():
            await asyncio.sleep(0.02)
        yield server
    finally:
        await cancel_all(steps)
        await server.stop()
        await server.release()


@contextlib.asynccontextmanager
async def asking(bus, name="worker", leaf_urls=()):
    client = Worker(context(bus, name, leaf_urls))._client
    await client.routes.refresh()
    async with asyncio.timeout(60):
        yield client
    await client.routes.close()


def test_each_net_of_a_request_answers_its_own_leaves(redis_server):
    other = random_net(5, planes="history18")
    other_words = finished_words(sample_positions(other)[:7], other.architecture)

    async def scenario(bus):
        await bus.offer_net(other)
        async with serving(bus, backend="float") as server, asking(bus) as client:
            outputs = await client.evaluate([("best", WORDS), (other.hash, other_words)])
            for output, net, words in zip(outputs, (NET, other), (WORDS, other_words), strict=True):
                exact = load_backend(net, "float").evaluate_words(words)
                assert softmax(output[:, LOGITS]) == pytest.approx(softmax(exact[:, LOGITS]), rel=0.005)
                assert output[:, -2:] == pytest.approx(exact[:, -2:], rel=1e-3, abs=1e-3)
            assert client.best.net == NET.hash
            with pytest.raises(NetGoneError):
                await client.evaluate([("0" * 16, WORDS)])
            socket = Path(server._url_for_workers.partition("@")[2])
            assert socket.exists()
        assert not socket.parent.exists()
        assert not await bus.redis.keys("*replies*")  # no leaf went through the run's Redis

    on_bus(redis_server, scenario)


def test_a_worker_that_cannot_reach_a_server_s_redis_goes_through_the_run_s(redis_server, monkeypatch):
    async def scenario(bus):
        async with serving(bus) as server:
            server._url_for_workers = "unix:///no/such/socket"
            await bus.announce_leaf_bus("server", server._url_for_workers)
            await bus.claim(alive_key("vandal"), "", 60)
            await bus.announce_leaf_bus("vandal", "nonsense")
            async with asking(bus) as client:
                assert len((await client.evaluate([("best", WORDS)]))[0]) == len(WORDS)
            assert await bus.redis.keys("*replies*")

    on_bus(redis_server, scenario)


def test_workers_spread_by_speed_and_leave_a_silent_server(redis_server, tmp_path, monkeypatch):
    answer, delays_s = ConstantBackend.answer, {}
    monkeypatch.setattr(
        ConstantBackend, "answer", lambda self, parts: time.sleep(delays_s[self]) or answer(self, parts)
    )

    async def scenario(bus):
        async with contextlib.AsyncExitStack() as stack:
            own = stack.enter_context(contextlib.closing(RedisServer(tmp_path / "outlives-its-server")))
            servers = [
                await stack.enter_async_context(serving(bus, name, urls, backend="constant", max_batch=20))
                for name, urls in (("fast", (own.url,)), ("middling", ()), ("slow", ()))
            ]
            delays_s.update(
                {
                    server._nets.best[1]: delay
                    for server, delay in zip(servers, (0.02, 0.05, 0.12), strict=True)
                }
            )
            client = await stack.enter_async_context(asking(bus))

            async def shares(rounds):
                async def table():
                    for _ in range(rounds):
                        await client.evaluate([("best", WORDS)])

                before = np.array([server._desk.evaluations for server in servers])
                await asyncio.gather(*(table() for _ in range(16)))
                return ([server._desk.evaluations for server in servers] - before) / (
                    16 * rounds * len(WORDS)
                )

            fast, middling, slow = await shares(12)
            assert fast > middling > slow > 0.03
            await servers[0].stop()
            fast, middling, slow = await shares(5)
            assert fast == 0 < slow < middling

    on_bus(redis_server, scenario)


def test_many_workers_fill_batches_and_leave_nothing_but_their_last_replies(redis_server, monkeypatch):
    answer, batches = ConstantBackend.answer, []
    monkeypatch.setattr(
        ConstantBackend,
        "answer",
        lambda self, parts: batches.append(sum(map(len, parts))) or answer(self, parts),
    )

    async def scenario(bus):
        async def work(name):
            async with asking(bus, name, [redis_server.url]) as client:
                for _ in range(12):
                    await client.evaluate([("best", WORDS)])

        async with serving(
            bus, leaf_urls=(redis_server.url,), backend="constant", max_batch=100, max_wait_ms=5
        ):
            await asyncio.gather(*(work(str(number)) for number in range(32)))
        assert [await bus.redis.xlen(key) for key in await bus.redis.keys("*replies*")] == [1] * 32
        assert await bus.redis.xlen(bus.key("leaves")) == 0

    on_bus(redis_server, scenario)
    assert max(batches) == 100 == np.median(batches)


def test_a_server_outlives_a_shortage_of_memory(redis_server, monkeypatch):
    answer, faults = ConstantBackend.answer, [MemoryError("CUDA out of memory")]

    def failing_once(self, parts):
        if faults:
            raise faults.pop()
        return answer(self, parts)

    monkeypatch.setattr(ConstantBackend, "answer", failing_once)

    async def scenario(bus):
        async with serving(bus, backend="constant"), asking(bus) as client:
            assert len((await client.evaluate([("best", WORDS)]))[0]) == len(WORDS)

    on_bus(redis_server, scenario)
    assert not faults


def test_a_worker_of_a_large_fleet_keeps_few_links_and_every_server_gets_some(redis_server):
    urls = [f"{redis_server.url}?client_name=server{number}" for number in range(20)]

    async def scenario(bus):
        used = []
        for name in range(16):
            routes = Routes(bus, urls, f"worker-{name}", None)
            await routes.refresh()
            used.append({url for url, route in routes._routes.items() if route.is_open})
            await routes.close()
        assert {len(some) for some in used} == {8}
        assert len(set.union(*used)) >= 19

    on_bus(redis_server, scenario)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 12)), max_size=12), st.integers(1, 20))
def test_batches_keep_their_limit_and_each_part_gets_its_own_rows(shapes, max_batch):
    backends = [ConstantBackend(NET.architecture) for _ in range(3)]
    parts = [
        Part(backends[net], new_words(count, NET.architecture) + place)
        for place, (net, count) in enumerate(shapes)
    ]

    def answer(backend, words):
        assert len(words) == 1 or sum(map(len, words)) <= max_batch
        assert all(parts[one[0, 0, 0]].backend is backend for one in words)
        return Answers(np.concatenate(words), np.concatenate(words))

    for part, answers in zip(parts, answer_parts(parts, max_batch, answer), strict=True):
        assert np.array_equal(answers.logits, part.words)


@given(arrays(np.float32, (3, 8), elements=st.floats(-60, 60, width=32)), st.sampled_from([0, 500]))
def test_16_bits_keep_a_policy_whatever_its_offset(outputs, offset):
    outputs[:, LOGITS] += offset
    again = Answers.of(outputs).outputs()
    assert softmax(again[:, LOGITS]) == pytest.approx(softmax(outputs[:, LOGITS]), rel=0.005, abs=1e-30)
    assert (again[:, -2:] == outputs[:, -2:]).all()


@pytest.mark.parametrize("logit", [np.nan, np.inf])
def test_a_logit_that_is_not_finite_still_shows(logit):
    outputs = np.ones((2, 8), np.float32)
    outputs[1, 3] = logit
    assert np.isfinite(Answers.of(outputs).sigmoids).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize("planes", ["reading", "tactical", "history17", "history18"])
def test_words_give_back_the_positions_that_a_net_stores(planes):
    net = random_net(5, planes=planes)
    words = finished_words(sample_positions(net), net.architecture)
    assert (finished_words(packed_positions(words, planes), net.architecture) == words).all()


def test_one_slow_answer_keeps_a_server_idle_for_ten_seconds_at_most():
    quick, slow = Route(None), Route(None)
    slow.note_answer(100, 1.9, 1000)
    quick.note_answer(100, 0.001, 1009)
    assert quick.expected_wait(100, 1009) < slow.expected_wait(100, 1009)
    assert quick.expected_wait(100, 1010) > slow.expected_wait(100, 1010)
