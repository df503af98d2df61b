"""The decorators of Numba kernels. All that reaches into Numba's own classes is here."""

import inspect
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.extending import register_jitable

from sai_common.compiling import kernel_cache
from sai_common.compiling.fingerprint import fingerprint
from sai_common.compiling.processors import PORTABLE_CPU, usable_processors

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


@cache
def _stored_name(function: Callable[..., Any]) -> str:
    """The text of this file counts too, as it says how every kernel is compiled."""
    return f"{function.__name__}-{fingerprint(function, inspect.getsource(sys.modules[__name__]))}"


def _classes_in(kinds: Iterable[Any]) -> Iterator[type]:
    """Numba's name for a named tuple leaves out its fields and its module."""
    for kind in kinds:
        if isinstance(kind, types.BaseNamedTuple):
            yield kind.instance_class
        if isinstance(kind, types.BaseTuple):
            yield from _classes_in(kind.types)


class _Cache(NullCache):  # type: ignore[misc]
    """In place of Numba's own, whose folder is a setting of the whole program, and must be writable."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _entry(self, signature: Any, target: object) -> str:
        versions = numba.__version__, sys.implementation.cache_tag
        classes = fingerprint(*_classes_in(signature))
        return kernel_cache.entry_name(
            _stored_name(self._function), str(signature), classes, target, versions
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        own = context.codegen().magic_tuple()  # the system, the processor and its features
        targets = [own, (own[0], PORTABLE_CPU, "")] if usable_processors() else [own]
        data = next(
            filter(None, (kernel_cache.read_entry(self._entry(signature, one)) for one in targets)), None
        )
        return data and CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        name = self._entry(signature, result.codegen.magic_tuple())
        kernel_cache.write_entry(name, dumps(result._reduce()))


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into a caller. Numba would optimise and assemble it at each level."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _PartCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, context: Any, _: Any, *arguments: Any) -> None:
        super().__init__(typing_context, context, _PartLibrary(context.codegen(), "part"), *arguments)


class _Part(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Else it would be compiled again for each constant that it is given."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Only this form is assembled, and kept in the cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, {}, _OPTIONS | {"nogil": True})
        self._cache = _Cache(function)
        self._part = _Part(function, {}, _OPTIONS | {"no_cpython_wrapper": True}, _PartCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._part)


def kernel(function: Function) -> Function:
    """Compile `function`. Kernels cannot allocate: without reference counts, a call is nearly free."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function))


def is_compiled(function: Any) -> bool:
    """Whether the cache holds this kernel as it stands now."""
    return kernel_cache.has_entry(_stored_name(inspect.unwrap(function)))


def shared(function: Function) -> Function:
    """It stays plain Python, and kernels can call it too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
