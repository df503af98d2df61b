"""The cores that this process may use."""

import contextlib
import os


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def core_numbers() -> list[int]:
    """Empty where the system cannot pin a thread."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def pin_thread(core: int) -> None:
    """Linux may else stack threads beside an idle core."""
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, {core})
