"""`sai train --listen` and `sai join`, on separate hosts."""

import contextlib
import re
import shutil
import signal
import subprocess

import psutil
import pytest

from sai_common.run.paths import has_run
from sai_common.run.store import read_last_games
from sai_services.remote.reading import read_snapshot
from tests.support.hosts import Hosts
from tests.support.processes import SAI, TINY, running, set_options, tool, wait_until

pytestmark = [pytest.mark.faults, pytest.mark.usefixtures("kernels")]


def outer_listeners(hosts, name):
    lines = subprocess.check_output([*hosts.on(name), tool("ss"), "-Hltun"], text=True).splitlines()
    return [address for line in lines if not (address := line.split()[4]).startswith("127.0.0.1:")]


def failure(hosts, name, *arguments):
    result = subprocess.run([*hosts.on(name), *SAI, *arguments], capture_output=True, text=True, timeout=60)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1), result.stderr
    return result.stderr


def test_a_machine_comes_and_goes_and_outlasts_the_run_s_stop(tmp_path, monkeypatch):
    run, log, guest_log = tmp_path / "run", tmp_path / "train.log", tmp_path / "join.log"

    def status():
        return read_snapshot(str(run), "sai").status().model_dump()

    def wait_for_games():
        before = status()["games"]
        wait_until(lambda: status()["games"] > before + 20, "the other machine's games")

    def have_evaluated():
        return [one["evaluations"] > 0 for one in status()["services"] if one["service"] == "inference"]

    def has_services(count):
        return has_run(run) and len(status()["services"]) == count

    with contextlib.closing(Hosts("owner", "guest")) as hosts, contextlib.ExitStack() as guests:
        train = [
            *hosts.on("owner"),
            *SAI,
            "train",
            "--dir",
            run,
            "--workers=0",
            "--board=5",
            *set_options(TINY),
        ]
        with running([*train, "--listen=0.0.0.0:7379"], log):
            line = r"SAI_REDIS_PASSWORD=(\w{32}) sai join (\S+)"
            password, url = wait_until(lambda: re.search(line, log.read_text()), "the address").groups()
            assert url.startswith(f"rediss://{hosts.address('owner')}:7379/sha256-")
            join = [*hosts.on("guest"), *SAI, "join", url, "--workers=1"]
            for wrong in ("guess", ""):
                monkeypatch.setenv("SAI_REDIS_PASSWORD", wrong)
                assert failure(hosts, "guest", "join", url).endswith(f"{url}: the password is wrong\n")
            monkeypatch.setenv("SAI_REDIS_PASSWORD", password)
            with running(join, guest_log) as guest:
                wait_for_games()
                assert (outer_listeners(hosts, "owner"), outer_listeners(hosts, "guest")) == (
                    ["0.0.0.0:7379"],
                    [],
                )
                children = psutil.Process(guest.pid).children()
                guest.send_signal(signal.SIGINT)
                assert (guest.wait(30), [child for child in children if child.is_running()]) == (0, [])
            wait_until(lambda: has_services(5), "it to have left")
            guest = guests.enter_context(running(join, guest_log))
            wait_for_games()
            wait_until(lambda: any(have_evaluated()), "its server's next heartbeat")
            assert sorted(have_evaluated()) == [False, True]  # no leaf crossed
            shown = [one.pid for one in psutil.Process().children(True) if password in str(one.cmdline())]
            assert shown == []
        shutil.rmtree(run / "redis")
        with running(train, log):
            wait_until(lambda: has_services(5), "the run without --listen")
            assert outer_listeners(hosts, "owner") == []
        with running([*train, "--listen", f"{hosts.address('owner')}:7379"], log):
            wait_for_games()
        assert guest.poll() is None
    assert "playouts/s" in guest_log.read_text()
    assert password not in guest_log.read_text()
    assert [
        path.relative_to(run).as_posix()
        for path in run.rglob("*")
        if path.is_file() and password.encode() in path.read_bytes()
    ] == ["listen/password"]
    assert (run / "listen" / "password").stat().st_mode & 0o077 == 0
    ids = [game.id for game in read_last_games(run / "trainer" / "games", 10**9, pytest.fail)]
    assert len(set(ids)) == len(ids) == status()["games"]
