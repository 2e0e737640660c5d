"""Holds what is under review, and takes the edits, one at a time."""

import tempfile
import threading
import time
from pathlib import Path

from holter.analysis.run import Progress
from holter.analysis.study.study import Study, open_study
from holter.errors import UsageError
from holter.model.thresholds import Thresholds
from holter.review.editing import NOT_ANALYSED, as_edit
from holter.review.live import Follower
from holter.review.overview import Overview
from holter.review.state import Json, ViewState
from holter.review.unprintable import unprintable
from holter.review.views import usual_extremes
from holter.storage.reader import recording_folder
from holter.storage.recording.folder import is_being_recorded
from holter.storage.selection import Selection

_LOOK_EVERY_S = 0.25


class ReviewSession:
    def __init__(
        self,
        path: Path,
        selection: Selection,
        limits: Thresholds | None = None,
        output: Path | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._asked, self._folder = (path, selection, limits, output), recording_folder(path)
        self._lock, self._report_lock = threading.Lock(), threading.Lock()
        self._follower: Follower | None = None
        self._extremes: list[list[float]] | None = None
        self._measured_beats = 0
        self._read_stamp: tuple[int, ...] | None = None  # of the edits file, as it was last read
        self.overview: Overview | None = None  # never while following: it would read the whole card
        is_whole = selection.end_s is None and not selection.start_s
        if self._folder and is_whole and is_being_recorded(self._folder):
            self._follower = Follower(self._folder, selection, output)
            self._edits_file = self._follower.edits_file
            self._look(self._follower)
        else:
            self._open(progress)

    @property
    def state(self) -> ViewState:
        if self._follower and time.monotonic() > self._looked_s + _LOOK_EVERY_S:
            with self._lock:
                self._refresh()
        return self._state

    def caught_up(self) -> ViewState:
        """With what another server has added to the edits. While there is nothing, it costs one `stat`."""
        if not self._follower and self._stamp() != self._read_stamp:
            with self._lock:
                self._catch_up()
        return self.state

    @property
    def study(self) -> Study:
        if self._state.study is None:
            raise UsageError(NOT_ANALYSED)
        return self._state.study

    def edit(self, asked: object) -> None:
        with self._lock:
            self._catch_up()  # another server may have added to the file
            self._edits_file.append(as_edit(asked, self._state))
            self._refresh()

    def mark(self) -> None:
        """At the newest sample."""
        with self._lock:
            self._refresh()
        if self._state.has_ended:
            raise UsageError("the recording has ended: write a note in its diary instead")
        self.edit({"edit": "note", "sample": self._state.stop - 1, "text": ""})

    def analyse(self) -> None:
        """Ends the following."""
        with self._lock:
            if self._follower and self._folder:
                if is_being_recorded(self._folder):
                    raise UsageError("the recorder is still running: stop it first")
                self._open(None)

    def report(self) -> bytes:
        from holter.report import write_report

        self.caught_up()
        with self._report_lock, tempfile.TemporaryDirectory(prefix="holter-") as scratch:
            path = Path(scratch, "report.pdf")
            write_report(self.study, path)
            return path.read_bytes()

    def unprintable(self) -> Json:
        with self._report_lock:  # the fonts are shared with it
            return unprintable(self.state)

    def usual_extremes(self) -> list[list[float]] | None:
        """Measured again only when the beats have doubled, so that the strip's scale holds still."""
        state = self.state
        if (beats := len(state.found.table)) > 2 * self._measured_beats:
            self._extremes, self._measured_beats = usual_extremes(state), beats
        return self._extremes

    def close(self) -> None:
        if self.overview:
            self.overview.close()

    def _open(self, progress: Progress | None) -> None:
        study = open_study(*self._asked, progress, checks_all=False)
        self.overview, self._edits_file = Overview(study), study.edits_file
        self._state, self._follower = ViewState.of(study), None

    def _look(self, follower: Follower) -> None:
        self._state, self._looked_s = follower.look(), time.monotonic()

    def _catch_up(self) -> None:
        if self._follower or self._stamp() != self._read_stamp:
            self._refresh()

    def _refresh(self) -> None:
        if self._follower:
            self._look(self._follower)
        else:
            stamp = self._stamp()  # first, so that a line added meanwhile is not missed
            self._state, self._read_stamp = ViewState.of(self.study.refreshed()), stamp

    def _stamp(self) -> tuple[int, ...]:
        try:
            found = self._edits_file.path.stat()
        except OSError:
            return ()
        return found.st_ino, found.st_size, found.st_mtime_ns
