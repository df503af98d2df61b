"""Test hosts: network namespaces around a bridge that lies in a namespace of its own."""

import os
import subprocess
import uuid

from tests.support.processes import missing, tool


class Hosts:
    def __init__(self, *names):
        if os.geteuid():
            missing("root, which network namespaces need,")
        self._prefix, self._names = f"sai-{uuid.uuid4().hex[:6]}-", ["switch", *names]
        for name in self._names:
            subprocess.run([tool("ip"), "netns", "add", self._prefix + name], check=True)
        self._ip("switch", "link add bridge0 up type bridge")
        for name in names:
            self._ip("switch", f"link add {name} type veth peer name eth0 netns {self._prefix}{name}")
            self._ip("switch", f"link set {name} master bridge0 up")
            self._ip(name, f"address add {self.address(name)}/24 dev eth0")
            self._ip(name, "link set eth0 up")
            self._ip(name, "link set lo up")

    def _ip(self, name, command):
        subprocess.run([tool("ip"), "-n", self._prefix + name, *command.split()], check=True)

    def address(self, name):
        return f"192.0.2.{self._names.index(name)}"

    def on(self, name):
        """The words that run a command on that host."""
        return [tool("ip"), "netns", "exec", self._prefix + name]

    def set_cut_off(self, name, is_cut_off):
        """Its packets vanish, and neither end is told."""
        self._ip("switch", f"link set {name} {'nomaster' if is_cut_off else 'master bridge0'}")

    def close(self):
        for name in self._names:
            subprocess.run([tool("ip"), "netns", "delete", self._prefix + name], check=True)
