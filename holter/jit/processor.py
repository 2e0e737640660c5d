"""The processor that kernels are compiled for: this one, unless NUMBA_CPU_NAME names another."""

import os

from llvmlite import binding

NAME: str = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()


def _features() -> str:
    try:
        return "" if os.environ.get("NUMBA_CPU_NAME") else str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every system, and then goes by the name
        return ""


FEATURES = _features()


def target_machine() -> binding.TargetMachine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"  # what LLVM's loader can place
    return target.create_target_machine(NAME, FEATURES, 3, relocation, "jitdefault", jit=True)
