"""Compiling the kernels, and running a list of their steps without Python between them."""

import ctypes
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding, ir

from sai_common.compiling import kernel_cache
from sai_common.compiling.fingerprint import fingerprint
from sai_common.compiling.processors import Processor, usable_processors
from sai_common.net.backends.simd import convolution, gradients, machine, small_layers
from sai_common.net.backends.simd.arithmetic import FLOATS, INTEGERS, Arithmetic
from sai_common.net.backends.simd.emitter import INDEX, Address, Number
from sai_common.net.backends.simd.layout import Buffer, Count
from sai_common.net.tower import Declined

Step = tuple[Any, ...]
"""One of the named tuples of `_KERNELS`."""

_KERNELS: dict[type, Callable[..., None]] = {
    convolution.Convolve: convolution.convolve,
    small_layers.LoadPlanes: small_layers.load_planes,
    small_layers.CopyOut: small_layers.copy_out,
    small_layers.Pool: small_layers.pool,
    small_layers.Dense: small_layers.dense,
    small_layers.Pointwise: small_layers.pointwise,
    gradients.ConvolveBack: gradients.convolve_back,
    gradients.PoolBack: gradients.pool_back,
}
_FOR_INFERENCE_ALONE = small_layers.Dense, small_layers.Pointwise
_FOR_TRAINING_ALONE = gradients.ConvolveBack, gradients.PoolBack
_STEP_FIELDS = 48  # of 64 bits: the kernel's address, then the step's own
_POINTER = ir.PointerType()
_KERNEL_TYPE = ir.FunctionType(ir.VoidType(), [_POINTER, INDEX, INDEX])
_LOCK = threading.Lock()


def _read_fields(kind: Any, builder: Any, fields: Iterator[Address]) -> Any:
    if kind == Buffer:
        return Address(builder, next(fields).load(_POINTER))
    if kind == Count:
        return Number(builder, next(fields).load(INDEX))
    return kind(*(_read_fields(inner, builder, fields) for inner in kind.__annotations__.values()))


def _field_values(step: Step) -> Iterator[int]:
    for field in step:
        if isinstance(field, tuple):
            yield from _field_values(field)
        else:
            yield field.ctypes.data if isinstance(field, np.ndarray) else field


def _write_kernel(module: Any, kind: type, processor: Processor, arithmetic: Arithmetic) -> None:
    emit, (start, first, positions) = machine.new_function(module, kind.__name__, _KERNEL_TYPE, processor)
    step = _read_fields(kind, emit.builder, (start + 2 * field for field in range(1, _STEP_FIELDS)))
    _KERNELS[kind](emit, arithmetic, step, first, positions)
    emit.builder.ret_void()


def _write_runner(module: Any, processor: Processor) -> None:
    kind = ir.FunctionType(ir.VoidType(), [_POINTER, INDEX, INDEX, INDEX])
    emit, (steps, count, positions, chunk) = machine.new_function(module, "run", kind, processor)
    with emit.even_parts(positions, chunk) as (first, length), emit.loop(count) as index:
        step = steps + index * (2 * _STEP_FIELDS)
        emit.builder.call(step.load(_KERNEL_TYPE.as_pointer()), [step.pointer, first.value, length.value])
    emit.builder.ret_void()


def best_processor() -> Processor:
    if not (usable := usable_processors()):
        raise Declined("they need AVX2")
    return usable[0]


@dataclass(frozen=True)
class Library:
    """Names one compiled set of kernels."""

    processor: Processor
    arithmetic: Arithmetic
    trains: bool = False

    def _compiled(self) -> bytes:
        module = ir.Module()
        for kind in _KERNELS:
            if kind not in (_FOR_INFERENCE_ALONE if self.trains else _FOR_TRAINING_ALONE):
                _write_kernel(module, kind, self.processor, self.arithmetic)
        _write_runner(module, self.processor)
        return machine.assembled(module, self.processor)

    def object_code(self) -> bytes:
        """From the cache, or else compiled into it. This processor need not be able to run it."""
        system = binding.get_process_triple(), llvmlite.__version__
        name = kernel_cache.entry_name(f"tower-{fingerprint(self)}", system)
        if (code := kernel_cache.read_entry(name)) is None:
            kernel_cache.write_entry(name, code := self._compiled())
        return code


def libraries_of(processor: Processor) -> list[Library]:
    return [Library(processor, INTEGERS), Library(processor, FLOATS), Library(processor, FLOATS, trains=True)]


@cache
def _loaded(library: Library) -> Any:
    return machine.loaded(library.object_code(), library.processor)


class Program:
    """Steps that run in order on each chunk of a batch. It holds no lock of Python's while it runs."""

    def __init__(self, library: Library, steps: Sequence[Step], chunk_positions: int) -> None:
        with _LOCK:
            address_of = _loaded(library).get_function_address
        self._steps = steps  # keeps their arrays alive
        self._table = np.zeros((len(steps), _STEP_FIELDS), np.int64)
        for row, step in zip(self._table, steps, strict=True):
            fields = [address_of(type(step).__name__), *_field_values(step)]
            row[: len(fields)] = fields
        self._run = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(address_of("run"))
        self._start, self._chunk_positions = self._table.ctypes.data, chunk_positions

    def run(self, positions: int) -> None:
        self._run(self._start, len(self._steps), positions, self._chunk_positions)
