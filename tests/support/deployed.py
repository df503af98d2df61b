"""A run from the manifests, whose pods' commands really run."""

import base64
import json
import math
import time
from urllib.parse import urlencode

import redis

from sai_common.run.store import read_last_games
from sai_services.remote.reading import read_snapshot
from tests.support import dashboards
from tests.support.manifests import render
from tests.support.processes import TINY, fetch

APPS = {"scheduler", "trainer", "evaluator", "inference", "worker", "branch-selector"}
APPS |= {"redis", "prometheus"}
SETTINGS = TINY | {"board": 5, "budget.games": 10**6, "evaluation.curve_nets": 3, "retention.nets": 3}


def toml(settings):
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())


class Deployed:
    def __init__(self, operator, overlay, namespace="sai", prefix="", monitoring="sai"):
        self.operator, self.overlay, self.namespace, self.prefix = operator, overlay, namespace, prefix
        self.started_s, self.monitoring = time.time(), monitoring

    @property
    def url(self):
        secret = self.operator.shell(f"kubectl -n {self.namespace} get secret sai -o json").stdout
        password = base64.b64decode(json.loads(secret)["data"]["redis-password"]).decode()
        return (
            f"redis://:{password}@{self.operator.nodes.addresses.of(self.namespace, self.prefix + 'redis')}"
        )

    def connect(self):
        self.operator.wait_for_rollout(self.namespace)
        self._url = self.url
        self.wait_for_games()

    def snapshot(self):
        return read_snapshot(self._url, "sai")

    def status(self):
        return self.snapshot().status().model_dump()

    def wait_for(self, condition, what):
        self.operator.wait_for(lambda: condition(self.status()), what)
        assert not {process.name: process.log()[-2000:] for process in self.processes() if process.exit_codes}

    def wait_for_games(self):
        before = self.status()["games"]
        self.wait_for(lambda status: status["games"] > before + 50, "more games")

    def processes(self):
        return [
            one for one in list(self.operator.nodes.processes.values()) if one.namespace == self.namespace
        ]

    def pod_ids(self):
        return {pod["metadata"]["uid"] for pod in self.operator.pods(namespace=self.namespace)}

    def folder(self, service):
        return self.operator.nodes.claim_folder(self.namespace, f"data-{self.prefix}{service}-0") / service

    def stored_games(self):
        return read_last_games(self.folder("trainer") / "games", 10**9, lambda _: None)

    def stored_ids(self):
        return [game.id for game in self.stored_games()]

    def change_settings(self, changes):
        (self.operator.overlays / self.overlay / "sai.toml").write_text(toml(SETTINGS | changes))
        self.operator.follow("Change settings", self.overlay)

    def ask(self, query, since_s=None):
        """Prometheus' finite answers: now, or at any time since."""
        span = {"start": since_s, "end": time.time(), "step": 1} if since_s else {}
        path = f"/api/v1/query{'_range' * bool(span)}?{urlencode({'query': query, **span})}"
        answer = json.loads(
            fetch(9090, path, self.operator.nodes.addresses.of(self.monitoring, "prometheus"))
        )
        points = [
            point for item in answer["data"]["result"] for point in item.get("values") or [item["value"]]
        ]
        return [float(value) for _, value in points if math.isfinite(float(value))]

    def keda_s_replicas(self):
        """As its autoscaler would have them, from the component's own queries."""
        if not (overlay := self.operator.overlays / f"{self.overlay}-keda").exists():
            self.operator.write_overlay(
                overlay.name, resources=[f"../{self.overlay}"], components=["../../components/keda"]
            )
        replicas = {}
        for scaler in (item["spec"] for item in render(overlay) if item["kind"] == "ScaledObject"):
            trigger = scaler["triggers"][0]["metadata"]
            [reading] = self.ask(trigger["query"])
            replicas[scaler["scaleTargetRef"]["name"]] = math.ceil(reading / float(trigger["threshold"]))
        return replicas

    def wait_for_keda(self, **is_needed):
        wanted = {self.prefix + name: value for name, value in is_needed.items()}
        self.operator.wait_for(
            lambda: {name: count > 0 for name, count in self.keda_s_replicas().items()} == wanted,
            f"KEDA to want {wanted}",
        )

    def forget_pulls(self):
        """As ten minutes would."""
        with redis.Redis.from_url(self._url, protocol=2) as client:
            client.delete("sai:files_wanted")

    def shown_state(self):
        queries = dashboards.queries(
            dashboards.boards()["training"], run=f"{self.namespace}/{self.prefix}run"
        )
        return [
            legend for (_, title, legend), query in queries.items() if title == "State" and self.ask(query)
        ]
