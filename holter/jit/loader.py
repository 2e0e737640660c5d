"""Makes a callable of a kernel's machine code, without importing numba.

That import and numba's own cache would take a second and 100 MB. The code needs only three of numba's
small C extensions, so those are loaded by themselves. They are private to numba, which is why
pyproject.toml bounds its version.
"""

import ctypes
import functools
import importlib.util
import pickle
import sys
import zlib
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from llvmlite import binding

from holter.jit import processor

if TYPE_CHECKING:
    from importlib.abc import Loader

UNPICKLE = "holter_unpickle"  # stands in for numba_unpickle, which imports numba
_HELPERS, _MEMORY, _FUNCTIONS = "numba._helperlib", "numba.core.runtime._nrt_python", "numba._dynfunc"


class MachineCode(NamedTuple):
    object_file: bytes
    entry: str  # the symbol of a function that CPython can call
    environment: str  # the symbol of a pointer to `constants`
    constants: list[object]  # such as the dtypes of the arrays that it returns


def link(code: MachineCode) -> Callable[..., Any]:
    engine, functions = _engine(), _extension(_FUNCTIONS)
    engine.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    environment = functions.Environment({})
    environment.consts.extend(code.constants)
    ctypes.c_void_p.from_address(engine.get_global_value_address(code.environment)).value = id(environment)
    address = engine.get_function_address(code.entry)
    native = functions.make_function(sys.modules[__name__], code.entry, "", address, environment, engine)
    return cast(Callable[..., Any], native)


def numba_build() -> int:
    """Changes with numba's version, whose extensions the code calls."""
    return zlib.crc32(Path(str(_spec("numba._version").origin)).read_bytes())


def runtime_symbols() -> dict[str, int]:
    """What machine code may call, beside Python and the C library."""
    return {
        **{f"numba_{name}": address for name, address in _extension(_HELPERS).c_helpers.items()},
        **{
            name if name.startswith("_") else f"NRT_{name}": address
            for name, address in _extension(_MEMORY).c_helpers.items()
        },
        UNPICKLE: cast(int, ctypes.cast(_unpickle, ctypes.c_void_p).value),
    }


@ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)  # type: ignore[untyped-decorator]
@functools.cache
def _unpickle(address: int, size: int, _hash: int) -> object:
    return pickle.loads(ctypes.string_at(address, size))


@functools.cache
def _engine() -> Any:
    _extension(_MEMORY).memsys_use_cpython_allocator()  # or a later `import numba` would change it under us
    for name, address in runtime_symbols().items():
        binding.add_symbol(name, address)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), processor.target_machine())


def _spec(name: str) -> ModuleSpec:
    package = importlib.util.find_spec("numba")
    if package is not None:
        folder = Path(str(package.origin)).parent.joinpath(*name.split(".")[1:-1])
        if spec := PathFinder.find_spec(name, [str(folder)]):
            return spec
    raise ModuleNotFoundError(f"No module named {name!r}", name=name)


@functools.cache
def _extension(name: str) -> ModuleType:
    if name in sys.modules:
        return sys.modules[name]
    module = importlib.util.module_from_spec(spec := _spec(name))
    cast("Loader", spec.loader).exec_module(module)
    sys.modules.pop(name, None)  # or a later `import numba` would not make it an attribute of its package
    return module
