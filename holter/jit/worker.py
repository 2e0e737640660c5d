"""The compiler's process: it reads variants from its standard input, and answers with their machine code."""

import contextlib
import gc
import os
import pickle
import sys
import traceback
from pathlib import Path

ENOUGH_MB = 260  # the compiler never gives memory back, so a worker that has grown to this is replaced


def serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()  # it would walk numba's objects again and again
    while True:
        variant = pickle.load(sys.stdin.buffer)
        answer: object
        try:
            from holter.jit import cache, compiler

            cache.write(variant, answer := compiler.machine_code(variant))
        except Exception:
            answer = traceback.format_exc()
        gc.collect()
        gc.freeze()
        pickle.dump((answer, _resident_mb() > ENOUGH_MB), answers)
        answers.flush()


def _resident_mb() -> float:
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/statm").read_text("ascii").split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    return 0
