"""The cores that this process may use."""

import contextlib
import os
from collections.abc import Iterator


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def core_numbers() -> Iterator[int]:
    """Empty where the system cannot pin a thread."""
    return iter(sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else ())


def pin_thread(free_cores: Iterator[int]) -> None:
    """Give this thread the next core, if any is left. Linux may else stack threads beside an idle core."""
    with contextlib.suppress(StopIteration, OSError):
        core = next(free_cores)
        os.sched_setaffinity(0, {core})
