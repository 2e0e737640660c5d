"""What stands in a module for a kernel: it finds the machine code for its arguments' types, and calls it."""

import functools
import threading
from collections.abc import Callable
from typing import Any

from holter.jit.signatures import Variant, kind_of, signature_of

KERNELS: list["Kernel"] = []
LOADED: dict[Variant, Callable[..., Any]] = {}  # in the order of their first calls
_linking = threading.Lock()


class Kernel:
    def __init__(self, function: Any, fastmath: tuple[str, ...], is_inlined: bool = False) -> None:
        functools.update_wrapper(self, function)
        self.function, self.fastmath, self.is_inlined = function, fastmath, is_inlined
        self._by_kinds: dict[tuple[object, ...], Callable[..., Any]] = {}
        KERNELS.append(self)

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(map(kind_of, arguments))
        if (native := self._by_kinds.get(kinds)) is None:
            native = self._by_kinds[kinds] = self._load(signature_of(arguments))
        return native(*arguments)

    def with_fixed(self, *leading: Any) -> Callable[..., Any]:
        by_kinds: dict[tuple[object, ...], Callable[..., Any]] = {}

        def call(*rest: Any) -> Any:
            kinds = tuple(map(kind_of, rest))
            if (native := by_kinds.get(kinds)) is None:
                native = by_kinds[kinds] = self._load(signature_of((*leading, *rest)))
            return native(*leading, *rest)

        return call

    def _load(self, signature: str) -> Callable[..., Any]:
        from holter.jit import cache, loader  # LLVM, which a command that calls no kernel never waits for

        variant = Variant(self.function.__module__, self.function.__name__, signature)
        if variant not in LOADED:
            if (code := cache.read(variant)) is None:
                from holter.jit import workers

                code = workers.compiled(variant)
            with _linking:
                if variant not in LOADED:
                    LOADED[variant] = loader.link(code)
        return LOADED[variant]
