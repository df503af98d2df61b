"""What a container, or a batch system's job, allows this process. Linux keeps that in control groups."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _numbers(controller: str, *files: str) -> Iterator[list[int]]:
    """Those in `files`, for its group and each above that sets a limit. Version 2 names no controller."""
    lines = _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else []
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controller in controllers.split(","):
            for group in (own := Path(path.lstrip("/")), *own.parents):
                with contextlib.suppress(OSError, ValueError):  # no limit is "max" or -1
                    texts = ((_GROUPS / controller / group / name).read_text() for name in files)
                    if min(numbers := list(map(int, " ".join(texts).split()))) > 0:
                        yield numbers


def cpu_quota_cores() -> float | None:
    quotas = [*_numbers("", "cpu.max"), *_numbers("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min((quota_us / period_us for quota_us, period_us in quotas), default=None)


def memory_limit_bytes() -> int | None:
    limits = [*_numbers("", "memory.max"), *_numbers("memory", "memory.limit_in_bytes")]
    return min((limit for [limit] in limits), default=None)
