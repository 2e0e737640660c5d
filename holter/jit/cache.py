"""Keeps machine code on disk, one file for each variant of a kernel."""

import contextlib
import importlib
import os
import pickle
import zlib
from collections.abc import Iterator
from pathlib import Path

from holter.jit import fingerprint
from holter.jit.dispatch import Kernel
from holter.jit.loader import MachineCode
from holter.jit.signatures import Variant


def folders() -> list[Path]:
    """All are read, so every user runs what `make install` compiled. The first that allows it is written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "holter")]
    own = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "holter")  # noqa: PTH111
    return [Path(__file__).with_name("__pycache__"), *([own] if own.is_absolute() else [])]


def writable_folders() -> Iterator[Path]:
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            yield folder


def kernel_of(variant: Variant) -> Kernel:
    kernel: Kernel = getattr(importlib.import_module(variant.module), variant.name)
    return kernel


def read(variant: Variant) -> MachineCode | None:
    """None if it is absent or out of date, or if a power cut has spoilt the file."""
    for folder in folders():
        with contextlib.suppress(OSError):
            seal, _, content = (folder / _name(variant)).read_bytes().partition(b"\n")
            if seal == _seal(variant, content):
                return MachineCode(*pickle.loads(content))
    return None


def write(variant: Variant, code: MachineCode) -> None:
    """With nowhere to write, the next run only has to compile again."""
    content = pickle.dumps(tuple(code))
    for folder in writable_folders():
        draft = folder / f"{os.getpid()}.draft"
        try:
            draft.write_bytes(_seal(variant, content) + b"\n" + content)
            draft.replace(folder / _name(variant))
            return
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()


def _name(variant: Variant) -> str:
    return f"{variant.module}.{variant.name}.{fingerprint.digest(variant, fingerprint.of_machine())}.kernel"


def _seal(variant: Variant, content: bytes) -> bytes:
    return f"{fingerprint.of_kernel(kernel_of(variant))} {zlib.crc32(content)}".encode()
