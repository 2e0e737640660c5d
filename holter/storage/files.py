"""File access. To stay whole through a power cut, a file only grows or is replaced in one step."""

import contextlib
import errno
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from holter.errors import DiskFullError, HolterError

FILE_MODE = 0o640  # an ECG is personal data


@contextlib.contextmanager
def reporting_write_errors(place: Path, flag: str = "-o") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = DiskFullError if error.errno in (errno.ENOSPC, errno.EDQUOT) else HolterError
        raise kind(
            f"cannot write to {place}: {error.strerror}; "
            f"check its permissions and free space, or choose another folder with {flag}"
        ) from error


@contextlib.contextmanager
def reporting_read_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "check its permissions" if isinstance(error, PermissionError) else "check the path"
        raise HolterError(f"cannot read {error.filename or path}: {error.strerror}; {remedy}") from error


def read_exactly(path: Path, offset: int, size: int) -> bytearray:
    data = bytearray(size)
    with reporting_read_errors(path), path.open("rb") as file:
        file.seek(offset)
        if file.readinto(data) != size:
            raise HolterError(f"{path} became shorter while it was being read; open it again")
    return data


class GrowingFile:
    """A file that is only appended to. It must be new, unless `whole_bytes` says how much of it is sound."""

    def __init__(self, path: Path, whole_bytes: int | None = None) -> None:
        mode = "xb" if whole_bytes is None else "ab"
        self._file = open(path, mode, buffering=0, opener=_open_privately)  # noqa: SIM115
        self.size, self._durable_size = whole_bytes or 0, 0
        if whole_bytes is not None:
            self._file.truncate(whole_bytes)

    def append(self, data: bytes) -> None:
        """Add all of `data`, or none of it."""
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            self._file.seek(self.size)
            self._file.truncate()
            raise
        self.size += len(data)

    def sync(self) -> None:
        if self._durable_size < self.size:
            os.fsync(self._file.fileno())
            self._durable_size = self.size

    def close(self) -> None:
        self._file.close()


def replace_file(path: Path, pieces: Iterable[str]) -> None:
    """Give `path` new text. At every instant it holds all of the old text or all of the new."""
    draft = path.with_name(f".{path.name}.tmp")
    draft.unlink(missing_ok=True)
    try:
        with open(draft, "x", encoding="utf-8", errors="replace", newline="", opener=_open_privately) as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def sync_folder(folder: Path) -> None:
    """Make the files' new names durable."""
    if os.name != "posix":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, FILE_MODE)
