"""The decorators of Numba kernels."""

import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import register_jitable

from sai_common import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _Cache(NullCache):  # type: ignore[misc]
    """In place of Numba's own, whose folder is a setting of the whole program, and must be writable."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _entry(self, signature: Any, target: object) -> str:
        versions = numba.__version__, sys.implementation.cache_tag
        details = self._function.__module__, str(signature), target, versions
        return kernel_cache.entry_name(self._function.__name__, *details)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        data = kernel_cache.read_entry(self._entry(signature, context.codegen().magic_tuple()))
        return data and CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        name = self._entry(signature, result.codegen.magic_tuple())
        kernel_cache.write_entry(name, dumps(result._reduce()))


def kernel(function: Function) -> Function:
    """Compile `function`. Kernels cannot allocate: without reference counts, a call is nearly free."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def shared(function: Function) -> Function:
    """It stays plain Python, and kernels can call it too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
