"""The commit that this code comes from. `setup.py` runs this file by itself, so it imports nothing of SAI."""

import json
import subprocess
from pathlib import Path

STAMP = "sai_common/base/checkout.json"
"""A build leaves it in the package, as an installed copy has no git to ask."""
_ROOT = Path(__file__).parents[2]


def _git(*arguments: str) -> str:
    # Naming the folder keeps git from finding some other repository further up.
    command = ["git", "--no-optional-locks", "--git-dir=.git", *arguments]
    return subprocess.run(command, cwd=_ROOT, capture_output=True, text=True, check=True).stdout.strip()


def checkout() -> tuple[str | None, bool | None]:
    """The commit, and whether the source differs from it. Neither is known of a copy made without git."""
    if (_ROOT / STAMP).exists():
        commit, is_edited = json.loads((_ROOT / STAMP).read_text())
        return commit, is_edited
    try:
        return _git("rev-parse", "HEAD"), bool(_git("status", "--porcelain", "sai_common", "services"))
    except (OSError, subprocess.CalledProcessError):
        return None, None
