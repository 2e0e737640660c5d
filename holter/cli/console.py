"""Everything that reaches the terminal. A terminal that has gone must never end a recording."""

import contextlib
import errno
import logging
import os
import select
import sys
import time
from collections.abc import Callable, Iterator

from holter.errors import HolterError
from holter.model.text import decoded

_CLEAR_LINE = "\r\x1b[K"
_FALLBACK_COLUMNS = 80
_BAR_COLUMNS = 30
_PROGRESS_EVERY_S = 0.1
_MESSAGE_WAIT_S = 0.5
_READER_GONE = (errno.EPIPE, errno.EIO, errno.EBADF)
_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class _MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        line = f"holter: {level}{printable(record.getMessage())}\n"
        if not has_status_line():
            _write_error_stream(line)
        elif record.levelno >= logging.ERROR or _terminal_is_ready(_MESSAGE_WAIT_S):
            _write_error_stream(_CLEAR_LINE + line)


class _JournalHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        priority = _SYSLOG_PRIORITIES[min(record.levelno, logging.ERROR)]
        _write_error_stream(f"<{priority}>{printable(record.getMessage())}\n")


def _goes_to_journal() -> bool:
    """Children inherit the variable, so it counts only if it names our own standard error."""
    with contextlib.suppress(OSError):
        stream = os.fstat(2)
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


def start_logging() -> None:
    log = logging.getLogger("holter")
    log.handlers = [_JournalHandler() if _goes_to_journal() else _MessageHandler()]
    log.propagate = False
    log.setLevel(logging.INFO)


def be_verbose() -> None:
    logging.getLogger("holter").setLevel(logging.DEBUG)


def has_status_line() -> bool:
    return os.name == "posix" and os.isatty(2) and os.environ.get("TERM") != "dumb"


def show_status(text: str) -> None:
    """Replace the status line, unless we are in the background."""
    with contextlib.suppress(OSError):
        if not _in_background() and _terminal_is_ready(0):
            columns = os.get_terminal_size(2).columns or _FALLBACK_COLUMNS
            _write_error_stream(_CLEAR_LINE + printable(text)[: columns - 1])


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done. The bar shows only on a terminal."""
    began_s, shown_s = time.monotonic(), 0.0

    def show(share: float) -> None:
        nonlocal shown_s
        if (elapsed_s := time.monotonic() - began_s) > shown_s + _PROGRESS_EVERY_S and share > 0:
            shown_s, bar = elapsed_s, "#" * round(_BAR_COLUMNS * share)
            left_s = elapsed_s * (1 - share) / share
            show_status(f"{title} [{bar:.<{_BAR_COLUMNS}}] {100 * share:3.0f} %, {left_s:.0f} s left")

    if not has_status_line():
        yield lambda _share: None
        return
    show_status(f"{title} ...")
    try:
        yield show
    finally:
        show_status("")


def print_result(text: str) -> None:
    """Write to standard output. A reader that has gone is no failure, but a full disk is."""
    if has_status_line():
        show_status("")
    try:
        _write(1, text + "\n")
    except OSError as error:
        if error.errno not in _READER_GONE:
            raise HolterError(f"cannot print the result: {error.strerror}; check where it is sent") from error


def _terminal_is_ready(wait_s: float) -> bool:
    """After Ctrl+S, or over a stalled ssh link, a write would hold up the loop until samples were lost."""
    return bool(select.select([], [2], [], wait_s)[1])


def _in_background() -> bool:
    try:
        return os.tcgetpgrp(2) != os.getpgrp()
    except OSError:  # not our controlling terminal
        return False


def printable(text: str) -> str:
    """Keeps a file's or a lead's name from breaking the line or steering the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in decoded(text))


def _write_error_stream(text: str) -> None:
    with contextlib.suppress(OSError):
        _write(2, text)


def _write(descriptor: int, text: str) -> None:
    """Unbuffered, so that nothing is left to fail again when Python exits."""
    encoding = sys.getfilesystemencoding()
    # A locale of plain ASCII is one that nobody chose, and its terminal is most likely UTF-8.
    data = decoded(text).encode("utf-8" if encoding == "ascii" else encoding, "backslashreplace")
    while data:
        data = data[os.write(descriptor, data) :]
