"""Turns a kernel into machine code: numba translates it, and LLVM optimises and assembles it."""

import ctypes
from typing import Any

from llvmlite import binding

from holter.jit import cache, fingerprint, loader, processor
from holter.jit.loader import MachineCode
from holter.jit.signatures import Variant
from holter.jit.translator import translated


def machine_code(variant: Variant) -> MachineCode:
    module, entry, environment, constants = translated(cache.kernel_of(variant), variant.signature)
    own = f"{variant.name}.{fingerprint.digest(variant)}"  # numba's names are unique only within one process
    exported = {entry: own, environment: f"{own}.environment"}
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name in exported:
            symbol.name = exported[symbol.name]
        elif symbol.name == "numba_unpickle":
            symbol.name = loader.UNPICKLE
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    machine = processor.target_machine()
    _optimise(module, machine)
    _check_links(module)
    return MachineCode(machine.emit_object(module), exported[entry], exported[environment], constants)


def _optimise(module: Any, machine: Any) -> None:
    """Counts of references would keep loops from vectorising, so they are pruned first, and again last."""
    module.data_layout = str(machine.target_data)
    tuning = binding.create_pipeline_tuning_options(2)
    tuning.loop_vectorization = tuning.loop_unrolling = True
    first = binding.create_new_module_pass_manager()
    first.add_global_dead_code_eliminate_pass()
    first.add_sroa_pass()
    first.add_instruction_combine_pass()
    first.add_simplify_cfg_pass()
    first.add_refprune_pass()
    first.run(module, binding.create_pass_builder(machine, tuning))
    builder = binding.create_pass_builder(machine, tuning)
    usual = builder.getModulePassManager()
    usual.add_refprune_pass()
    usual.run(module, builder)


def _check_links(module: Any) -> None:
    """LLVM would end the process that loads a call to something that is not there."""
    offered, process = loader.runtime_symbols(), ctypes.CDLL(None)
    needed = {
        symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration
    }
    for name in needed - offered.keys():
        if not (name.startswith("llvm.") or hasattr(process, name)):
            raise NotImplementedError(f"the kernel needs {name}, which the loader does not offer")
