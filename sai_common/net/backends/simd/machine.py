"""From LLVM's instructions to code that this process can call."""

import sys
from typing import Any

from llvmlite import binding, ir

from sai_common.compiling.processors import Processor
from sai_common.net.backends.simd.emitter import Address, Emitter, Number

_TUNING = ("fast-dpwssd", "vzeroupper", "fast-variable-crosslane-shuffle", "fast-variable-perlane-shuffle")


def new_function(module: Any, name: str, kind: Any, processor: Processor) -> tuple[Emitter, list[Any]]:
    """It takes an Address and then Numbers, which come with its emitter."""
    function = ir.Function(module, kind, name)
    function.attributes.add("nounwind")
    builder, (start, *numbers) = ir.IRBuilder(function.append_basic_block()), function.args
    return Emitter(builder, processor), [Address(builder, start), *(Number(builder, one) for one in numbers)]


def _machine(processor: Processor) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = ",".join(f"+{name}" for name in (*processor.features, *_TUNING))
    # As Numba does, since LLVM links only ELF objects in memory on Windows.
    triple = binding.get_process_triple() + ("-elf" if sys.platform == "win32" else "")
    # Under the large code model, each constant would cost an instruction more.
    options = {"opt": 2, "reloc": "pic", "codemodel": "small"}
    return binding.Target.from_triple(triple).create_target_machine("x86-64", features, **options)


def assembled(module: Any, processor: Processor) -> bytes:
    """An object file. The loops stay as they were written, since they are already in vectors."""
    machine = _machine(processor)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    parsed = binding.parse_assembly(str(module), binding.create_context())
    tuning = binding.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def loaded(object_code: bytes, processor: Processor) -> Any:
    """LLVM's engine, whose `get_function_address` holds for as long as it lives."""
    empty = binding.parse_assembly("", binding.create_context())
    # With `use_lmm`, code and constants lie together, as the small code model needs.
    engine = binding.create_mcjit_compiler(empty, _machine(processor), use_lmm=True)
    engine.add_object_file(binding.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    return engine
