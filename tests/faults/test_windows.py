"""What a player uses, on Windows' own Python and wheels, under Wine."""

import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support.processes import ROOT, missing, tool

pytestmark = pytest.mark.faults

PYTHON = ROOT / "build" / "windows" / "python.exe"
RECORD = "(;SZ[7]KM[9]RU[Chinese]PB[能]PW[José];B[dd];W[dc];B[ag])"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("windows")


def add_missing_library(folder):
    """pydantic-core takes random numbers from a library that Wine 8 lacks."""
    exports = folder / "bcryptprimitives.def"
    exports.write_text("LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    library = folder / "prefix" / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
    if not library.exists():
        linker = tool("x86_64-w64-mingw32-ld")
        subprocess.run([linker, "--shared", "--entry=0", "-o", library, exports], check=True)


@pytest.fixture(scope="module")
def python(folder):
    if not PYTHON.exists():
        missing("Python for Windows (.ci/setup-platforms.sh)")
    for source, name in (("sai_common", "sai_common"), ("services", "sai_services")):
        shutil.copytree(ROOT / source, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    environment |= {
        "WINEPREFIX": str(folder / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "wbemprox=d;mscoree=d;mshtml=d;winemenubuilder.exe=d;ucrtbase=n,b",
        "LC_ALL": "C.UTF-8",
    }

    options = {"cwd": folder, "env": environment, "timeout": 900}

    def run(*words, text=""):
        result = subprocess.run(
            [tool("wine"), PYTHON, *words], input=text.encode(), capture_output=True, **options
        )
        assert result.returncode == 0, result.stderr.decode(errors="replace")
        return result.stdout.decode(errors="replace")

    (folder / "prefix").mkdir()
    try:
        # Wine's own processes start now and stay, or they would inherit a test's pipes and keep them open.
        for command in ([tool("wineserver"), "--persistent"], [tool("wine"), "winecfg", "-v", "win10"]):
            subprocess.run(
                command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
            )
        add_missing_library(folder)
        yield run
    finally:
        subprocess.run([tool("wineserver"), "--kill"], env=environment)  # only the server of this prefix


def test_gtp_plays_saves_loads_and_counts(python):
    commands = ["genmove b", r"printsgf .\saved game.sgf", "clear_board", r"loadsgf .\saved game.sgf"]
    commands += ["list_stones b", "final_score"]
    replies = python("-m", "sai_services.cli", "gtp", "--visits=30", text="\r\n".join(commands) + "\r\n")
    assert re.fullmatch(r"= D4 = = = white = D4 = B\+\d+", " ".join(replies.split()))


def test_analyze_reviews_a_file_and_a_folder(python, folder):
    (folder / "棋譜" / "old").mkdir(parents=True)
    (folder / "棋譜" / "old" / "能.sgf").write_text(RECORD, "utf-8")
    analyze = "-m", "sai_services.cli", "analyze", "--visits=20"
    assert re.search(r"B A1\W+W\+", python(*analyze, r"棋譜\old\能.sgf"))
    for counts in ((1, 0), (0, 1)):
        index = json.loads(python(*analyze, "棋譜", "--out", r"pages\new", "--json"))
        assert (index["reviewed"], index["skipped"]) == counts
    assert [player["name"] for player in index["players"]] == ["José", "能"]
    assert (folder / "pages" / "new" / "能.html").exists()


def test_the_api_analyses_with_two_threads(python):
    code = "import sys, sai_common; engine = sai_common.Engine(threads=2)"
    code += "; print(sys.platform, engine.analyse(visits=200).candidates[0].move)"
    assert python("-c", code).split() == ["win32", "D4"]
