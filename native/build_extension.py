"""Describes the capture extension to cffi. setup.py runs it from the project's root."""

import re
from pathlib import Path

from cffi import FFI

NATIVE = Path("native")

builder = FFI()
for header in ("loss.h", "capture.h"):
    builder.cdef(re.sub(r"(?m)^#.*", "", (NATIVE / header).read_text()))
builder.set_source(
    "holter.ads1198._native",
    '#include <stdbool.h>\n#include <stdint.h>\n#include "capture.h"',
    sources=sorted(map(str, NATIVE.glob("*.c"))),
    depends=sorted(map(str, NATIVE.glob("*.h"))),
    include_dirs=[str(NATIVE)],
    libraries=["m", "pthread", "rt"],
    extra_compile_args=["-std=gnu11", "-O2", "-Wall", "-Wextra"],
)
