import os
import re
import shutil
import subprocess

import pytest
import yaml

from deploy.grafana.build_dashboards import dashboards
from deploy.prometheus.build_operator_rules import TARGET, resource
from sai_common.config import Config
from sai_common.config.loading import from_environment, new_config
from sai_services.local.roles import SERVICES
from tests.support.dashboards import boards, queries
from tests.support.manifests import DEPLOY, render, workloads
from tests.support.processes import find_tool, tool


@pytest.fixture(scope="module", params=["cpu", "gpu"])
def manifests(request):
    return render(DEPLOY / "kubernetes" / "overlays" / request.param)


def succeeds(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_pods_are_locked_down_probed_and_sized(manifests):
    names = {manifest["metadata"]["name"] for manifest in manifests}
    for workload in workloads(manifests).values():
        pod = workload["spec"]["template"]["spec"]
        [container] = pod["containers"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert {"livenessProbe", "readinessProbe", "resources", "image"} <= container.keys()
        assert {
            volume["configMap"]["name"] for volume in pod.get("volumes", []) if "configMap" in volume
        } <= names | {"pause"}
        for variable in container.get("env", []):
            if "PASSWORD" in variable["name"] or "AUTH" in variable["name"]:
                assert variable["valueFrom"]["secretKeyRef"]["name"] in names
    stateful = {
        name for name, workload in workloads(manifests).items() if "volumeClaimTemplates" in workload["spec"]
    }
    assert stateful == {"redis", "scheduler", "trainer", "evaluator", "prometheus"}


@pytest.mark.parametrize(
    "overlay", sorted((DEPLOY / "kubernetes" / "overlays").iterdir()), ids=lambda path: path.name
)
def test_no_overlay_holds_what_must_outlive_it(overlay):
    kinds = {item["kind"] for item in render(overlay)}
    assert not kinds & {"Namespace", "PersistentVolumeClaim", "PriorityClass", "ClusterRole"}


def test_what_kubernetes_cannot_change_is_as_it_was_released(manifests):
    """Else an upgrade is refused, or starts on empty volumes."""
    sizes = {"redis": "2Gi", "scheduler": "1Gi", "trainer": "50Gi", "evaluator": "2Gi", "prometheus": "5Gi"}
    for name, workload in workloads(manifests).items():
        spec = workload["spec"]
        assert (workload["metadata"]["namespace"], spec["selector"]) == (
            "sai",
            {"matchLabels": {"app": name}},
        )
        if name in sizes:
            assert spec["serviceName"] == ("metrics" if name in SERVICES else name)
            claim = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": sizes[name]}}}
            assert spec["volumeClaimTemplates"] == [{"metadata": {"name": "data"}, "spec": claim}]


def with_keda(tmp_path, base, **changes):
    overlay = shutil.copytree(DEPLOY, tmp_path / "deploy") / "kubernetes" / "overlays" / "ours"
    overlay.mkdir()
    kustomization = {"resources": [f"../{base}"], "components": ["../../components/keda"], **changes}
    (overlay / "kustomization.yaml").write_text(yaml.safe_dump(kustomization))
    return render(overlay)


def triggers(manifests):
    scalers = [item["spec"] for item in manifests if item["kind"] == "ScaledObject"]
    return {scaler["scaleTargetRef"]["name"]: scaler["triggers"][0]["metadata"] for scaler in scalers}


@pytest.mark.parametrize(
    ("base", "needed", "replicas"),
    [
        ("cpu", "1x20", (3, 7, 1)),
        ("gpu", "1x20", (3, 2, 1)),
        ("cpu", "1x10 0x10", (0, 0, 0)),
        ("cpu", "1x2 0x16 stale", (0, 0, 0)),  # the scheduler of a finished run restarts
        ("cpu", "0x19 1", (3, 7, 1)),
        ("cpu", "stale", (3, 7, 1)),
    ],
)
def test_keda_follows_its_own_run_s_load_and_needs(tmp_path, base, needed, replicas):
    # Two busy workers and one that has just left; two servers with 40 requests.
    series = {
        f'sai_worker_load{{run="sai/run", instance="{name}"}}': load
        for name, load in enumerate(["0.75x20", "1x20", "1x18 stale"])
    }
    series |= {f'sai_waiting_leaf_requests{{run="sai/run", instance="{name}"}}': "20x20" for name in "ab"}
    series |= {
        f'{name}{{run="other/run"}}': "99x20" for name in ("sai_worker_load", "sai_waiting_leaf_requests")
    }
    checks, found = [], triggers(with_keda(tmp_path, base))
    for role, count in zip(("worker", "inference", "trainer"), replicas, strict=True):
        series[f'sai_needed{{run="sai/run", role="{role}"}}'] = needed
        series[f'sai_needed{{run="other/run", role="{role}"}}'] = "1x20"
        query = "ceil(({query}) / {threshold})".format(**found[role])
        checks.append({"expr": query, "eval_time": "20m", "exp_samples": [{"labels": "{}", "value": count}]})
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": checks}
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"tests": [test]}))
    assert "SUCCESS" in succeeds(tool("promtool"), "test", "rules", tmp_path / "test.yaml")


def test_keda_s_queries_cannot_be_applied_with_outdated_names(tmp_path):
    scalers = [
        item for item in with_keda(tmp_path, "cpu", namespace="team") if item["kind"] == "ScaledObject"
    ]
    assert all("add-keda-names-to-the-transformers" in scaler["spec"] for scaler in scalers) and scalers


def test_a_prefix_and_a_namespace_reach_every_name_and_selector(tmp_path):
    manifests = with_keda(
        tmp_path, "cpu", namePrefix="b-", namespace="team", transformers=["../../components/keda/names"]
    )
    assert "add-keda-names" not in yaml.safe_dump_all(manifests)
    assert {item["metadata"].get("namespace", "team") for item in manifests} == {"team"}
    assert set(re.findall(r"sai-run: (\S+)", yaml.safe_dump_all(manifests))) == {"b-run"}
    assert triggers(manifests).keys() == {"b-worker", "b-inference", "b-trainer"}
    for trigger in triggers(manifests).values():
        assert trigger["serverAddress"] == "http://b-prometheus.team.svc.cluster.local:9090"
        assert set(re.findall('run="(.*?)"', trigger["query"])) == {"team/b-run"}
    pods = [item["spec"]["template"]["spec"] for item in workloads(manifests).values()]
    variables = [item for pod in pods for item in pod["containers"][0].get("env", [])]
    hosts = {item["value"] for item in variables if re.search("(REDIS|PROMETHEUS)_HOST", item["name"])}
    assert hosts == {"b-redis", "b-prometheus"}


def test_keda_lands_in_the_namespace_of_the_overlay_below(tmp_path):
    assert {item["metadata"]["namespace"] for item in with_keda(tmp_path, "example")} == {"team-a"}


def test_the_gpu_overlay_demands_cuda_and_has_its_own_preset():
    pods = workloads(render(DEPLOY / "kubernetes" / "overlays" / "gpu"))
    [scheduler] = pods["scheduler"]["spec"]["template"]["spec"]["containers"]
    variables = {item["name"]: item.get("value") for item in scheduler["env"]}
    assert from_environment(variables)["training"] == {"device": "cuda"}
    assert new_config(variables["SAI_NEW_RUN_PRESET"], {}).training.batch_size > Config().training.batch_size
    assert "LD_LIBRARY_PATH=/usr/local/nvidia/lib64" in (DEPLOY / "Dockerfile").read_text()


@pytest.mark.skipif(not find_tool("hadolint"), reason="not every copy of conda-forge has hadolint")
def test_the_dockerfile_passes_hadolint():
    assert succeeds(tool("hadolint"), DEPLOY / "Dockerfile") == ""


def test_compose_has_every_service_and_publishes_on_loopback_only():
    environment = os.environ | {"REDIS_PASSWORD": "one", "GRAFANA_PASSWORD": "two"}
    text = succeeds(tool("docker-compose"), "-f", DEPLOY / "compose.yaml", "config", env=environment)
    services = yaml.safe_load(text)["services"]
    assert {name.replace("_", "-") for name in SERVICES} | {
        "redis",
        "prometheus",
        "grafana",
    } <= services.keys()
    for service in services.values():
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", []))
        assert all(
            os.path.exists(item["source"]) for item in service.get("volumes", []) if item["type"] == "bind"
        )


def test_alerts_fire_when_they_should():
    folder = DEPLOY / "prometheus"
    assert "SUCCESS" in succeeds(tool("promtool"), "test", "rules", folder / "rules-test.yaml")
    assert "SUCCESS" in succeeds(tool("promtool"), "check", "config", folder / "compose.yaml")
    assert TARGET.read_text() == resource(), "run: python deploy/prometheus/build_operator_rules.py"


def test_the_dashboards_are_what_their_builder_writes():
    for path, text in dashboards().items():
        assert path.read_text() == text, "run: python deploy/grafana/build_dashboards.py"


def test_every_graph_shows_its_legend_and_every_metric_is_the_chosen_run_s():
    for name, board in boards().items():
        graphs = [panel for panel in board["panels"] if panel["type"] != "stat"]
        assert {panel["options"]["legend"]["showLegend"] for panel in graphs} == {True}
        for query in queries(board, run="ours").values():
            assert query.count('run=~"ours"') == query.count("sai_") * (name != "runs")


def test_only_a_lag_colours_a_tile():
    for panel in (
        panel for board in boards().values() for panel in board["panels"] if panel["type"] == "stat"
    ):
        steps = [
            (step.get("value"), step["color"])
            for step in panel["fieldConfig"]["defaults"]["thresholds"]["steps"]
        ]
        assert steps == [(None, "text"), *[(1, "orange"), (2, "red")] * (panel["title"] == "Trainer lag")]
