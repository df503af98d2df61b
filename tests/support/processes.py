import contextlib
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest
import redis

from sai_common.bus.embedded import server_program

ROOT = Path(__file__).parents[2]
SAI = [sys.executable, "-m", "sai_services.cli"]
# Below 32768, where the kernel gives none to other sockets; shuffled, so that two test runs rarely meet.
_UNUSED_PORTS = iter(random.SystemRandom().sample(range(20_000, 32_000), 12_000))
# A run that makes a net every second or so.
TINY = {
    "net.blocks": 1,
    "net.channels": 8,
    "search.visits": 4,
    "worker.games": 32,
    "worker.batches": 2,
    "inference.threads": 1,
    "training.batch_size": 64,
    "training.window_max": 100_000,
    "training.min_positions": 200,
    "training.generation_steps": 8,
    "training.uses_per_position": 1,
    "training.held_out_share": 0.1,
    "evaluation.panel": "own",
    "evaluation.own_panel_size": 2,
    "evaluation.games": 2,
    "evaluation.ladder_games": 4,
    "evaluation.visits": 2,
    "evaluation.compute_share": 0.2,
}


def set_options(settings):
    return [f"--set={name}={value}" for name, value in settings.items()]


def missing(what):
    (pytest.fail if os.environ.get("REQUIRE_TOOLS") else pytest.skip)(f"{what} is not installed")


def find_tool(name):
    folders = [str(Path(sys.executable).parent), os.environ["PATH"], "/usr/games", "/usr/sbin"]
    return shutil.which(name, path=os.pathsep.join(folders))


def tool(name):
    return find_tool(name) or missing(name)


def gnu_go(level=1):
    rules = ["--chinese-rules", "--positional-superko", "--capture-all-dead", "--never-resign"]
    return [tool("gnugo"), "--mode", "gtp", "--level", str(level), *rules]


def sai(*arguments, check=True, **options):
    result = subprocess.run(
        [*SAI, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert not check or result.returncode == 0, result.stderr
    return result


def sai_json(*arguments):
    return json.loads(sai(*arguments, "--json").stdout)


def refusal(*arguments, **options):
    """The one line that a failing command prints."""
    result = sai(*arguments, check=False, **options)
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


def wait_until(condition, what, timeout_s=180, every_s=0.1):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"timed out waiting for {what}"
        time.sleep(every_s)
    return result


def free_port():
    """It stays free until its server starts, however much later."""
    for port in _UNUSED_PORTS:
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")


def is_listening(port, host="127.0.0.1"):
    with socket.socket() as client:
        return client.connect_ex((host, port)) == 0


def fetch(port, path, host="127.0.0.1"):
    """The body of a local page, or None unless it answers 200."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://{host}:{port}{path}", timeout=10) as response:
            return response.read().decode()
    except (urllib.error.URLError, OSError):
        return None


@contextlib.contextmanager
def running(command, log, **options):
    with open(log, "ab") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, **options)
    try:
        yield process
    finally:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(15)
        process.kill()
        process.wait()


class RedisServer:
    def __init__(self, folder, *options):
        self.folder, self.port, self._options = folder, free_port(), options
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis.from_url(self.url, protocol=2)
        folder.mkdir(parents=True, exist_ok=True)
        self.start()

    def start(self):
        command = [server_program(), "--bind", "127.0.0.1", "--port", self.port]
        command += ["--dir", self.folder, "--save", "", *self._options]
        self.process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port), "Redis")

    def close(self):
        self.process.kill()
        self.process.wait()


@contextlib.contextmanager
def slowed(process, pause_s):
    """It runs for a few milliseconds between pauses."""
    done = threading.Event()

    def stutter():
        while not done.wait(0.005):
            process.suspend()
            time.sleep(pause_s)
            process.resume()

    (thread := threading.Thread(target=stutter)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
