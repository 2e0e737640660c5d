"""Tells when a kernel must be compiled again: when anything that went into its machine code has changed."""

import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from holter.jit import loader, processor
from holter.jit.dispatch import Kernel

_COMPILER = ("compiler.py", "intrinsics.py", "loader.py", "processor.py", "translator.py")


def digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()


@functools.cache
def of_machine() -> str:
    """What may differ between two users of one folder."""
    return digest(processor.NAME, processor.FEATURES, sys.version_info[:2], loader.numba_build())


@functools.cache
def of_kernel(kernel: Kernel) -> str:
    """Covers the kernels that it calls and the constants that it reads, in whatever module."""
    code, scope = kernel.function.__code__, kernel.function.__globals__
    names = sorted({name for part in _nested(code) for name in part.co_names})
    steps = [(part.co_code, part.co_names, _value(part.co_consts)) for part in _nested(code)]
    options = (kernel.fastmath, kernel.is_inlined, _value(kernel.function.__defaults__))
    return digest(_of_compiler(), options, steps, _named(names, scope))


@functools.cache
def _of_compiler() -> str:
    return digest(*(Path(__file__).with_name(name).read_bytes() for name in _COMPILER))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _named(names: list[str], scope: dict[str, Any]) -> list[object]:
    found = [(name, scope[name]) for name in names if name in scope]
    for module in [value for _, value in found if isinstance(value, ModuleType) and value is not np]:
        found += [(name, vars(module)[name]) for name in names if name in vars(module)]
    return [(name, _value(value)) for name, value in found]


def _value(value: Any) -> object:
    if isinstance(value, Kernel):
        return of_kernel(value)
    if isinstance(value, tuple):
        return [_value(item) for item in value]
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, ModuleType | CodeType) or callable(value):  # their repr has a path or an address
        return getattr(value, "__name__", None), getattr(value, "_fields", None)
    return repr(value)
