"""Keeps the threads of a command from each holding on to memory of its own."""

import ctypes
import sys

_M_ARENA_MAX = -8


def use_one_heap() -> None:
    """With glibc's heap for each thread, what one frees is of no use to the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
