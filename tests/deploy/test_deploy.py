import math
import os
import shutil
import subprocess

import kubernetes_validate
import pytest
import yaml

from deploy.grafana.build_dashboards import dashboards
from sai_common.config import Config
from sai_common.settings import from_environment, new_config
from sai_services.local.roles import SERVICES
from tests.support.manifests import DEPLOY, render, workloads
from tests.support.processes import find_tool, tool


@pytest.fixture(scope="module", params=["cpu", "gpu"])
def manifests(request):
    return render(DEPLOY / "kubernetes" / "overlays" / request.param)


def succeeds(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_manifests_fit_the_schemas_of_kubernetes(manifests):
    for manifest in manifests:
        kubernetes_validate.validate(manifest, "1.33", strict=True)
    assert {manifest["metadata"].get("namespace", "sai") for manifest in manifests} == {"sai"}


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
        } <= names
        for variable in container.get("env", []):
            if "PASSWORD" in variable["name"] or "AUTH" in variable["name"]:
                assert variable["valueFrom"]["secretKeyRef"]["name"] in names
    stateful = {
        name for name, workload in workloads(manifests).items() if "volumeClaimTemplates" in workload["spec"]
    }
    assert stateful == {"redis", "scheduler", "trainer", "evaluator", "prometheus"}


def test_keda_scales_workers_on_their_load_and_inference_on_waiting_leaves(tmp_path):
    overlay = shutil.copytree(DEPLOY, tmp_path / "deploy") / "kubernetes" / "overlays" / "cpu"
    (overlay / "kustomization.yaml").write_text(
        (overlay / "kustomization.yaml").read_text().replace("# comp", "comp")
    )
    triggers = {
        manifest["spec"]["scaleTargetRef"]["name"]: manifest["spec"]["triggers"][0]["metadata"]
        for manifest in render(overlay)
        if manifest["kind"] == "ScaledObject"
    }
    # Two busy workers and one that has just left; two servers that see the same ten requests.
    series = {'sai_worker_load{instance="1"}': "0.75x9", 'sai_worker_load{instance="2"}': "1x9"}
    series['sai_worker_load{instance="3"}'] = "1x7 stale"
    series |= {f'sai_waiting_leaf_requests{{instance="{number}"}}': "10x9" for number in (1, 2)}
    readings = {"worker": 1.75, "inference": 10}
    checks = [
        {
            "expr": triggers[name]["query"],
            "eval_time": "9m",
            "exp_samples": [{"labels": "{}", "value": value}],
        }
        for name, value in readings.items()
    ]
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": checks}
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"tests": [test]}))
    assert "SUCCESS" in succeeds(tool("promtool"), "test", "rules", tmp_path / "test.yaml")
    replicas = {
        name: math.ceil(value / float(triggers[name]["threshold"])) for name, value in readings.items()
    }
    assert replicas == {"worker": 3, "inference": 2}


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
    assert "SUCCESS" in succeeds(
        tool("promtool"), "check", "config", folder / "kubernetes.yaml", folder / "compose.yaml"
    )


def test_the_dashboards_are_what_their_builder_writes():
    for path, text in dashboards().items():
        assert path.read_text() == text, "run: python deploy/grafana/build_dashboards.py"
