"""The decorator of every Numba kernel, and the place where compiled kernels are kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _source_hash() -> str:
    """Numba misses a change to a callee in another file, so any change to a kernel starts a new cache."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        is_inlined = path.name in ("state.py", "komi.py", "jit.py") or path.parent.name == "simd"
        if is_inlined or b"sai_common.jit import kernel" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


def _cache_folder() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / "sai-kernels" / _source_hash()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="sai-kernels-"))
    return folder


CACHE_FOLDER = _cache_folder()
numba.config.CACHE_DIR = str(CACHE_FOLDER)


def is_compiled(kernel_name: str) -> bool:
    """Whether an earlier process left this kernel in the cache."""
    return any(CACHE_FOLDER.glob(f"*/*.{kernel_name}-*.nbc"))


def kernel(function: Function) -> Function:
    """Compile `function`. Kernels cannot allocate: without reference counts, a call is nearly free."""
    options = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))
