"""Reads and writes the FLAC files of WFDB's formats 508, 516 and 524. Their own rate means nothing."""

import contextlib
import os
from bisect import bisect_left
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from holter.errors import HolterError
from holter.storage.files import reporting_read_errors

Integers = np.ndarray[Any, np.dtype[np.signedinteger[Any]]]
SUBTYPES = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}
MAX_CHANNELS = 8
STATED_RATE_HZ = 96000  # as the WFDB libraries write it
MAX_ROWS = 2**36  # FLAC counts them in 36 bits


class FlacFile:
    def __init__(self, path: Path, channels: int, most_bits: int) -> None:
        self._path = path
        with self._opened() as file:
            self._bits = next((bits for bits, name in SUBTYPES.items() if name == file.subtype), 32)
            if file.channels != channels or self._bits > most_bits:
                raise HolterError(
                    f"{path} holds {file.channels} signals of {self._bits} bits, but its header lists "
                    f"{channels} of {most_bits}; check the header"
                )
            self.rows: int = min(file.frames, MAX_ROWS)
        if self.rows and self._is_missing(self.rows - 1):  # a cut file still states its whole length
            self.rows = bisect_left(range(self.rows), True, key=self._is_missing)

    def read(self, start: int, stop: int) -> Integers:
        width = 16 if self._bits <= 16 else 32
        with self._opened() as file:
            file.seek(start)
            rows: Integers = file.read(stop - start, f"int{width}", always_2d=True)
        if len(rows) < stop - start:
            raise HolterError(f"cannot decode {self._path}: it is damaged; copy the record again")
        return rows >> (width - self._bits)

    def _is_missing(self, row: int) -> bool:
        try:
            self.read(row, row + 1)
        except HolterError:
            return True
        return False

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        import soundfile

        with reporting_read_errors(self._path), self._path.open("rb") as raw:
            if raw.read(4) != b"fLaC":  # soundfile would take any kind of audio
                raise HolterError(f"cannot decode {self._path}: it is not FLAC; check the header's format")
        try:
            with soundfile.SoundFile(os.fsencode(self._path)) as file:
                yield file
        except (soundfile.SoundFileError, TypeError) as error:  # the latter for a name that ends in .raw
            raise HolterError(f"cannot decode {self._path}: it is damaged; copy the record again") from error


@contextlib.contextmanager
def writing(path: Path, channels: int, bits: int) -> Iterator[Callable[[Integers], None]]:
    """Gives a function that appends rows: int16 for 16 bits, or int32 for 24."""
    import soundfile

    failure, written = HolterError(f"cannot write {path.name}; check the free space"), 0
    path.write_bytes(b"")  # says why a file cannot be made, as soundfile does not

    def append(rows: Integers) -> None:
        nonlocal written
        file.write(np.ascontiguousarray(rows << (8 * rows.itemsize - bits)))
        written += len(rows)

    try:
        with soundfile.SoundFile(
            os.fsencode(path), "w", STATED_RATE_HZ, channels, SUBTYPES[bits], format="FLAC"
        ) as file:
            yield append
    except (soundfile.SoundFileError, AssertionError) as error:  # the latter after a short write
        raise failure from error
    with contextlib.suppress(HolterError):  # a failure while closing is not reported
        if FlacFile(path, channels, bits).rows == written:
            return
    raise failure
