import json
import os
import shlex
import subprocess
from pathlib import Path

from tests.support.processes import ROOT, SAI, missing

PYTHON = ROOT / "build" / "katrain" / "bin" / "python"


def test_katrain_reviews_ponders_and_plays(tmp_path):
    if not PYTHON.exists():
        missing("KaTrain, in build/katrain as .ci/run puts it,")
    cache = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
    environment = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": cache, "KIVY_NO_ARGS": "1"}
    command = [PYTHON, Path(__file__).with_name("katrain_session.py"), shlex.join([*SAI, "analysis"])]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    seen = json.loads(result.stdout.splitlines()[-1])
    first, _, corner, _ = seen["points_lost"]
    assert abs(first) < 1.5
    assert corner > 4
    assert seen["ownership"] == 81
    assert len(set(seen["moves"]) - {"pass"}) == 3
