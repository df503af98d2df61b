"""What the control plane makes of the manifests."""

import pytest

pytestmark = pytest.mark.faults
SERVICES = {"scheduler", "trainer", "evaluator", "inference", "worker", "branch-selector"}
RUN, MONITORING = SERVICES | {"redis"}, {"prometheus", "grafana"}
CLAIMS = {f"data-{name}-0" for name in ("redis", "scheduler", "trainer", "evaluator", "prometheus")}


def apps(pods):
    return {pod["metadata"]["labels"]["app"] for pod in pods}


def image(pod):
    return pod["spec"]["containers"][0]["image"]


def fill_with_workers(operator):
    operator.shell("kubectl -n sai scale deployment worker --replicas 16")
    operator.wait_for(
        lambda: len(operator.pods("worker")) > 1 and operator.pods("worker", phase="Pending"),
        "a full cluster",
    )


def test_small_fits_four_cores_and_its_data_outlives_delete(operator):
    operator.nodes.add("kind", 4)
    own_pods = (
        '{"spec": {"priorityClassName": "system-node-critical", "containers": [{"name": "a", "image": "a", '
    )
    own_pods += '"resources": {"requests": {"cpu": "950m"}}}]}}'  # what kind's own ask for
    operator.shell(f"kubectl -n kube-system run own --image a --overrides '{own_pods}'")
    assert len(operator.follow("First run").stdout.split()[-1]) == 32  # Grafana's password
    assert apps(operator.pods()) == RUN | MONITORING
    assert [image(pod) for name in ("worker", "trainer") for pod in operator.pods(name)] == [
        "sai:worker",
        "sai:cpu",
    ]
    claims = operator.claims()
    operator.shell(f"kubectl delete -k {operator.overlays}/small")
    operator.wait_for(lambda: not operator.plane.items("pods", "sai"), "the pods to go")
    operator.apply("small")
    operator.wait_for_rollout()
    assert (operator.claims(), claims.keys()) == (claims, CLAIMS)


def test_the_example_brings_its_own_and_leaves_shared_monitoring_behind(operator):
    operator.nodes.add("large", 12)
    operator.shell("kubectl apply -k deploy/kubernetes/cluster; kubectl create namespace team-a")
    operator.shell("kubectl label namespace team-a pod-security.kubernetes.io/enforce=restricted")
    for overlay, namespace in (("monitoring", "sai"), ("example", "team-a")):
        operator.apply(overlay)
        operator.wait_for_rollout(namespace)
    pods, claims = operator.pods(namespace="team-a"), operator.claims("team-a")
    assert apps(pods) == RUN
    assert all(image(pod).startswith("registry.example.com/") for pod in pods if apps([pod]) <= SERVICES)
    stored = operator.plane.items("persistentvolumeclaims", "team-a")
    assert {claim["spec"]["storageClassName"] for claim in stored} == {"fast"}
    operator.shell(f"kubectl delete -k {operator.overlays}/example")
    operator.wait_for(lambda: not operator.plane.items("pods", "team-a"), "the pods to go")
    assert (operator.claims("team-a"), len(claims), apps(operator.pods())) == (claims, 4, MONITORING)


def test_cpu_fits_nodes_of_four_cores_and_only_the_named_step_destroys_it(operator):
    for name in "abc":
        operator.nodes.add(name, 4)
    operator.apply("cpu")
    operator.wait_for_rollout()
    claims = operator.claims()
    operator.follow("Tear down")
    operator.wait_for(lambda: apps(operator.plane.items("pods", "sai")) == MONITORING, "the run's pods to go")
    operator.apply("cpu")
    operator.wait_for_rollout()
    assert (operator.claims(), claims.keys(), apps(operator.pods())) == (claims, CLAIMS, RUN | MONITORING)
    operator.follow("Tear down")
    operator.follow("Destroy the data")
    assert (operator.claims().keys(), apps(operator.pods())) == ({"data-prometheus-0"}, MONITORING)


@pytest.mark.parametrize("overlay", ["cpu", "gpu"])
def test_a_run_whose_overlay_held_its_namespace_upgrades_and_then_outlives_delete(operator, overlay):
    operator.nodes.add("only", 12, gpus=2)
    operator.write_overlay("former", resources=["../../cluster", f"../{overlay}"])
    operator.shell(f"kubectl apply -k {operator.overlays}/former")
    operator.wait_for_rollout()
    fill_with_workers(operator)
    claims = operator.claims()
    operator.follow("Upgrade", overlay)
    operator.shell(f"kubectl delete -k {operator.overlays}/{overlay}")
    operator.wait_for(lambda: not operator.plane.items("pods", "sai"), "the pods to go")
    operator.shell(f"kubectl apply -k {operator.overlays}/{overlay}")
    operator.wait_for_rollout()
    assert (operator.claims(), apps(operator.pods())) == (claims, RUN | MONITORING)


@pytest.mark.parametrize(("overlay", "scaled"), [("cpu", "worker"), ("gpu", "inference")])
def test_a_deleted_trainer_comes_back_before_pending_pods(operator, overlay, scaled):
    operator.nodes.add("only", 12, gpus=2)
    operator.apply(overlay)
    operator.wait_for_rollout()
    operator.shell(f"kubectl -n sai scale deployment {scaled} --replicas 16")
    operator.wait_for(lambda: operator.pods(scaled, phase="Pending"), "a full cluster")
    # So that its place is surely taken by the time it returns.
    operator.shell("kubectl -n sai scale statefulset trainer --replicas 0")
    most = {"worker": 15, "inference": 2}[scaled]
    operator.wait_for(lambda: len(operator.pods(scaled)) >= most, "its place to be taken", 60)
    operator.shell("kubectl -n sai scale statefulset trainer --replicas 1")
    operator.wait_for(lambda: operator.pods("trainer"), "the trainer", 60)
    operator.shell("kubectl -n sai delete pod trainer-0")
    operator.wait_for(lambda: operator.pods("trainer"), "the trainer", 60)


def test_a_new_tag_reaches_every_pod_on_nodes_of_8_and_4_cores(operator):
    operator.nodes.add("eight", 8)
    operator.nodes.add("four", 4)
    operator.apply("cpu")
    # No eviction makes room for a third.
    operator.shell("kubectl -n sai scale deployment inference --replicas 2")
    operator.wait_for_rollout()
    fill_with_workers(operator)
    operator.edit("cpu/kustomization.yaml", "newTag: cpu", "newTag: next")
    operator.apply("cpu")

    def is_renewed():
        pods = [pod for pod in operator.pods() if apps([pod]) <= SERVICES]
        return (apps(pods), set(map(image, pods))) == (SERVICES, {"sai:next"})

    operator.wait_for(is_renewed, "the new tag", 60)


def test_a_volume_grows_and_a_refused_change_changes_nothing(operator):
    operator.nodes.add("only", 4)
    operator.follow("First run")
    operator.follow("Grow a volume")
    operator.edit("small/kustomization.yaml", "newTag: cpu", "newTag: next")
    operator.edit("small/kustomization.yaml", "value: 5Gi", "value: 100Gi")
    assert "Forbidden" in operator.follow("Change settings", check=False).stderr
    operator.edit("small/kustomization.yaml", "value: 100Gi", "value: 5Gi")
    operator.edit("small/sai.toml", "board", "borad")
    assert "did you mean board?" in operator.follow("Change settings", check=False).stderr
    assert "sai:next" not in operator.shell("kubectl -n sai get deployment,statefulset -o yaml").stdout
    operator.edit("small/sai.toml", "borad", "board")
    operator.follow("Change settings")
    operator.wait_for_rollout()
    assert list(map(image, operator.pods("trainer"))) == ["sai:next"]
    size = operator.shell(
        "kubectl -n sai get pvc data-trainer-0 -o jsonpath={.spec.resources.requests.storage}"
    )
    assert size.stdout == "100Gi"


def test_workers_take_spot_nodes_and_are_evicted_but_stateful_pods_are_not(operator):
    azure = "kubernetes.azure.com/scalesetpriority"
    operator.nodes.add("tainted", 32, labels={azure: "spot"}, taints=[{"key": azure, "effect": "NoSchedule"}])
    operator.nodes.add("spot", 16, labels={"karpenter.sh/capacity-type": "spot"})
    operator.nodes.add("steady", 5)
    operator.apply("cpu")
    operator.follow("Scale")
    operator.wait_for_rollout()
    stateful = [pod for pod in operator.pods() if pod["metadata"]["name"].endswith("-0")]
    assert [pod["spec"]["nodeName"] for pod in stateful] == ["steady"] * len(CLAIMS)
    assert "tainted" in {pod["spec"]["nodeName"] for pod in operator.pods("worker")}
    operator.shell("kubectl drain tainted --delete-emptydir-data --timeout 60s")
    refused = operator.shell("kubectl drain steady --delete-emptydir-data --timeout 3s", check=False).stderr
    assert "disruption budget" in refused
    assert {pod["metadata"]["uid"] for pod in stateful} <= {pod["metadata"]["uid"] for pod in operator.pods()}


def test_a_second_copy_of_cpu_leaves_the_first_its_rights(operator):
    operator.nodes.add("only", 20)
    operator.write_overlay("second", namespace="second", resources=["../cpu"])
    operator.write_overlay("third", namespace="third", namePrefix="b-", resources=["../cpu"])
    operator.shell("kubectl create namespace second; kubectl create namespace third")
    for overlay in ("cpu", "second", "third"):
        operator.apply(overlay)
    for account in ("sai:prometheus", "second:prometheus", "third:b-prometheus"):
        ask = f"kubectl auth can-i --all-namespaces --as system:serviceaccount:{account} list"
        answers = [operator.shell(f"{ask} {kind}", check=False).stdout for kind in ("pods", "secrets")]
        assert answers == ["yes\n", "no\n"], account


def test_the_components_of_keda_and_prometheus_operator_apply(operator):
    operator.nodes.add("only", 12)
    operator.define_resources()
    operator.write_overlay(
        "theirs",
        namespace="sai",
        resources=["../../run"],
        components=["../../components/keda", "../../components/prometheus-operator"],
        transformers=["../../components/keda/names"],
        configMapGenerator=[{"name": "sai", "literals": ["sai.toml=board=19"]}],
    )
    operator.apply("theirs")
    operator.wait_for_rollout()
    assert apps(operator.pods()) == RUN
    [monitor] = operator.plane.items("podmonitors", "sai", "apis/monitoring.coreos.com/v1")
    selector = monitor["spec"]["selector"]
    labels = [
        *map("=".join, selector["matchLabels"].items()),
        *(one["key"] for one in selector["matchExpressions"]),
    ]
    assert apps(operator.plane.items(f"pods?labelSelector={','.join(labels)}")) == SERVICES
    operator.edit("../../grafana/dashboards/runs.json", "SAI runs", "Upgraded")
    operator.shell("kubectl -n sai scale statefulset trainer --replicas 0")  # as KEDA would
    operator.apply("theirs")
    [dashboards] = operator.plane.items("configmaps?labelSelector=grafana_dashboard")
    assert len(dashboards["data"]) == 3 and "Upgraded" in dashboards["data"]["runs.json"]
    assert operator.shell("kubectl -n sai get statefulset trainer -o jsonpath={.spec.replicas}").stdout == "0"
    scalers = operator.plane.items("scaledobjects", "sai", "apis/keda.sh/v1alpha1")
    addresses = {scaler["spec"]["triggers"][0]["metadata"]["serverAddress"] for scaler in scalers}
    assert addresses == {"http://prometheus-operated.monitoring.svc.cluster.local:9090"}


def test_placeholder_passwords_begin_no_run(operator):
    operator.nodes.real_apps = {"scheduler", "grafana"}
    operator.nodes.add("only", 12)
    operator.apply("cpu")
    processes = operator.nodes.processes
    operator.wait_for(
        lambda: sum("is still the placeholder" in one.log() for one in list(processes.values())) == 2,
        "two refusals",
    )
    assert not list(operator.nodes.claim_folder("sai", "data-scheduler-0").iterdir())
    operator.edit("../base/secrets.env", "replace-this", "our-own")
    operator.apply("cpu")
    operator.shell("kubectl -n sai rollout status deployment grafana --timeout 1m")
    stored = operator.nodes.claim_folder("sai", "data-scheduler-0") / "scheduler" / "lock"
    operator.wait_for(stored.exists, "the scheduler to start")
