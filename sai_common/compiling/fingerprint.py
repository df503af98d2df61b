"""A hash of all that is compiled into a kernel: its code, and what that code names, however far away.

Comments, docstrings and whatever no kernel names leave it as it is. The names of modules count, since
compiled code finds its Python classes by them.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias

import numpy as np

_Description: TypeAlias = tuple[object, list[Any]]
"""What a value is by itself, and the values that it holds or names."""

_OWN_PACKAGE = __name__.partition(".")[0]
_DESCRIBED: dict[int, tuple[object, _Description]] = {}
"""By id. Each value is kept, so that its id stays its own."""


def _is_own(module: str | None) -> bool:
    """This package is left out: it holds caches, which differ from one process to the next."""
    return f"{module}.".startswith(f"{_OWN_PACKAGE}.") and not f"{module}.".startswith(f"{__package__}.")


@cache
def _compiler_source(module: str) -> str:
    """A module that extends Numba registers code that no kernel names, so all of its text counts."""
    source = inspect.getsource(sys.modules[module])
    return source if "\nfrom numba.extending import" in source else ""


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _describe_function(function: FunctionType) -> _Description:
    codes = list(_codes(function.__code__))
    names = list(dict.fromkeys(name for code in codes for name in code.co_names))
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in tuple(named):  # for `module.name`
        if isinstance(module, ModuleType) and _is_own(module.__name__):
            named += [vars(module)[name] for name in names if name in vars(module)]
    constants = [
        one
        for code in codes
        for one in code.co_consts
        if not isinstance(one, CodeType) and (one is None or one is not function.__doc__)
    ]
    instructions = [(code.co_code, code.co_names, code.co_varnames, code.co_exceptiontable) for code in codes]
    own = function.__module__, function.__qualname__, _compiler_source(function.__module__), instructions
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return own, [*named, *constants, *enclosed, function.__defaults__, function.__kwdefaults__]


def _describe_class(kind: type) -> _Description:
    members = {name: one for name, one in vars(kind).items() if callable(one) or not name.startswith("__")}
    # The vector kernels lay out a step by its annotations.
    hints = inspect.get_annotations(kind)
    return (kind.__module__, kind.__qualname__, [*members], [*hints]), [
        *members.values(),
        *hints.values(),
        *kind.__bases__,
    ]


def _describe(value: Any) -> _Description:
    if isinstance(value, np.ndarray):
        return (value.dtype.descr, value.shape, hashlib.sha256(value.tobytes()).digest()), []
    if isinstance(value, tuple | list):
        return len(value), [type(value), *value]
    if isinstance(value, dict):
        return len(value), [*value, *value.values()]
    if isinstance(value, frozenset):
        return sorted(map(repr, value)), []
    if isinstance(value, partial):
        return "partial", [value.func, value.args, value.keywords]
    if isinstance(value, FunctionType) and _is_own(value.__module__) and not hasattr(value, "__wrapped__"):
        return _describe_function(value)
    if isinstance(value, type):
        return _describe_class(value) if _is_own(value.__module__) else (repr(value), [])
    if isinstance(value, ModuleType):
        return value.__name__, []
    for wrapped in ("__wrapped__", "__func__", "fget", "func"):  # kernels, intrinsics, methods, properties
        if isinstance(inner := getattr(value, wrapped, None), FunctionType):
            return wrapped, [inner]
    if _is_own(type(value).__module__):
        # Numba numbers its types in the order in which a process makes them.
        fields = {name: one for name, one in getattr(value, "__dict__", {}).items() if name != "_code"}
        return "instance", [type(value), fields]
    return repr(value).partition(" at 0x")[0], []


def fingerprint(*roots: object) -> str:
    """The same in every process."""
    digest, places, waiting = hashlib.sha256(), dict[int, int](), list(roots)
    while waiting:
        value = waiting.pop()
        if id(value) not in _DESCRIBED:
            _DESCRIBED[id(value)] = value, _describe(value)
        own, inner = _DESCRIBED[id(value)][1]
        if id(value) in places:
            own, inner = places[id(value)], []
        elif inner and not isinstance(value, tuple):  # whether equal tuples are one object is chance
            places[id(value)] = len(places)
        digest.update(repr((own, len(inner))).encode())
        waiting += inner
    return digest.hexdigest()[:16]
