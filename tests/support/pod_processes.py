"""A pod's own commands as local processes. Mounts become folders, and its address a loopback one."""

import base64
import os
import random
import re
import subprocess
import time

import yaml

from sai_common.base.files import write_atomically
from tests.support.processes import fetch, is_listening, tool

_RESTART_S, _PROBE_S, _PROBE_WHEN_READY_S, _PROJECTION_S = 2, 0.5, 5, 3


class Addresses:
    """A loopback address for each name, in a block that another test run is unlikely to have."""

    def __init__(self):
        self._block, self._numbers = "127.{}.{}".format(*random.SystemRandom().sample(range(1, 255), 2)), {}

    def of(self, *name):
        return f"{self._block}.{self._numbers.setdefault(name, len(self._numbers) + 1)}"


class PodProcess:
    """A pod that a Service selects takes that Service's address."""

    def __init__(self, pod, plane, folder, addresses, claim_folder):
        about, self._spec = pod["metadata"], pod["spec"]
        self.name, self.namespace, self.app = about["name"], about["namespace"], about["labels"]["app"]
        self._plane, self._addresses, self.folder = (
            plane,
            addresses,
            folder / f"{self.name}-{about['uid'][:6]}",
        )
        services = [
            service["metadata"]["name"]
            for service in plane.items("services", self.namespace)
            if service["spec"]["clusterIP"] != "None"
            and service["spec"]["selector"].items() <= about["labels"].items()
        ]
        assert len(services) <= 1, f"{services} all select {self.name}"
        self.address = addresses.of(self.namespace, *services or [about["uid"]])
        self.folder.mkdir()
        (self.folder / "log").touch()
        self._volumes = {
            item["name"]: self._make_volume(item, claim_folder) for item in self._spec.get("volumes", [])
        }
        self._containers = [*self._spec.get("initContainers", []), *self._spec["containers"]]
        self._process, self._next_s, self._is_ready, self._kill_s = None, 0.0, False, None
        self._projected, self._next_projection_s, self._about = {}, 0.0, about
        self.exit_codes = []
        """Of the times that it ended unasked."""

    def _data(self, kind, name):
        found = self._plane.call("GET", f"/api/v1/namespaces/{self.namespace}/{kind}/{name}")
        return found["data"] if found else {}

    def _make_volume(self, volume, claim_folder):
        claim = volume.get("persistentVolumeClaim")
        folder = claim_folder(self.namespace, claim["claimName"]) if claim else self.folder / volume["name"]
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _project_config_maps(self):
        """As a kubelet does, again and again."""
        for volume in (one for one in self._spec.get("volumes", []) if "configMap" in one):
            folder, data = (
                self._volumes[volume["name"]],
                self._data("configmaps", volume["configMap"]["name"]),
            )
            if data != self._projected.get(folder):
                for path in folder.iterdir():
                    if path.name not in data:
                        path.unlink()
                for name, text in data.items():
                    local = self._scraping_from_here(text) if name == "prometheus.yml" else text
                    write_atomically(folder / name, local.encode())
                self._projected[folder] = data

    def _scraping_from_here(self, text):
        """With the token of the pod's own account, so that its rights are tested."""
        assert self._spec["automountServiceAccountToken"]
        account = f"/api/v1/namespaces/{self.namespace}/serviceaccounts/{self._spec['serviceAccountName']}"
        token = self._plane.call("POST", f"{account}/token", {"spec": {}})["status"]["token"]
        settings = yaml.safe_load(text) | {"global": {"scrape_interval": "1s", "evaluation_interval": "5s"}}
        [discovery] = settings["scrape_configs"][0]["kubernetes_sd_configs"]
        if discovery["namespaces"].pop("own_namespace"):  # it would read that from the token's mount
            discovery["namespaces"]["names"] = [self.namespace]
        discovery["kubeconfig_file"] = str(self._plane.write_kubeconfig(self.folder / "kubeconfig", token))
        return yaml.safe_dump(settings)

    def _local(self, text, variables):
        text = re.sub(r"\$\((\w+)\)", lambda found: variables.get(found[1], found[0]), text)
        text = re.sub(
            r"//([\w-]+):", lambda found: f"//{self._addresses.of(self.namespace, found[1])}:", text
        )
        for mount in self._containers[0].get("volumeMounts", []):
            if re.search(f"(^|=){mount['mountPath']}", text):
                return text.replace(mount["mountPath"], str(self._volumes[mount["name"]]), 1)
        return text.replace("0.0.0.0", self.address)

    def _environment(self):
        container, variables = self._containers[0], {}
        for variable in container.get("env", []):
            source = variable.get("valueFrom", {})
            if secret := source.get("secretKeyRef"):
                value = base64.b64decode(self._data("secrets", secret["name"])[secret["key"]]).decode()
            elif field := source.get("fieldRef"):
                value = self._about["annotations"][field["fieldPath"].split("'")[1]]
            else:
                value = (
                    container["resources"]["limits"]["cpu"]
                    if source
                    else self._local(variable["value"], variables)
                )
            variables[variable["name"]] = value
        variables.pop("NUMBA_CACHE_DIR", None)  # the kernels are compiled already, as in the image
        cache = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
        return variables | {"XDG_CACHE_HOME": cache, "PATH": os.environ["PATH"]}

    def _start(self):
        container, self.variables = self._containers[0], self._environment()
        program, *words = (
            self._local(word, self.variables) for word in container["command"] + container.get("args", [])
        )
        words += ["--bind", self.address] if program == "redis-server" else []
        with (self.folder / "log").open("ab") as log:
            self._process = subprocess.Popen(
                [tool(program), *words], env=self.variables, cwd=self.folder, stdout=log, stderr=log
            )

    def _passes(self, probe):
        if "exec" in probe:
            command = [
                word.replace("redis-cli", f"redis-cli -h {self.address}") for word in probe["exec"]["command"]
            ]
            return subprocess.run(command, env=self.variables, capture_output=True).returncode == 0
        target = probe.get("httpGet") or probe["tcpSocket"]
        port = {item["name"]: item["containerPort"] for item in self._containers[0]["ports"]}[target["port"]]
        return (
            bool(fetch(port, target["path"], self.address))
            if "path" in target
            else is_listening(port, self.address)
        )

    def tend(self):
        """Start it, probe it, or note its end. Returns whether it passes all its probes."""
        container, now_s = self._containers[0], time.monotonic()
        if "command" not in container:  # Grafana, which is not to be had
            return True
        if now_s >= self._next_projection_s:
            self._project_config_maps()
            self._next_projection_s = now_s + _PROJECTION_S
        if self._process and (code := self._process.poll()) is not None:
            self._process, self._is_ready = None, False
            if code == 0 and len(self._containers) > 1:
                del self._containers[0]
            else:
                self.exit_codes.append(code)
                self._next_s = now_s + _RESTART_S
        elif self.final_code is not None:
            return False
        elif now_s >= self._next_s and not self._process:
            self._start()
        elif now_s >= self._next_s:
            probes = [probe for name, probe in container.items() if name.endswith("Probe")]
            self._is_ready = bool(probes) and all(map(self._passes, probes))
            self._next_s = now_s + (_PROBE_WHEN_READY_S if self._is_ready else _PROBE_S)
        return self._is_ready

    @property
    def final_code(self):
        """Of a Job's pod that has ended."""
        if self._spec["restartPolicy"] != "Never":
            return None
        return next(iter(self.exit_codes), self._process and self._process.poll())

    @property
    def is_running(self):
        return bool(self._process) and self._process.poll() is None

    def log(self):
        return (self.folder / "log").read_text()

    def terminate(self):
        """Returns whether it has ended."""
        if not self.is_running:
            return True
        if self._kill_s is None:
            self._kill_s = time.monotonic() + self._spec["terminationGracePeriodSeconds"]
            self._process.terminate()
        assert time.monotonic() < self._kill_s, f"{self.name} outlasted its grace period"
        return False

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
