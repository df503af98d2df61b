"""In place of kubelets and a storage driver: it registers nodes, binds claims, and reports on pods."""

import threading
from concurrent.futures import ThreadPoolExecutor

from tests.support.pod_processes import Addresses, PodProcess

_ENDED = ("Failed", "Succeeded")
_RESERVED_MILLICORES = 100  # as a kubelet keeps


class StandInNodes:
    """The pods of the apps in `real_apps` run as local processes. Any other is simply reported ready."""

    def __init__(self, plane, folder, real_apps=()):
        self._plane, self._folder, self.real_apps = plane, folder, set(real_apps)
        self.held_apps = set()
        """Their pods do not start for now."""
        self.addresses, self.processes = Addresses(), {}
        for name, notes in (
            ("standard", {"storageclass.kubernetes.io/is-default-class": "true"}),
            ("fast", {}),
        ):
            storage = {"provisioner": "example.com/folders", "allowVolumeExpansion": True}
            storage["metadata"] = {"name": name, "annotations": notes}
            plane.call("POST", "/apis/storage.k8s.io/v1/storageclasses", storage)
        self._stop, self._thread = threading.Event(), ThreadPoolExecutor(1)
        self._life = self._thread.submit(self._live)

    def add(self, name, cores, gpus=0, labels=None, taints=()):
        room = {"cpu": f"{1000 * cores - _RESERVED_MILLICORES}m", "memory": f"{4 * cores}Gi", "pods": "110"}
        room["nvidia.com/gpu"] = str(gpus)
        status = {"capacity": room, "allocatable": room, "conditions": [{"type": "Ready", "status": "True"}]}
        node = {"metadata": {"name": name, "labels": labels}, "spec": {"taints": taints}, "status": status}
        self._plane.call("POST", "/api/v1/nodes", node)

    def check(self):
        if self._life.done():
            self._life.result()

    def claim_folder(self, namespace, name):
        claim = self._plane.call("GET", f"/api/v1/namespaces/{namespace}/persistentvolumeclaims/{name}")
        return self._folder / "volumes" / claim["metadata"]["uid"]

    def _live(self):
        while not self._stop.wait(0.25):
            for claim in self._plane.items("persistentvolumeclaims"):
                if claim["status"]["phase"] == "Pending":
                    self._provide(claim)
            for pod in self._plane.items("pods"):
                if pod["spec"].get("nodeName"):
                    self._tend(pod)

    def _provide(self, claim):
        about, wanted = claim["metadata"], claim["spec"]
        volume = {name: wanted[name] for name in ("accessModes", "storageClassName")}
        volume["capacity"] = wanted["resources"]["requests"]
        volume["hostPath"] = {"path": str(self._folder / "volumes" / about["uid"])}
        volume["claimRef"] = {name: about[name] for name in ("namespace", "name", "uid")}
        self._plane.call(
            "POST", "/api/v1/persistentvolumes", {"metadata": {"name": about["uid"]}, "spec": volume}
        )

    def _tend(self, pod):
        about = pod["metadata"]
        path, process = (
            "/api/v1/namespaces/{namespace}/pods/{name}".format(**about),
            self.processes.get(about["uid"]),
        )
        if process and process.final_code is not None and pod["status"]["phase"] not in _ENDED:
            code, container = process.final_code, pod["spec"]["containers"][0]
            ended = {"name": container["name"], "state": {"terminated": {"exitCode": code}}}
            status = {
                "phase": "Failed" if code else "Succeeded",
                "containerStatuses": [ended],
                "conditions": [],
            }
            self._plane.call("PATCH", f"{path}/status", {"status": status})
            return
        if "deletionTimestamp" in about:
            if not process or process.terminate():
                self._plane.call(
                    "DELETE", path, {"gracePeriodSeconds": 0, "preconditions": {"uid": about["uid"]}}
                )
            return
        if (app := about["labels"].get("app")) in self.held_apps or pod["status"]["phase"] in _ENDED:
            return
        if not process and app in self.real_apps:
            process = PodProcess(pod, self._plane, self._folder, self.addresses, self.claim_folder)
            self.processes[about["uid"]] = process
        ready = str(process.tend() if process else True)
        if not any(
            (item["type"], item["status"]) == ("Ready", ready) for item in pod["status"].get("conditions", [])
        ):
            status = {"phase": "Running", "conditions": [{"type": "Ready", "status": ready}]}
            status |= {"podIP": process.address, "podIPs": [{"ip": process.address}]} if process else {}
            unchanged = {"resourceVersion": about["resourceVersion"]}
            self._plane.call("PATCH", f"{path}/status", {"metadata": unchanged, "status": status})

    def close(self):
        self._stop.set()
        self._thread.shutdown()
        for process in self.processes.values():
            process.kill()
        self.check()
