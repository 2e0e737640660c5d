"""Sixteen float32 values held in registers, for the kernels that LLVM cannot vectorise by itself.

LLVM lowers the type to whatever the processor has: one AVX-512 register, two AVX2 or four NEON.
A tile is as many of them as fit the registers together. The operations are in `intrinsics.py`.
"""

from typing import Any

from holter.jit import processor

LANES = 16
TILE = 12 if "+avx512f" in processor.FEATURES.split(",") else 6


def __getattr__(name: str) -> Any:
    """The operations need numba, and only the compiler asks for them."""
    if name.startswith("_"):
        raise AttributeError(name)
    from holter.jit import intrinsics

    return getattr(intrinsics, name)
