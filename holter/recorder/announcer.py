"""Tells the log, and the user's own command, of each alert."""

import contextlib
import logging
import os
import signal
import subprocess
import threading
import time
from datetime import datetime
from pathlib import Path

from holter.model.beats import Episode
from holter.model.times import clock
from holter.recorder.alerts import words

MOST_AT_ONCE = 8
LONGEST_S = 60.0
PARTING_S = 2.0

_log = logging.getLogger(__name__)


class Announcer:
    """Each command runs from a thread of its own, so the loop waits neither for its start nor for its end."""

    def __init__(self, command: str | None, folder: Path | None) -> None:
        self._command, self._folder = command, folder
        self._running: list[threading.Thread] = []
        self._complaints: set[str] = set()

    def announce(self, alert: Episode, rate_hz: float) -> None:
        start_s = alert.start / rate_hz
        _log.warning("alert at %s: %s", clock(start_s), words(alert))
        if not self._command:
            return
        self._running = [thread for thread in self._running if thread.is_alive()]
        if len(self._running) >= MOST_AT_ONCE:
            self._complain(f"is left out, as {MOST_AT_ONCE} are still running")
            return
        details = {
            "HOLTER_ALERT": alert.kind,
            "HOLTER_MESSAGE": words(alert).replace("\0", " "),
            "HOLTER_START_S": f"{start_s:.3f}",
            "HOLTER_TIME": datetime.now().astimezone().isoformat(timespec="seconds"),
            "HOLTER_FOLDER": str(self._folder.absolute()) if self._folder else "",
        }
        self._running.append(threading.Thread(target=self._run, args=(self._command, details), daemon=True))
        self._running[-1].start()

    def close(self) -> None:
        """The last commands get time to start. They may outlive the recorder."""
        deadline_s = time.monotonic() + PARTING_S
        for thread in self._running:
            thread.join(max(0.0, deadline_s - time.monotonic()))

    def _run(self, command: str, details: dict[str, str]) -> None:
        nowhere = subprocess.DEVNULL
        try:
            process = subprocess.Popen(
                command,
                shell=True,
                env=os.environ | details,
                stdin=nowhere,
                stdout=nowhere,
                stderr=nowhere,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            self._complain(f"cannot start ({error})")
            return
        try:
            if status := process.wait(LONGEST_S):
                self._complain(f"ended with status {status}")
        except subprocess.TimeoutExpired:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            self._complain(f"was stopped after {LONGEST_S:g} s")

    def _complain(self, trouble: str) -> None:
        if trouble not in self._complaints:
            self._complaints.add(trouble)
            _log.warning("the --on-alert command %s; try it in a shell", trouble)
