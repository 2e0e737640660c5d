"""The types of a kernel's arguments, and the list of those that Holter's commands use."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

LIST = Path(__file__).with_name("variants.txt")
_CONTIGUOUS, _FORTRAN, _WRITABLE = 0x1, 0x2, 0x400  # NumPy's flags


class Variant(NamedTuple):
    """A kernel, for one set of types."""

    module: str
    name: str
    signature: str


def kind_of(value: Any) -> object:
    """Quick to make and to compare, and the same only for values that are described alike."""
    kind = type(value)
    if kind is int or kind is float:
        return kind
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num & (_CONTIGUOUS | _FORTRAN | _WRITABLE)
    return (kind, *map(kind_of, value)) if isinstance(value, tuple) else kind


def signature_of(arguments: tuple[Any, ...]) -> str:
    """A Python literal, in which a number is a text, an array a list, and a tuple begins with its class."""
    return repr([_described(argument) for argument in arguments])


def _described(value: Any) -> object:
    if isinstance(value, np.ndarray):
        order = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        return [str(value.dtype), value.ndim, order, *([] if value.flags.writeable else ["read-only"])]
    if isinstance(value, tuple):
        return (f"{type(value).__module__}:{type(value).__name__}", *map(_described, value))
    if isinstance(value, np.bool_ | np.number | int | float):
        return "int64" if type(value) is int else np.dtype(type(value)).name
    raise TypeError(f"a kernel takes arrays, numbers and tuples of them, not {type(value).__name__}")


@functools.cache
def listed() -> tuple[Variant, ...]:
    """Known beforehand, so that they can be compiled side by side. Any other is compiled when called."""
    return tuple(Variant(*line.split(" ", 2)) for line in LIST.read_text("utf-8").splitlines())
