"""deploy/Dockerfile, built with buildah on a base from debootstrap, so that no image registry is needed."""

import json
import os
import shlex
import shutil
import ssl
import subprocess
import sys
from importlib import metadata

import pytest

from tests.support.processes import ROOT, TINY, missing, set_options, tool

pytestmark = pytest.mark.faults
# The six services, until the run has promoted a trained net.
RUN = """
for name in scheduler inference worker branch-selector trainer evaluator; do
  sai service $name --dir /data --from shipped {settings} & services="$services $!"
done
for second in $(seq 600); do
  sai status /data --json 2>/dev/null | grep -Eq '"generation": ([2-9]|[0-9]{{2}})' && break
  sleep 2
done
kill $services
for service in $services; do wait $service || exit 1; done
id -u
printf 'genmove b\\n' | sai gtp --net /data --visits 2 | head -n 1
printf 'boardsize 19\\ngenmove b\\n' | sai gtp --visits 2 >/dev/null
find /tmp -name '*.bin' | wc -l
sai status /data --json
"""


def call(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=1800)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout.strip()


@pytest.fixture
def buildah(tmp_path):
    if os.geteuid():
        missing("root, which debootstrap needs,")
    places = ["--root", tmp_path / "store", "--runroot", tmp_path / "state", "--storage-driver", "vfs"]
    yield lambda *words: call(tool("buildah"), *places, *words)
    shutil.rmtree(tmp_path / "store", ignore_errors=True)  # gigabytes


def make_base(buildah):
    container = buildah("from", "scratch")
    root = buildah("mount", container)
    mirror = call("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()[0]
    call(tool("debootstrap"), "--variant=minbase", "--include=python3,python3-venv", "bookworm", root, mirror)
    # The build must trust what this machine trusts.
    shutil.copy(
        ssl.get_default_verify_paths().cafile or "/etc/ssl/certs/ca-certificates.crt", f"{root}/trusted.pem"
    )
    buildah(
        "config", "--env", "PIP_CERT=/trusted.pem", "--env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", container
    )
    buildah("commit", "--rm", container, "base")


def test_the_image_trains_from_a_shipped_net_as_its_own_user(buildah, redis_server, tmp_path):
    make_base(buildah)
    call(
        sys.executable,
        "-m",
        "pip",
        "download",
        "--no-deps",
        "-d",
        tmp_path / "wheels",
        f"torch=={metadata.version('torch')}",
    )
    arguments = [
        "--build-arg=BASE_IMAGE=localhost/base",
        "--build-arg=TORCH_SOURCE=--no-index --find-links /wheels",
    ]
    options = ["--isolation=chroot", "--pull-never", f"--volume={tmp_path / 'wheels'}:/wheels:ro"]
    buildah("build", *options, *arguments, "-f", ROOT / "deploy" / "Dockerfile", "-t", "sai", ROOT)
    settings = {name: value for name, value in TINY.items() if not name.startswith("net.")} | {"board": 5}
    script = RUN.format(settings=shlex.join(set_options(settings)))
    container = buildah("from", "--pull-never", "localhost/sai")
    output = buildah(
        "run",
        "--isolation=chroot",
        f"--env=SAI_REDIS_URL={redis_server.url}",
        container,
        "--",
        "sh",
        "-c",
        script,
    )
    user, move, kernels_compiled, status = output.splitlines()
    assert (user, move[:2], kernels_compiled) == ("10001", "= ", "0")
    assert json.loads(status)["generation"] >= 2
