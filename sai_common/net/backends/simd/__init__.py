"""The tower's 3x3 convolutions in x86 vectors: int8 and bf16 with AVX-512, and Winograd's in float with FMA.

General libraries spend most of a small net's time on moving data. Here a tile of sums stays in registers from
the first product to the ReLU. Other processors use ONNX Runtime and torch.
"""

import os

_PINS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_DISABLE_JIT")


def has_instructions(feature: str) -> bool:
    """Whether kernels may use a feature, as LLVM names it. Numba's settings can aim them elsewhere."""
    from llvmlite.binding import get_host_cpu_features

    return not any(map(os.environ.get, _PINS)) and bool(get_host_cpu_features().get(feature))
