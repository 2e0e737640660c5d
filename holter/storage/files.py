"""File access. To stay whole through a power cut, a file only grows or is replaced in one step."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from holter.errors import DiskFullError, HolterError

FILE_MODE = 0o640  # an ECG is personal data

_LOCK = ".holter.lock"


@contextlib.contextmanager
def reporting_write_errors(place: Path, flag: str | None = "-o") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = DiskFullError if error.errno in (errno.ENOSPC, errno.EDQUOT) else HolterError
        raise kind(
            f"cannot write to {place}: {error.strerror}; "
            f"check its permissions and free space, or choose another folder{f' with {flag}' if flag else ''}"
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
        self.path, self.size = path, whole_bytes or 0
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

    @property
    def closed(self) -> bool:
        return self._file.closed

    def close(self) -> None:
        self._file.close()


def replace_file(path: Path, pieces: Iterable[str]) -> None:
    """Give `path` new text. At every instant it holds all of the old text or all of the new."""
    with draft_of(path) as draft, _open_draft(draft) as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def write_draft(path: Path, pieces: Iterable[str]) -> Path:
    """New text for `path` under another name. The caller flushes it, and then renames it."""
    draft = _draft_name(path)
    try:
        with _open_draft(draft) as file:
            file.writelines(pieces)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    return draft


@contextlib.contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A name that nobody else writes to. Its file replaces `path` if all goes well."""
    draft = _draft_name(path)
    try:
        yield draft
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


@contextlib.contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Waits for any other thread or command that holds the folder. The recorder never takes this lock."""
    path = folder / _LOCK
    descriptor = _locked(path)
    try:
        yield
    finally:
        if descriptor is not None:
            with contextlib.suppress(OSError):
                path.unlink()
            os.close(descriptor)


def _locked(path: Path) -> int | None:
    """None where there are no locks, or where nothing can be written anyway."""
    if sys.platform == "win32":
        return None
    import fcntl

    while True:
        with contextlib.ExitStack() as held:
            try:
                is_foreign = path.exists() and not os.access(path, os.W_OK)
                flags = (os.O_RDONLY if is_foreign else os.O_RDWR) | os.O_CREAT | os.O_NOFOLLOW
                descriptor = os.open(path, flags, 0o644)
                held.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            except OSError:
                return None
            with contextlib.suppress(FileNotFoundError):  # whoever held it has removed it
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    held.pop_all()
                    return descriptor


def sync_folder(folder: Path) -> None:
    """Make the files' new names durable."""
    if os.name != "posix":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _draft_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")


def _open_draft(draft: Path) -> TextIO:
    return open(draft, "x", encoding="utf-8", errors="replace", newline="", opener=_open_privately)


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, FILE_MODE)
