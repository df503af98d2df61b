import contextlib
import shutil

import pytest

from sai_common import read_games
from sai_common.run.identity import open_run
from sai_common.run.paths import STATEFUL_SERVICES
from sai_services.local.roles import SERVICES
from sai_services.remote.reading import read_snapshot
from tests.support.cluster import Cluster
from tests.support.processes import ROOT, SAI, TINY, refusal, running, sai, set_options, wait_until
from tests.support.relay import Relay

pytestmark = pytest.mark.faults


@pytest.fixture
def cluster(redis_server, tmp_path, kernels):
    """It has begun a run of its own, on another board, and has no worker yet."""
    (file := tmp_path / "sai.toml").write_text("board = 4\nsearch.c_puct = 0.9")
    variables = {"SAI_CONFIG": str(file), "SAI_EXACT_SETTINGS": "1", "SAI_STAY_UP": "1"}
    with contextlib.closing(Cluster(tmp_path, redis_server.url, environment=variables)) as cluster:
        cluster.settings = {"worker.games": 16}
        for name in SERVICES.keys() - {"worker"}:
            cluster.start(name)
        cluster.event("scheduler", "net promoted")
        yield cluster


def test_a_run_is_pushed_in_three_tries_goes_on_as_it_was_and_is_never_set_back(
    cluster, redis_server, tmp_path
):
    local, url = tmp_path / "local", redis_server.url
    sai("train", "--dir", local, "--board=5", "--steps=24", *set_options(TINY))
    sai("train", "--dir", local, "--no-start", "--set=budget.steps=none")
    before, ids = open_run(local, None, {}), [game.id for game in read_games(local, 10**6)]
    (local / "trainer" / "large").write_bytes(bytes(range(256)) * 20_000)
    relay = Relay(redis_server.port, 2e6)
    with contextlib.closing(relay), running([*SAI, "push", local, relay.url], tmp_path / "log") as push:
        wait_until(lambda: relay.relayed_bytes > 3.5e6, "half of the large file")
        push.kill()
    assert cluster.status()["board"] == 4
    with running([*SAI, "push", local, url], tmp_path / "log") as push:
        wait_until(lambda: redis_server.client.exists("sai:push"), "the hold", every_s=0.01)
        push.kill()
    assert "sent 0.0 MB" in sai("push", local, url).stdout
    assert (cluster.run / "trainer" / "large").read_bytes() == (local / "trainer" / "large").read_bytes()
    assert "sent 0.0 MB" in sai("push", local, url).stdout

    cluster.start("worker")
    cluster.wait_for_progress()
    now = read_snapshot(url, "sai").run
    assert now.id == before.id and cluster.stored_ids()[: len(ids)] == ids
    assert now.config == before.config.model_copy(update={"worker": now.config.worker})
    assert not any("damaged" in cluster.log(name) for name in STATEFUL_SERVICES)
    assert "has gone further" in refusal("push", local, url)
    other = shutil.copytree(ROOT / "tests/released/0.1.0/run", tmp_path / "other")
    assert f"holds run {before.id}" in refusal("push", other, url)
    (tmp_path / "sai.toml").write_text("board = 4\nsearch.c_puct = 0.8")
    cluster.wait_for(lambda _: read_snapshot(url, "sai").run.config.search.c_puct == 0.8, "the changed line")
    cluster.wait_for_progress()


def test_a_released_run_is_pushed_pulled_trained_and_pushed_again(cluster, redis_server, tmp_path):
    local, url = shutil.copytree(ROOT / "tests/released/0.2.0/run", tmp_path / "local"), redis_server.url
    sai("push", local, url)
    sai("pull", url, copy := tmp_path / "copy")
    games = cluster.status()["games"] + 50
    sai("train", "--dir", copy, f"--games={games}")
    sai("push", copy, url)
    cluster.wait_for(lambda status: status["games"] == games and status["finished"], "the later state")
    assert "has gone further" in refusal("push", local, url)
