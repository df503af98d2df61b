"""The cores that this process may use."""

import contextlib
import math
import os
from pathlib import Path

from sai_common.base.limits import cpu_quota_cores


def usable_cores() -> int:
    cores = len(core_numbers()) or os.cpu_count() or 1
    return min(cores, math.ceil(cpu_quota_cores() or cores))


def waited_for_cores_s() -> float:
    """The time that its threads were ready to run, and had no core. Only Linux says."""
    nanoseconds = 0
    for path in Path("/proc/self/task").glob("*/schedstat"):
        with contextlib.suppress(OSError):
            nanoseconds += int(path.read_text().split()[1])
    return nanoseconds / 1e9


def core_numbers() -> list[int]:
    """Empty where the system cannot pin a thread."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def pin_thread(core: int) -> None:
    """Linux may else stack threads beside an idle core."""
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, {core})
