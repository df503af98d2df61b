import shutil
import subprocess

import pytest

from sai_common.run.locate import open_net
from sai_common.run.store import read_last_games
from tests.support.cluster import Cluster
from tests.support.processes import SAI, TINY, running, sai_json, set_options, wait_until

pytestmark = [pytest.mark.faults, pytest.mark.usefixtures("kernels")]


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk):
    with pytest.raises(OSError, match="No space"):
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).total))


def assert_is_whole(run):
    assert (
        len(read_last_games(run / "trainer" / "games", 10**9, pytest.fail))
        >= sai_json("status", run)["games"]
        > 0
    )
    assert all(open_net(path) for path in [run, *(run / "trainer" / "nets").iterdir()])


def test_a_local_run_stops_clearly_and_resumes(small_disk, tmp_path):
    run, log = small_disk / "run", tmp_path / "log"
    command, nets = [*SAI, "train", "--dir", run, "--board=4", *set_options(TINY)], run / "trainer" / "nets"
    with running(command, log) as process:
        wait_until((nets / "000002.safetensors").exists, "a trained net")
        fill(small_disk)
        assert process.wait(60) == 2
    assert "disk" in log.read_text().splitlines()[-1]
    assert "is full" in log.read_text().splitlines()[-1]
    assert_is_whole(run)
    (small_disk / "ballast").unlink()
    count = len(list(nets.iterdir()))
    with running(command, log):
        wait_until(lambda: len(list(nets.iterdir())) > count + 1, "more nets")


def test_a_trainer_stops_clearly(small_disk, tmp_path, redis_server):
    cluster = Cluster(tmp_path, redis_server.url)
    cluster.run = small_disk / "run"
    try:
        cluster.start_all().wait_for_progress()
        fill(small_disk)
        assert cluster.processes["trainer"].wait(60) == 2
        assert "the disk is full, writing" in cluster.log("trainer").splitlines()[-1]
    finally:
        cluster.close()
    assert_is_whole(cluster.run)
