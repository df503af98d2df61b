"""The most products that one core can make: our inner loop's instructions, on registers alone."""

import ctypes
from collections.abc import Callable

import numpy as np
from llvmlite import binding, ir

from sai_common.compiling.processors import Processor
from sai_common.net.backends.simd import machine
from sai_common.net.backends.simd.arithmetic import Arithmetic
from sai_common.net.backends.simd.emitter import INDEX
from sai_common.net.backends.simd.layout import GROUP

_SUMS, _TURNS = 12, 2_000_000


def peak_work(processor: Processor, arithmetic: Arithmetic) -> tuple[Callable[[], object], int]:
    """Something to time, and the products that it makes."""
    module, kind = ir.Module(), ir.FunctionType(ir.VoidType(), [ir.PointerType(), INDEX])
    emit, (memory, turns) = machine.new_function(module, "peak", kind, processor)
    sums, factor = [emit.variable(arithmetic.zero(emit)) for _ in range(_SUMS)], memory.load(emit.floats)
    # An empty instruction that LLVM cannot see through, so that it keeps every product.
    opaque = ir.InlineAsm(ir.FunctionType(emit.floats, [emit.floats]), "", "=v,0", side_effect=True)
    changing = emit.variable(factor)
    with emit.loop(turns):
        for total in sums:
            changing.set(emit.builder.call(opaque, [changing.get()]))
            total.set(arithmetic.add_product(emit, total.get(), changing.get(), factor))
    for index, total in enumerate(sums, 1):
        (memory + index * GROUP).store(total.get())
    emit.builder.ret_void()
    binding.initialize_native_asmparser()
    engine, zeros = (
        machine.loaded(machine.assembled(module, processor), processor),
        np.zeros((_SUMS + 1, GROUP), np.float32),
    )

    def work() -> None:
        ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 2)(engine.get_function_address("peak"))(
            zeros.ctypes.data, _TURNS
        )

    return work, _SUMS * _TURNS * processor.lanes * GROUP // arithmetic.group_words
