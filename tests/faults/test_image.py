"""deploy/Dockerfile, built with buildah on a base from debootstrap, so that no image registry is needed."""

import os
import shlex
import shutil
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata

import pytest

from tests.support.processes import ROOT, TINY, missing, sai_json, set_options, tool

pytestmark = pytest.mark.faults
# Until the run has promoted a trained net. The trainer alone has the image with torch.
SERVICES = """
for name in {names}; do
  sai service $name --dir /data --from shipped {settings} & services="$services $!"
done
for second in $(seq 600); do
  sai status --json 2>/dev/null | grep -Eq '"generation": ([2-9]|[0-9]{{2}})' && break
  sleep 2
done
kill $services
for service in $services; do wait $service || exit 1; done
id -u
python -c 'import torch' 2>/dev/null && echo torch || echo no torch
printf 'boardsize 19\\ngenmove b\\n' | sai gtp --visits 2 | grep -c '^= [A-T]'
find /tmp -name '*.bin' | wc -l
"""
NAMES = {"worker": "scheduler inference worker branch-selector evaluator", "whole": "trainer"}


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


def test_the_two_images_train_from_a_shipped_net_as_their_own_user(buildah, redis_server, tmp_path):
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
    options += ["-f", ROOT / "deploy" / "Dockerfile", *arguments]
    buildah("build", *options, "-t", "worker", "--target=worker", ROOT)
    # That stage is not built again. A cache of layers would copy every file for each step.
    buildah(
        "build", *options, "-t", "whole", "--build-context=worker=container-image://localhost/worker", ROOT
    )
    print(buildah("images"))  # the manual's sizes, with `pytest -s`
    settings = {name: value for name, value in TINY.items() if not name.startswith("net.")} | {"board": 5}

    def run(image):
        script = SERVICES.format(names=NAMES[image], settings=shlex.join(set_options(settings)))
        container = buildah("from", "--pull-never", f"localhost/{image}")
        variable = f"--env=SAI_REDIS_URL={redis_server.url}"
        return buildah(
            "run", "--isolation=chroot", variable, container, "--", "sh", "-c", script
        ).splitlines()

    with ThreadPoolExecutor(2) as threads:
        # The user, torch, moves played, and kernels that had to be compiled.
        assert list(threads.map(run, NAMES)) == [
            ["10001", "no torch", "1", "0"],
            ["10001", "torch", "1", "0"],
        ]
    assert sai_json("status", redis_server.url)["generation"] >= 2
