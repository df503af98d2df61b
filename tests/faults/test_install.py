"""Each way of installing gives a `sai` that works outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.processes import ROOT, TINY, running, set_options, tool, wait_until

pytestmark = pytest.mark.faults


def call(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_an_installed_copy_trains_and_plays(tmp_path, form):
    source, target = tmp_path / "source", tmp_path / "installed"
    for name in ("sai_common", "services"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if form == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, source)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        git = (tool("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for words in (["init"], ["add", "."], ["commit", "-m", "Test"]):
            call(*git, *words)
        requirement = f"git+{source.as_uri()}"
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, requirement)
    assert {path.name for path in target.iterdir() if "-" not in path.name} == {
        "bin",
        "sai_common",
        "sai_services",
    }
    sai, place = target / "bin" / "sai", {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    assert call(sys.executable, "-c", "import sai_common; print(sai_common.__file__)", **place).startswith(
        str(target)
    )
    with running([sai, "train", "--dir=run", "--board=4", *set_options(TINY)], tmp_path / "log", **place):
        wait_until(
            (tmp_path / "run" / "trainer" / "nets" / "000002.safetensors").exists, "a trained net", 300
        )
    assert json.loads(call(sai, "status", "run", "--json", **place))["games"] > 0
    [run] = json.loads(call(sai, "report", "run", "--html=report.html", "--json", **place))["runs"]
    stamp = (call(*git, "rev-parse", "HEAD").strip(), False) if form == "git" else (None, None)
    assert [(maker["commit"], maker["is_edited"]) for maker in run["made_by"]] == [stamp]
    for panel, members in (("666e5d70", 9), ("--board=7", 11), ("--board=9", 10)):
        assert len(json.loads(call(sai, "panel", "show", panel, "--json", **place))["members"]) == members
    if form == "wheel":
        call(
            sai, "analyze", ROOT / "tests" / "gtp" / "sgf" / "three-moves.sgf", "--html=review.html", **place
        )
        assert "Black's lead" in (tmp_path / "review.html").read_text()
