"""Each container of the CPU overlay, with its own command, environment and files, as a local process."""

import base64
import contextlib
import os
import re
import subprocess
from urllib.parse import quote

import pytest

from sai_common.net.locate import open_net
from tests.support.manifests import DEPLOY, render, workloads
from tests.support.processes import fetch, free_port, is_listening, running, sai, sai_json, tool, wait_until

pytestmark = [pytest.mark.faults, pytest.mark.usefixtures("kernels")]


class Pod:
    """Mounts become folders, and the cluster's addresses become loopback ports. Nothing else changes."""

    def __init__(self, name, manifests, folder, ports):
        spec = workloads(manifests)[name]["spec"]["template"]["spec"]
        [self.container], self.port, self.folder, self._ports = (
            spec["containers"],
            ports[name],
            folder / name,
            ports,
        )
        self._data = {(item["kind"], item["metadata"]["name"]): item.get("data") for item in manifests}
        self._mounts = {mount["mountPath"]: mount["name"] for mount in self.container.get("volumeMounts", [])}
        for volume in ["", *self._mounts.values()]:
            (self.folder / volume).mkdir()
        for volume in spec.get("volumes", []):
            for file, text in self._data.get(
                ("ConfigMap", volume.get("configMap", {}).get("name")), {}
            ).items():
                # Its scrape targets are names that only a cluster has.
                (self.folder / volume["name"] / file).write_text(text.partition("scrape_configs:")[0])
        self.variables = {item["name"]: self._value(item) for item in self.container.get("env", [])}
        self.variables.pop("NUMBA_CACHE_DIR", None)  # the kernels are compiled already
        self.variables["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))

    def _value(self, variable):
        source = variable.get("valueFrom", {})
        if secret := source.get("secretKeyRef"):
            return base64.b64decode(self._data["Secret", secret["name"]][secret["key"]]).decode()
        return self.container["resources"]["limits"]["cpu"] if source else self._local(variable["value"])

    def _local(self, text):
        if found := re.fullmatch(r"redis://([a-z-]+):6379", text):
            return f"redis://127.0.0.1:{self._ports[found[1]]}"
        for path, volume in self._mounts.items():
            if re.search(f"(^|=){path}", text):
                return text.replace(path, str(self.folder / volume), 1)
        own_port = str(self.container["ports"][0]["containerPort"])
        return text.replace(own_port, str(self.port)).replace("0.0.0.0", "127.0.0.1")

    def start(self):
        program, *words = map(self._local, self.container["command"] + self.container["args"])
        words = [re.sub(r"\$\((\w+)\)", lambda found: self.variables[found[1]], word) for word in words]
        words += ["--bind", "127.0.0.1"] if program == "redis-server" else []
        return running([tool(program), *words], self.folder / "log", env=self.variables, cwd=self.folder)

    def passes(self, probe):
        if "httpGet" in probe:
            assert probe["httpGet"]["port"] == self.container["ports"][0]["name"]
            return fetch(self.port, probe["httpGet"]["path"])
        if "exec" in probe:
            command = [self._local(word) for word in probe["exec"]["command"]]
            return subprocess.run(command, env=os.environ | self.variables).returncode == 0
        return is_listening(self.port)


def test_the_manifests_own_commands_train_a_net(tmp_path):
    manifests = render(DEPLOY / "kubernetes" / "overlays" / "cpu")
    ports = {name: free_port() for name in workloads(manifests) if name != "grafana"}
    pods = {name: Pod(name, manifests, tmp_path, ports) for name in ports}
    with contextlib.ExitStack() as stack:
        processes = {name: stack.enter_context(pod.start()) for name, pod in pods.items()}
        for name, pod in pods.items():
            for kind in {"startupProbe", "livenessProbe", "readinessProbe"} & pod.container.keys():
                wait_until(
                    lambda pod=pod, kind=kind: pod.passes(pod.container[kind]), f"the {kind} of {name}"
                )
        best = tmp_path / "scheduler" / "data"
        wait_until(
            (tmp_path / "trainer" / "data" / "trainer" / "nets" / "000002.safetensors").exists, "nets", 400
        )
        wait_until(lambda: open_net(best).generation > 0, "a promotion")
        url = f"redis://:{quote(pods['worker'].variables['SAI_REDIS_PASSWORD'])}@127.0.0.1:{ports['redis']}"
        assert sai_json("status", url)["games"] > 0
        assert sai("status", f"redis://127.0.0.1:{ports['redis']}", check=False).returncode == 2
        assert "SaiServiceDown" in fetch(ports["prometheus"], "/api/v1/rules")
        for name in ("worker", "inference", "branch-selector", "trainer", "evaluator", "scheduler"):
            processes[name].terminate()
            assert processes[name].wait(30) == 0
    assert list((tmp_path / "redis" / "data").glob("appendonly*"))
    assert not list((tmp_path / "redis-leaves").glob("appendonly*"))
