"""One small run from the manifests, whose pods' commands really run. Each test leaves it running."""

import base64
import json
import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from urllib.parse import urlencode

import psutil
import pytest
import redis

from sai_common.run.locate import open_net
from sai_common.run.store import read_last_games
from sai_services.remote.reading import read_snapshot
from tests.kubernetes.conftest import operating
from tests.support import dashboards
from tests.support.manifests import render
from tests.support.processes import TINY, fetch, refusal, sai, sai_json, slowed
from tests.support.runbook import commands_under

pytestmark = pytest.mark.faults
APPS = {"scheduler", "trainer", "evaluator", "inference", "worker", "branch-selector"}
APPS |= {"redis", "prometheus"}
SETTINGS = TINY | {"board": 5, "budget.games": 10**6, "evaluation.curve_nets": 3, "retention.nets": 3}


def toml(settings):
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())


class Deployed:
    def __init__(self, operator, overlay, namespace="sai", prefix=""):
        self.operator, self.overlay, self.namespace, self.prefix = operator, overlay, namespace, prefix
        self.started_s = time.time()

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

    def folder(self, service):
        return self.operator.nodes.claim_folder(self.namespace, f"data-{self.prefix}{service}-0") / service

    def stored_ids(self):
        return [game.id for game in read_last_games(self.folder("trainer") / "games", 10**9, lambda _: None)]

    def change_settings(self, changes):
        (self.operator.overlays / self.overlay / "sai.toml").write_text(toml(SETTINGS | changes))
        self.operator.follow("Change settings", self.overlay)

    def ask(self, query, since_s=None):
        """Prometheus' finite answers: now, or at any time since."""
        span = {"start": since_s, "end": time.time(), "step": 1} if since_s else {}
        path = f"/api/v1/query{'_range' * bool(span)}?{urlencode({'query': query, **span})}"
        answer = json.loads(fetch(9090, path, self.operator.nodes.addresses.of("sai", "prometheus")))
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


@pytest.fixture(scope="module")
def run(plane, tmp_path_factory, kernels):
    with operating(plane, tmp_path_factory.mktemp("run")) as operator:
        operator.nodes.real_apps = APPS
        operator.nodes.add("only", 32)
        (operator.overlays / "small" / "sai.toml").write_text(toml(SETTINGS))
        deployed = Deployed(operator, "small")
        operator.follow("First run")
        deployed.connect()
        yield deployed


def test_it_is_scaled_loses_its_trainer_reaches_its_budget_rests_and_is_taken_home(run, tmp_path):
    operator, copy = run.operator, tmp_path / "runs" / "from-cluster"

    def playing_workers(status):
        return sum(process.get("games", 0) > 0 for process in status["services"])

    operator.shell("kubectl -n sai scale deployment worker --replicas 3")
    run.wait_for(lambda status: playing_workers(status) == 3 and status["panel_score"], "three workers")
    counted, stored = run.status()["games"], run.stored_ids()
    operator.shell("kubectl -n sai scale deployment worker --replicas 1; kubectl -n sai delete pod trainer-0")
    run.wait_for_games()
    sai("pull", run.url, copy)  # while it trains
    budget = run.status()["games"] + 600
    run.change_settings({"budget.games": budget, "search.c_puct": 0.7})
    run.wait_for(lambda status: status["finished"], "the run to finish")
    status, ids = run.status(), run.stored_ids()
    assert ids[: len(stored)] == stored
    assert counted <= len(stored) < len(set(ids)) == len(ids) == status["games"] == budget
    assert status["panel_generation"] == status["generation"]
    kept = [int(path.stem) for path in (run.folder("trainer") / "nets").iterdir()]
    assert {0, status["generation"]} <= set(kept)
    assert len(kept) <= 16 < status["generation"]

    operator.wait_for(lambda: run.shown_state() == ["finished"], "the dashboard to say so")
    for board in dashboards.boards().values():
        for name, query in dashboards.queries(board, run="sai/run", panel=status["panel"]).items():
            if name[1:] not in (("State", "paused"), ("State", "failed")):
                operator.wait_for(partial(run.ask, query, run.started_s), f"data for {name}", 30)
    operator.wait_for(lambda: run.ask(f'sai_curve_score{{nodes="{status["nodes"]}"}}'), "the last score")
    assert not run.ask('ALERTS{alertstate="firing", alertname!="SaiVolumeFilling"}')

    run.forget_pulls()
    run.wait_for_keda(worker=False, inference=False, trainer=False)
    operator.shell(
        "kubectl -n sai scale deployment/worker deployment/inference statefulset/trainer --replicas 0"
    )
    run.wait_for(lambda status: len(status["services"]) == 3, "them to go")
    with ThreadPoolExecutor(1) as thread:
        pull = thread.submit(
            operator.shell, f"cd {tmp_path}\n{commands_under('Take the results')}", URL=run.url
        )
        run.wait_for_keda(worker=False, inference=False, trainer=True)
        operator.shell("kubectl -n sai scale statefulset trainer --replicas 1")
        assert "waiting for the trainer" in pull.result().stderr
    run.forget_pulls()
    taken = sai_json("status", copy)
    assert (taken["finished"], taken["games"], open_net(copy).hash) == (True, budget, status["net"])
    for service in ("scheduler", "trainer", "evaluator"):
        for path in (folder := run.folder(service)).rglob("*.*"):
            assert path.read_bytes() == (copy / service / path.relative_to(folder)).read_bytes()
    sai("train", "--dir", copy, "--games", budget + 20, "--set=service.port=0")
    assert sai_json("status", copy)["games"] == budget + 20
    assert "has changed since it was pulled" in refusal("pull", run.url, copy)

    operator.shell("kubectl -n sai scale deployment worker inference --replicas 1")
    run.change_settings({})
    run.wait_for_games()
    assert run.snapshot().run.config.search.c_puct == 0.45  # it left the file
    assert list(run.operator.nodes.claim_folder("sai", "data-redis-0").glob("appendonly*"))
    assert "password is wrong" in refusal("status", "redis://" + run.url.partition("@")[2])


def test_three_servers_bring_their_own_redis_and_a_slow_one_and_a_dead_one_hold_nobody_up(run):
    def evaluations():
        return {
            one["pid"]: one.get("evaluations", 0)
            for one in run.status()["services"]
            if one["service"] == "inference"
        }

    def work_during(games):
        before, goal = evaluations(), run.status()["games"] + games
        run.wait_for(lambda status: status["games"] > goal, "more games")
        return {pid: count - before.get(pid, 0) for pid, count in evaluations().items()}

    run.operator.shell("kubectl -n sai scale deployment inference --replicas 3")
    run.wait_for(lambda _: sum(count > 0 for count in evaluations().values()) == 3, "three servers")
    servers = [psutil.Process(pid) for pid in evaluations()]
    assert [len(server.children()) for server in servers] == [1, 1, 1]
    with slowed(servers[0], 0.2), slowed(servers[1], 0.02):
        work = work_during(300)
    assert work[servers[0].pid] < work[servers[2].pid] / 2
    run.operator.nodes.held_apps = {"inference"}  # so that it stays dead
    servers[2].kill()
    assert sum(work_during(100).get(server.pid, 0) for server in servers[:2]) > 0
    run.operator.nodes.held_apps = set()
    [codes] = run.operator.wait_for(
        lambda: [pod.exit_codes for pod in run.processes() if pod.exit_codes], "its end"
    )
    assert codes.pop() == -9
    run.operator.shell("kubectl -n sai scale deployment inference --replicas 1")
    run.wait_for(lambda _: len(evaluations()) == 1, "one server")


def test_a_new_run_on_fresh_volumes_takes_nothing_from_the_old_redis(run):
    operator, old, old_ids = run.operator, run.status(), run.stored_ids()
    operator.nodes.held_apps = {"scheduler"}  # so that the others surely meet the old run first
    operator.follow("A new run")
    operator.wait_for(
        lambda: all(
            any(
                one.app == app and one.is_running and "waiting for the scheduler" in one.log()
                for one in run.processes()
            )
            for app in ("trainer", "evaluator")
        ),
        "the trainer and the evaluator to wait",
    )
    assert run.status()["run"] == old["run"]
    operator.nodes.held_apps = set()
    operator.wait_for_rollout()
    run.wait_for(lambda status: status["run"] != old["run"] and status["panel_score"], "a new run's score")
    assert not set(run.stored_ids()) & set(old_ids)
    assert run.status()["dead_letters"] == 0


def test_a_paused_run_is_told_from_a_second_one_and_resumes(run):
    operator = run.operator
    operator.follow("Pause")
    operator.write_overlay(
        "second",
        namespace="second",
        namePrefix="b-",
        resources=["../../run"],
        configMapGenerator=[{"name": "sai", "files": ["sai.toml"]}],
    )
    (operator.overlays / "second" / "sai.toml").write_text(toml(SETTINGS | {"board": 4}))
    operator.shell("kubectl create namespace second")
    operator.shell("kubectl -n second create secret generic sai --from-literal=redis-password=another")
    operator.apply("second")
    run.wait_for(lambda status: status["paused"], "the pause")
    second = Deployed(operator, "second", "second", "b-")
    second.connect()
    games = run.status()["games"]
    second.wait_for_keda(worker=True, inference=True, trainer=True)
    run.wait_for_keda(worker=False, inference=False, trainer=False)
    operator.wait_for(lambda: second.shown_state() == ["running"], "the second run's dashboard")
    second.wait_for_games()
    assert (run.shown_state(), run.status()["games"], second.status()["board"]) == (["paused"], games, 4)
    assert run.ask('max(sai_games_total{run="sai/run"})') == [games]
    assert "paused" in sai("status", run.url).stdout
    operator.shell("kubectl delete -k deploy/kubernetes/overlays/second")
    operator.follow("Resume")
    run.wait_for_games()
    run.wait_for_keda(worker=True, inference=True, trainer=True)
