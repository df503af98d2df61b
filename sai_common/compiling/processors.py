"""The kinds of processor that have kernels of ours."""

import os
from functools import cache
from typing import NamedTuple

from llvmlite.binding import get_host_cpu_features

PORTABLE_CPU = "x86-64-v3"
"""As LLVM names all the processors with AVX2."""
_AVX2 = ("avx2", "fma", "bmi", "bmi2", "f16c", "lzcnt", "movbe")
_AVX512 = (*_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")


class Processor(NamedTuple):
    """A set of instructions, and the block of sums that fits its registers."""

    name: str
    features: tuple[str, ...]
    """As LLVM names them."""
    lanes: int
    """Words of 32 bits in a register."""
    block_rows: int
    panel_widths: tuple[int, ...]
    """In groups of channels, widest first."""


AVX2 = Processor("AVX2", _AVX2, 8, 6, (1,))
PROCESSORS = (
    Processor("AVX-512 VNNI", (*_AVX512, "avx512vnni"), 16, 8, (3, 2)),
    Processor("AVX-512", _AVX512, 16, 8, (3, 2)),
    AVX2._replace(name="AVX-VNNI", features=(*_AVX2, "avxvnni")),
    AVX2,
)
"""Fastest first."""


@cache
def _host_features() -> set[str]:
    try:
        return {name for name, is_there in get_host_cpu_features().items() if is_there}
    except RuntimeError:  # LLVM cannot tell on some systems
        return set()


def usable_processors() -> list[Processor]:
    """Those whose kernels run here. Numba aimed at PORTABLE_CPU leaves AVX2, and at any other, none."""
    usable = [one for one in PROCESSORS if _host_features() >= set(one.features)]
    if os.environ.get("NUMBA_CPU_NAME") == PORTABLE_CPU:
        return usable[-1:]
    is_pinned = any(map(os.environ.get, ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")))
    return [] if is_pinned else usable
