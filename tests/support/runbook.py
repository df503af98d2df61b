"""An operator with a copy of deploy/, who types what docs/operations.md says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.manifests import DEPLOY
from tests.support.processes import ROOT, tool, wait_until

_NEEDS_A_KUBELET = re.compile(r"^(kind |docker |URL=|.* port-forward ).*\n", re.MULTILINE)


def commands_under(heading):
    section = (ROOT / "docs" / "operations.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return _NEEDS_A_KUBELET.sub("", re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1])


class Operator:
    def __init__(self, plane, nodes, folder):
        self.plane, self.nodes, self.folder = plane, nodes, folder
        self.overlays = shutil.copytree(DEPLOY, folder / "deploy") / "kubernetes" / "overlays"
        programs = [Path(sys.executable).parent, Path(tool("kubectl")).parent, os.environ["PATH"]]
        self._environment = os.environ | {
            "KUBECONFIG": str(plane.kubeconfig),
            "KUBECACHEDIR": str(plane.kubeconfig.parent / "cache"),
            "PATH": os.pathsep.join(map(str, programs)),
        }

    def shell(self, script, check=True, **variables):
        environment = self._environment | {name: str(value) for name, value in variables.items()}
        result = subprocess.run(
            ["bash", "-ec", script],
            cwd=self.folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        self.nodes.check()
        assert not check or result.returncode == 0, result.stdout + result.stderr
        return result

    def follow(self, heading, overlay="small", check=True, **variables):
        return self.shell(commands_under(heading), check, OVERLAY=self.overlays / overlay, **variables)

    def apply(self, overlay):
        """With no warning, of Pod Security for instance."""
        self.shell("kubectl apply -k deploy/kubernetes/cluster")
        assert not self.shell(f"kubectl apply -k {self.overlays / overlay}").stderr

    def edit(self, file, old, new):
        text = (self.overlays / file).read_text()
        assert old in text
        (self.overlays / file).write_text(text.replace(old, new))

    def write_overlay(self, name, **kustomization):
        (self.overlays / name).mkdir()
        (self.overlays / name / "kustomization.yaml").write_text(yaml.safe_dump(kustomization))

    def define_resources(self):
        """The kinds of KEDA and of prometheus-operator, without their schemas or their operators."""
        schema = {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": True}}
        for group, version, kind in (
            ("keda.sh", "v1alpha1", "ScaledObject"),
            ("monitoring.coreos.com", "v1", "PodMonitor"),
            ("monitoring.coreos.com", "v1", "PrometheusRule"),
        ):
            names = {"kind": kind, "plural": f"{kind.lower()}s"}
            versions = [{"name": version, "served": True, "storage": True, "schema": schema}]
            spec = {"group": group, "scope": "Namespaced", "names": names, "versions": versions}
            definition = {"metadata": {"name": f"{names['plural']}.{group}"}, "spec": spec}
            self.plane.call("POST", "/apis/apiextensions.k8s.io/v1/customresourcedefinitions", definition)
        self.shell("kubectl wait --for condition=established crd --all")

    def wait_for(self, condition, what, timeout_s=180):
        return wait_until(lambda: self.nodes.check() or condition(), what, timeout_s, every_s=0.4)

    def wait_for_rollout(self, namespace="sai"):
        self.shell(f"kubectl -n {namespace} rollout status deployment,statefulset --timeout 3m")

    def pods(self, app=None, namespace="sai", phase="Running"):
        return [
            pod
            for pod in self.plane.items("pods", namespace)
            if app in (None, pod["metadata"]["labels"]["app"])
            and pod["status"]["phase"] == phase
            and "deletionTimestamp" not in pod["metadata"]
        ]

    def claims(self, namespace="sai"):
        """The id of each claim that is not being deleted."""
        abouts = [claim["metadata"] for claim in self.plane.items("persistentvolumeclaims", namespace)]
        return {about["name"]: about["uid"] for about in abouts if "deletionTimestamp" not in about}
