"""Calling `sai` as a user does."""

import json
import subprocess
import sys
from typing import Any

SAI = [sys.executable, "-m", "sai_services.cli"]


def sai(*arguments: object) -> str:
    return subprocess.run([*SAI, *map(str, arguments)], check=True, stdout=subprocess.PIPE, text=True).stdout


def sai_json(*arguments: object) -> dict[str, Any]:
    return dict(json.loads(sai(*arguments, "--json")))
