import subprocess

import yaml

from tests.support.processes import ROOT, tool

DEPLOY = ROOT / "deploy"


def render(overlay):
    result = subprocess.run([tool("kubectl"), "kustomize", overlay], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return list(yaml.safe_load_all(result.stdout))


def workloads(manifests):
    return {
        item["metadata"]["name"]: item for item in manifests if item["kind"] in ("Deployment", "StatefulSet")
    }
