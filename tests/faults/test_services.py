import time
from urllib.parse import urlsplit

import msgpack
import psutil
import pytest

from sai_common.bus.messages import FIELD, MAX_MESSAGE_BYTES, LeafRequest, encode
from sai_common.config.loading import new_config
from sai_common.games.job import Job
from sai_common.run.store import game_files
from sai_services.local.roles import SERVICES
from tests.support.nets import some_games
from tests.support.processes import fetch, sai, wait_until

pytestmark = pytest.mark.faults


@pytest.mark.parametrize("victims", [*([name] for name in SERVICES), list(SERVICES)], ids="+".join)
def test_kill_9(cluster, victims):
    counted, generation = (cluster.status()[name] for name in ("games", "generation"))
    cluster.kill(*victims)
    assert len(cluster.stored_ids()) >= counted
    for name in victims:
        cluster.start(name)
    for name in victims:
        cluster.event(name, '"started"')
    assert cluster.metric("trainer", "sai_games_total") >= counted
    assert cluster.metric("scheduler", "sai_generation") >= generation
    scored = cluster.status()["panel_generation"] or 0
    if "evaluator" in victims:
        cluster.wait_for(lambda status: (status["panel_generation"] or 0) > scored, "another panel score")


def test_workers_scale_from_1_to_8_to_1(cluster, server):
    extra = [f"worker#{number}" for number in range(2, 9)]
    for name in extra:
        cluster.start(name)
    for name in extra:
        cluster.wait_for(
            lambda _, name=name: cluster.metric(name, "sai_games_played_total"), f"games from {name}"
        )
    cluster.wait_for(lambda _: server.client.xlen("sai:jobs") > 4 * 32, "the offer to grow")
    for name in extra:
        cluster.terminate(name)
    assert sum(cluster.event(name, "jobs handed back")["jobs"] for name in extra) > 0
    gone = {cluster.event(name, '"started"')["instance"].encode() for name in extra}
    assert not gone & {
        consumer["name"] for consumer in server.client.xpending("sai:jobs", "worker")["consumers"]
    }


def test_three_inference_servers_of_unequal_speed_share_the_load_and_one_is_killed(cluster, server):
    cluster.start("inference#2", options=["--set=inference.backend=constant"])
    cluster.start("inference#3", options=["--set=inference.backend=torch"])
    # With few messages in flight, the quickest server would rightly get them all.
    cluster.start("worker#2", options=["--set=worker.games=64", "--set=worker.batches=32"])
    names = ["inference", "inference#2", "inference#3"]

    def wait_for_work():
        before = {name: cluster.metric(name, "sai_evaluations_total") for name in names}
        cluster.wait_for(
            lambda _: all(
                cluster.metric(name, "sai_evaluations_total") > before[name] + 50 for name in names
            ),
            "each server to work",
        )

    wait_for_work()
    [its_redis] = psutil.Process(cluster.processes["inference#2"].pid).children()
    assert not its_redis.net_connections("inet")
    secrets = [urlsplit(url.decode()).password for url in server.client.hvals("sai:leaf_buses")]
    assert len(set(secrets)) >= 3
    shown = sai("status", server.url, "--json").stdout + "".join(map(cluster.log, [*names, "worker"]))
    assert not any(secret in shown for secret in secrets)
    cluster.kill(names.pop(1))
    wait_for_work()
    assert not its_redis.is_running() or its_redis.status() == psutil.STATUS_ZOMBIE
    cluster.terminate(names.pop())
    cluster.terminate("worker#2")


def test_a_server_whose_own_redis_dies_ends_and_names_the_cause(cluster):
    cluster.start("inference#2")
    cluster.event("inference#2", '"started"')
    psutil.Process(cluster.processes["inference#2"].pid).children()[0].kill()
    assert cluster.processes.pop("inference#2").wait(30) == 1
    assert "its own Redis has ended" in cluster.log("inference#2")


@pytest.mark.parametrize("name", ["scheduler", "trainer"])
def test_a_second_stateful_service_waits_and_then_takes_over(cluster, name):
    cluster.start(f"{name}#2")
    cluster.event(f"{name}#2", f"waiting for another {name}")
    cluster.start(f"{name}#3", directory=cluster.folder / "another-volume")
    cluster.event(f"{name}#3", f"waiting for another {name}")
    port = cluster.port(f"{name}#2")
    assert fetch(port, "/healthz")
    assert not fetch(port, "/readyz")
    cluster.terminate(f"{name}#3")
    cluster.terminate(name)
    wait_until(lambda: fetch(port, "/readyz"), "the second to take over")
    cluster.terminate(f"{name}#2")
    cluster.start(name)


def test_bad_messages_are_dead_lettered_and_counted(cluster, server):
    [good], [other_board] = (
        some_games(new_config(None, {"board": board, "search": {"visits": 2}}), 1, f"on-{board}")
        for board in (5, 4)
    )
    illegal = good.model_copy(update={"id": "illegal", "opening": [3, 3]})
    sent = [
        ("games", b"\xc1 garbage"),
        ("games", bytes(MAX_MESSAGE_BYTES + 1)),
        ("games", msgpack.packb(good.model_dump() | {"v": 99})),
        ("games", encode(other_board)),
        ("games", encode(illegal)),
        ("games", encode(good)),
        ("games", encode(good)),
        ("jobs", encode(Job(id="illegal", moves=[3, 3]))),
        ("leaves", encode(LeafRequest(asker="nobody", id=1, nets=["best"], words=[b"odd"]))),
        *((stream, b"junk") for stream in ("jobs", "nets", "results", "match_requests", "leaves")),
    ]
    expected = {("games", kind) for kind in ("garbage", "oversized", "version", "board", "illegal")}
    expected |= {("jobs", "illegal"), ("leaves", "board"), *((stream, "garbage") for stream, _ in sent[9:])}
    for stream, data in sent:
        server.client.xadd(f"sai:{stream}", {FIELD: data})

    def letters():
        return {
            (item[b"stream"].decode(), item[b"kind"].decode())
            for _, item in server.client.xrange("sai:dead_letters")
        }

    cluster.wait_for(lambda _: letters() >= expected, "the dead letters")
    cluster.wait_for(lambda _: cluster.metric("trainer", "sai_dead_letters_total") == 5, "their count")
    cluster.wait_for_progress()
    assert [name for name in cluster.stored_ids() if name in (good.id, other_board.id, illegal.id)] == [
        good.id
    ]


def test_with_the_trainer_stopped_redis_stays_bounded_and_the_rest_goes_idle(cluster, server):
    cluster.terminate("trainer")
    cluster.wait_for(lambda _: server.client.xlen("sai:jobs") == 0, "the offer to dry up")
    time.sleep(2)
    waiting, worker = server.client.xlen("sai:games"), psutil.Process(cluster.processes["worker"].pid)
    playouts = cluster.metric("worker", "sai_playouts_total")
    time.sleep(4)
    assert server.client.xlen("sai:games") == waiting < 300 + 4 * 32
    assert cluster.metric("worker", "sai_playouts_total") == playouts
    assert worker.is_running()
    cluster.start("trainer")


def test_truncated_files_are_named_and_the_rest_is_used(started_cluster):
    cluster, run = started_cluster, started_cluster.run
    for name in ("trainer", "scheduler"):
        cluster.terminate(name)
    stored = len(cluster.stored_ids())
    victims = [game_files(run / "trainer" / "games")[-1], max((run / "trainer" / "nets").iterdir())]
    for path in [*victims, run / "scheduler" / "best.safetensors"]:
        path.write_bytes(path.read_bytes()[:-20])
    assert len(cluster.stored_ids()) == stored - 1
    for name in ("trainer", "scheduler"):
        cluster.start(name)
    for path in victims:
        assert cluster.event("trainer", path.name)["event"] == "damaged file"
    assert cluster.event("scheduler", "best.safetensors")["event"] == "damaged file"
    cluster.wait_for_progress()
