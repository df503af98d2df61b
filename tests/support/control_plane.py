"""A real Kubernetes control plane, as four plain processes on loopback. It has no kubelet."""

import contextlib
import json
import secrets
import ssl
import subprocess
from http.client import HTTPSConnection

from tests.support.processes import free_port, running, tool, wait_until

# The endpoint controllers refuse loopback addresses, and the stand-in nodes send no heartbeats.
_CONTROLLERS = "*,-endpoints-controller,-endpointslice-controller,-endpointslice-mirroring-controller"
_CONTROLLERS += ",-node-lifecycle-controller"
_CONTENTS = {
    "apis/apps/v1": ["deployments", "statefulsets", "replicasets", "controllerrevisions"],
    "apis/batch/v1": ["jobs"],
    "api/v1": ["pods", "persistentvolumeclaims", "services", "secrets", "configmaps", "serviceaccounts"],
    "apis/policy/v1": ["poddisruptionbudgets"],
    "apis/networking.k8s.io/v1": ["networkpolicies"],
}


class ControlPlane:
    def __init__(self, folder):
        self._folder, self._port, self._token = folder, free_port(), secrets.token_hex(16)
        self._certificate, key = folder / "certificate.pem", folder / "key.pem"
        command = [tool("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1"]
        command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", self._certificate]
        subprocess.run(command, check=True, capture_output=True)
        self._tls = ssl.create_default_context(cafile=self._certificate)
        (folder / "tokens.csv").write_text(f"{self._token},admin,admin,system:masters\n")
        self.kubeconfig = self.write_kubeconfig(folder / "kubeconfig", self._token)
        with contextlib.ExitStack() as self._stack:
            self._start_programs(key)
            self._stack = self._stack.pop_all()

    def _start(self, name, options):
        words = [f"--{option}={value}" for option, value in options.items()]
        process = self._stack.enter_context(running([tool(name), *words], self._folder / f"{name}.log"))
        self._stack.callback(process.kill)  # the API server would wait for its watchers

    def _start_programs(self, key):
        store, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        self._start(
            "etcd",
            {
                "data-dir": self._folder / "etcd",
                "unsafe-no-fsync": "true",
                "initial-cluster": f"default={peers}",
            }
            | dict.fromkeys(["listen-client-urls", "advertise-client-urls"], store)
            | dict.fromkeys(["listen-peer-urls", "initial-advertise-peer-urls"], peers),
        )
        self._start(
            "kube-apiserver",
            {
                "etcd-servers": store,
                "bind-address": "127.0.0.1",
                "advertise-address": "127.0.0.1",
                "secure-port": self._port,
                "endpoint-reconciler-type": "none",
                "service-cluster-ip-range": "10.0.0.0/16",
                "authorization-mode": "RBAC",
                "token-auth-file": self._folder / "tokens.csv",
                "tls-cert-file": self._certificate,
                "tls-private-key-file": key,
                "service-account-key-file": key,
                "service-account-signing-key-file": key,
                "service-account-issuer": "https://127.0.0.1",
                "disable-admission-plugins": "TaintNodesByCondition",
            },
        )
        wait_until(lambda: self._has("/api/v1/namespaces/default"), "the API server")
        client = {
            "kubeconfig": self.kubeconfig,
            "secure-port": 0,
            "leader-elect": "false",
            "kube-api-qps": 500,
        }
        self._start("kube-scheduler", client)
        self._start(
            "kube-controller-manager",
            client
            | {
                "controllers": _CONTROLLERS,
                "service-account-private-key-file": key,
                "root-ca-file": self._certificate,
                "flex-volume-plugin-dir": self._folder / "plugins",
                "pvclaimbinder-sync-period": "1s",
            },
        )
        wait_until(lambda: self._has("/api/v1/namespaces/default/serviceaccounts/default"), "the controllers")

    def write_kubeconfig(self, path, token):
        server = {
            "server": f"https://127.0.0.1:{self._port}",
            "certificate-authority": str(self._certificate),
        }
        parts = {"cluster": server, "user": {"token": token}, "context": {"cluster": "test", "user": "test"}}
        lists = {f"{kind}s": [{"name": "test", kind: part}] for kind, part in parts.items()}
        path.write_text(
            json.dumps({"apiVersion": "v1", "kind": "Config", "current-context": "test", **lists})
        )
        return path

    def _has(self, path):
        with contextlib.suppress(OSError, AssertionError):
            return self.call("GET", path)
        return None

    def call(self, method, path, body=None):
        """None if the object is not there, or was changed by another."""
        kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": kind}
        with contextlib.closing(
            HTTPSConnection("127.0.0.1", self._port, context=self._tls, timeout=60)
        ) as link:
            link.request(method, path, body and json.dumps(body), headers)
            response = link.getresponse()
            text = response.read()
        assert response.status < 300 or response.status in (404, 409), text
        return json.loads(text) if response.status < 300 else None

    def items(self, kind, namespace=None, group="api/v1"):
        return self.call("GET", f"/{group}/{f'namespaces/{namespace}/' if namespace else ''}{kind}")["items"]

    def empty(self):
        """As it began. Only its controller ends a namespace, or its sweep could hit the next of that name."""
        names = [namespace["metadata"]["name"] for namespace in self.items("namespaces")]
        names = [name for name in names if not name.startswith(("default", "kube-"))]
        for name in names:
            self.call("DELETE", f"/api/v1/namespaces/{name}")
            for group, kinds in _CONTENTS.items():
                for kind in kinds:
                    self.call("DELETE", f"/{group}/namespaces/{name}/{kind}?gracePeriodSeconds=0")
        wait_until(
            lambda: not any(self.call("GET", f"/api/v1/namespaces/{name}") for name in names),
            "the namespaces to go",
        )
        for kind in ("namespaces/kube-system/pods", "nodes", "persistentvolumes"):
            self.call("DELETE", f"/api/v1/{kind}?gracePeriodSeconds=0")
        for priority in self.items("priorityclasses", group="apis/scheduling.k8s.io/v1"):
            if not (name := priority["metadata"]["name"]).startswith("system-"):
                self.call("DELETE", f"/apis/scheduling.k8s.io/v1/priorityclasses/{name}")

    def close(self):
        self._stack.close()
