"""Work that begins elsewhere: a pushed run on a team's own terms, and an experiment."""

import contextlib
import json

import pytest

from sai_common.run.locate import SHIPPED
from sai_common.strength.panel import read_panel
from tests.support.deployed import APPS, SETTINGS, Deployed, toml
from tests.support.processes import TINY, RedisServer, sai, sai_json, set_options
from tests.support.runbook import commands_under

pytestmark = pytest.mark.faults


class Managed(Deployed):
    url = None


def test_a_team_with_one_namespace_and_its_own_redis_pushes_a_new_run(operator, tmp_path, kernels):
    operator.nodes.real_apps = APPS
    operator.nodes.add("only", 32)
    operator.shell("kubectl create namespace team-a")
    operator.shell("kubectl -n team-a create rolebinding team --clusterrole admin --user team")
    operator.edit("team/kustomization.yaml", "# - ../", "- ../")
    (operator.overlays / "team" / "sai.toml").write_text(toml(SETTINGS | {"net.blocks": 3}))
    (tmp_path / "start.sgf").write_text("(;SZ[7];B[aa];W[gg];B[ag];W[ga])")
    panel = next(SHIPPED.glob("panel-7x7*"))
    own = {name: value for name, value in TINY.items() if not name.startswith("net.")}
    own |= {"evaluation.panel": panel, "selfplay.start_positions": tmp_path / "start.sgf"}
    sai("train", "--dir", local := tmp_path / "run", "--from=shipped", "--no-start", *set_options(own))
    (tmp_path / "start.sgf").unlink()
    with contextlib.closing(RedisServer(tmp_path / "redis", "--requirepass", "its-own")) as server:
        run = Managed(operator, "team", "team-a", monitoring="team-a")
        run.url = f"redis://:its-own@127.0.0.1:{server.port}"
        secrets = {"sai": {"grafana-password": "a"}, "redis": {"url": server.url, "password": "its-own"}}
        for name, data in secrets.items():
            literals = " ".join(f"--from-literal={key}={value}" for key, value in data.items())
            operator.shell(f"kubectl --as team -n team-a create secret generic {name} {literals}")
        assert not operator.shell(f"kubectl --as team apply -k {operator.overlays}/team").stderr
        sai("push", local, run.url)
        run.connect()
        pushed = run.snapshot().run
        assert pushed.id == sai_json("status", local)["run"] and pushed.config.budget.games == 10**6
        assert (pushed.config.board, run.status()["net_size"]) == (7, "10x48")
        assert run.status()["panel"] == read_panel(panel).id
        assert any(game.opening == [42, 6, 0, 48] for game in run.stored_games())
        operator.wait_for(lambda: run.ask('sai_games_total{run="team-a/run"}'), "Prometheus to find it")
    pods = operator.pods(namespace="team-a")
    assert {pod["metadata"]["labels"]["app"] for pod in pods} == APPS - {"redis"} | {"grafana"}
    for pod in (one["spec"] for one in pods):
        assert pod["imagePullSecrets"] == [{"name": "registry"}]
        for container in pod["containers"] + pod.get("initContainers", []):
            assert container["image"].startswith("registry.example.com/team-a/")


def test_an_experiment_is_one_indexed_job_that_outlives_a_pod(operator, kernels):
    operator.nodes.real_apps = {"experiment", "comparison"}
    operator.nodes.add("only", 5)  # room for two at a time
    settings = TINY | {"board": 4, "budget.steps": 40}
    file = f'seeds = [1, 2]\n[settings]\n{toml(settings)}[sweep]\nbranching.rule = ["constant", "off"]'
    (operator.overlays / "experiment" / "experiment.toml").write_text(file)
    operator.shell("kubectl apply -k deploy/kubernetes/cluster")
    begin, _, finish = commands_under("An experiment").partition("kubectl -n sai wait")
    assert not operator.shell(begin).stderr
    folder = operator.nodes.claim_folder("sai", "experiment") / "experiment"
    net = operator.wait_for(lambda: next(folder.glob("*/*/trainer/nets/000001.*"), None), "a trained net")
    name = "/".join(net.relative_to(folder).parts[:2])
    [victim] = (one for one in list(operator.nodes.processes.values()) if f", {name}" in one.log())
    victim.kill()
    operator.shell("kubectl -n sai wait" + finish.partition("kubectl -n sai logs")[0])
    processes = list(operator.nodes.processes.values())
    assert sorted(one.final_code for one in processes) == [-9, 0, 0, 0, 0, 0]
    assert "Training" not in processes[-1].log() and "over the first" in processes[-1].log()
    runs = json.loads(sai("report", folder, "--json").stdout)["runs"]
    assert [(run["finished"], run["steps"], bool(run["curve"])) for run in runs] == [(True, 40, True)] * 4
