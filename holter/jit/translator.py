"""Has numba translate a kernel, with all that it calls, into one LLVM module that is not yet optimised.

Left to itself, numba optimises and assembles every helper, and again inside each of its callers. This
changes how numba works for the whole process, so only a worker imports it.
"""

import ast
import importlib
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils, codegen, cpu
from numba.extending import overload

from holter.jit.dispatch import KERNELS, Kernel


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.texts: list[str] = []

    def add_ir_module(self, module: Any) -> None:
        self.texts.append(cgutils.normalize_ir_text(str(module)))

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self, seen: set["_Library"]) -> Iterator[str]:
        if self not in seen:
            seen.add(self)
            yield from self.texts
            for library in self._linking_libraries:
                yield from library.with_callees(seen)


codegen.JITCPUCodegen._library_class = _Library
cpu.CPUContext.create_cfunc_wrapper = lambda *_: None
cpu.CPUContext.get_executable = lambda *_: [].clear  # never called, but it must be a new built-in function


def translated(kernel: Kernel, signature: str) -> tuple[Any, str, str, list[object]]:
    """The module, then the `entry`, `environment` and `constants` of its machine code."""
    while KERNELS:
        _introduce(KERNELS.pop())
    argument_types = tuple(map(_numba_type, ast.literal_eval(signature)))
    dispatcher = numba.njit(nogil=True, **_options(kernel))(kernel.function)
    dispatcher.compile(argument_types)
    result = dispatcher.overloads[argument_types]
    module, *others = map(binding.parse_assembly, result.library.with_callees(set()))
    for other in others:
        module.link_in(other)
    described = result.fndesc
    return module, described.llvm_cpython_wrapper_name, described.env_name, list(result.environment.consts)


def _options(kernel: Kernel) -> dict[str, object]:
    """NumPy's error model drops the zero checks that keep a loop from vectorising."""
    return {"error_model": "numpy", "fastmath": set(kernel.fastmath), "forceinline": kernel.is_inlined}


def _introduce(kernel: Kernel) -> None:
    """So that other kernels can call it."""
    overload(kernel, _options(kernel), strict=False)(lambda *_: kernel.function)


def _numba_type(described: Any) -> Any:
    if isinstance(described, str):
        return numba.from_dtype(np.dtype(described))
    if isinstance(described, list):
        text, dimensions, order, *read_only = described
        dtype = np.dtype(ast.literal_eval(text) if text[0] in "[{" else text)
        return types.Array(numba.from_dtype(dtype), dimensions, order, readonly=bool(read_only))
    module, name = described[0].split(":")
    items = [_numba_type(item) for item in described[1:]]
    return types.BaseTuple.from_types(items, getattr(importlib.import_module(module), name))
