"""The six services as separate processes around one Redis, with nothing that restarts them."""

import json
import os
import subprocess

from prometheus_client.parser import text_string_to_metric_families

from sai_common.run.store import read_last_games
from sai_services.local.roles import SERVICES
from sai_services.remote.reading import from_directory
from tests.support.processes import SAI, TINY, fetch, set_options, wait_until


class Cluster:
    def __init__(self, folder, redis_url, settings=None, environment=None):
        self.folder, self.run = folder, folder / "run"
        self.settings = TINY | {"board": 5, "bus.reclaim_seconds": 3} | (settings or {})
        self._environment = os.environ | {"SAI_REDIS_URL": redis_url} | (environment or {})
        self.processes = {}

    def start(self, name, directory=None, prefix=(), options=()):
        """`name` is a service, or a second process of one, such as `worker#2`."""
        command = [*prefix, *SAI, "service", name.partition("#")[0], f"--dir={directory or self.run}"]
        with self._log_path(name).open("wb") as log:
            self.processes[name] = subprocess.Popen(
                [*command, *set_options(self.settings), *options], env=self._environment, stderr=log
            )

    def start_all(self):
        for name in SERVICES:
            self.start(name)
        return self

    def _log_path(self, name):
        return self.folder / f"{name}.log"

    def log(self, name):
        return self._log_path(name).read_text()

    def event(self, name, text):
        """Wait for a log line that holds `text`."""
        lines = wait_until(
            lambda: [line for line in self.log(name).splitlines() if text in line], f"{name}: {text}"
        )
        return json.loads(lines[-1])

    def port(self, name):
        return self.event(name, '"starting"')["port"]

    def metric(self, name, metric):
        families = text_string_to_metric_families(fetch(self.port(name), "/metrics") or "")
        return sum(sample.value for family in families for sample in family.samples if sample.name == metric)

    def kill(self, *names):
        for name in names:
            self.processes[name].kill()
        for name in names:
            self.processes.pop(name).wait()

    def terminate(self, name):
        self.processes[name].terminate()
        assert self.processes.pop(name).wait(30) == 0, self.log(name)

    def close(self):
        self.kill(*self.processes)

    def status(self):
        has_run = (self.run / "scheduler" / "run.json").exists()
        return from_directory(self.run).status().model_dump() if has_run else {"games": 0, "generation": 0}

    def wait_for(self, condition, what):
        def check():
            for name, process in self.processes.items():
                assert process.poll() is None, f"{name} ended: {self.log(name)[-3000:]}"
            return condition(self.status())

        return wait_until(check, what)

    def wait_for_progress(self):
        """More games than can have been in flight, and newer nets in use."""
        before = self.status()
        self.wait_for(
            lambda now: now["games"] > before["games"] + 150 and now["generation"] > before["generation"] + 1,
            "training to go on",
        )

    def stored_ids(self):
        return [game.id for game in read_last_games(self.run / "trainer" / "games", 10**9, lambda _: None)]
