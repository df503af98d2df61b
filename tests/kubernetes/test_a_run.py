"""One small run from the manifests, whose pods' commands really run. Each test leaves it running."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.client import HTTPConnection

import psutil
import pytest

from sai_common.run.locate import open_net
from tests.kubernetes.conftest import operating
from tests.support import dashboards
from tests.support.deployed import APPS, SETTINGS, Deployed, toml
from tests.support.processes import refusal, sai, sai_json, slowed
from tests.support.runbook import commands_under

pytestmark = pytest.mark.faults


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
    budget, pods = run.status()["games"] + 1500, run.pod_ids()
    run.change_settings({"budget.games": budget, "search.c_puct": 0.7})
    run.wait_for(lambda status: status["finished"], "the run to finish")
    status, ids = run.status(), run.stored_ids()
    assert run.pod_ids() == pods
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
    last = run.snapshot().evaluator.evaluations[-1]  # the last games may have paid for no further step
    operator.wait_for(lambda: run.ask(f'sai_curve_score{{nodes="{last.nodes}"}}'), "the last score")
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


def test_a_wrong_setting_is_not_stored_and_leaves_pods_waiting_with_their_reason(run):
    operator, before = run.operator, run.snapshot().run

    def apply(changes):
        (operator.overlays / "small" / "sai.toml").write_text(toml(SETTINGS | changes))
        operator.apply("small")

    def reason_of_scheduler():
        [pod] = (one for one in run.processes() if one.app == "scheduler" and one.is_running)
        with contextlib.suppress(OSError), contextlib.closing(HTTPConnection(pod.address, 8000)) as link:
            link.request("GET", "/readyz")
            return link.getresponse().read().decode()
        return ""

    for setting in ("selfplay.start_positions", "evaluation.panel"):
        apply({setting: f"/unseen/{setting}"})
        assert "the pods cannot see" in operator.follow("Change settings", check=False).stderr
        operator.wait_for(lambda name=setting: f"/unseen/{name}" in reason_of_scheduler(), "its reason")
    run.wait_for_games()
    assert run.snapshot().run == before
    apply({"serch.visits": 4})
    operator.shell("kubectl -n sai delete pod scheduler-0")
    operator.wait_for(lambda: operator.pods("scheduler"), "a new pod")
    operator.wait_for(lambda: "did you mean search.visits" in reason_of_scheduler(), "its reason")
    pods = run.pod_ids()
    apply({})
    operator.wait_for(lambda: reason_of_scheduler() == "ok\n", "its repair")
    run.wait_for_games()
    assert run.pod_ids() == pods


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


def test_a_paused_run_is_told_from_a_second_one_and_resumes(run, tmp_path):
    operator, pods = run.operator, run.pod_ids()
    operator.follow("Pause")
    sai("pull", run.url, tmp_path / "copy")
    run.forget_pulls()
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
    assert run.pod_ids() == pods
    run.wait_for_keda(worker=True, inference=True, trainer=True)
