"""Makes the folder of a new recording, and marks it as in use."""

import contextlib
import os
import stat
import sys
from datetime import datetime, timedelta
from pathlib import Path

from holter.errors import HolterError
from holter.storage.files import sync_folder
from holter.storage.recording.layout import NAME_FORMAT

FOLDER_MODE = 0o750


def make_folder(parent: Path, start: datetime) -> Path:
    """A new folder named after `start`, or after the next second whose name is free."""
    if not parent.is_dir():
        if parent.exists():
            raise HolterError(f"{parent} is a file; choose a folder with -o")
        parent.mkdir(parents=True, exist_ok=True)
        _give_to_sudo_user(parent)
    while True:
        folder = parent / start.strftime(NAME_FORMAT)
        try:
            folder.mkdir(FOLDER_MODE)
        except FileExistsError:
            start += timedelta(seconds=1)
        else:
            _give_to_sudo_user(folder)
            with contextlib.suppress(PermissionError):  # a folder may be writable yet not readable
                sync_folder(parent)
            return folder


class FolderLock:
    """Held while a recorder writes. The system releases it however the process ends."""

    def __init__(self, folder: Path) -> None:
        self._descriptor: int | None = None
        self.refused = False
        if sys.platform == "win32":
            return
        import fcntl

        with contextlib.suppress(OSError):  # some file systems have no locks
            self._descriptor = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.refused = True

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def is_being_recorded(folder: Path) -> bool:
    with contextlib.closing(FolderLock(folder)) as lock:
        return lock.refused


def _give_to_sudo_user(folder: Path) -> None:
    """Otherwise only root could read what `sudo holter` recorded."""
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if not (user.isdecimal() and group.isdecimal() and os.geteuid() == 0):
        return
    with contextlib.suppress(OSError):  # FAT has no owners
        os.chown(folder, int(user), int(group))
        folder.chmod(folder.stat().st_mode | stat.S_ISGID)  # the files inherit the group
