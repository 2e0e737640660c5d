"""Kernels: functions that numba compiles once, in another process, and that later runs only load."""

from collections.abc import Callable
from typing import TypeVar, cast

from holter.jit.dispatch import Kernel

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Fused multiply-add is allowed but reordering is not, so no result depends on where a block began."""
    return cast(Function, Kernel(function, fastmath=("contract",)))


def summing_kernel(function: Function) -> Function:
    """For work on whole arrays, where sums may be reordered so that they vectorise."""
    return cast(Function, Kernel(function, fastmath=("contract", "reassoc")))


def inlined(function: Function) -> Function:
    """A kernel's helper that is optimised anew at each call, for the constants that it is given."""
    return cast(Function, Kernel(function, fastmath=("contract",), is_inlined=True))


def with_fixed(function: Callable[..., None], *leading: object) -> Callable[..., None]:
    """Like `functools.partial` for a kernel, but it looks at the types of `leading` only once."""
    return cast(Kernel, function).with_fixed(*leading)
