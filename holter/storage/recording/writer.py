"""Writes a recording's folder, so that it can be opened whenever the writing stops."""

import contextlib
import logging
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.errors import HolterError
from holter.model.beats import PipelineOutput
from holter.model.episodes import Episode
from holter.model.stream import LOST, Block, Counts, StreamInfo
from holter.model.times import clock
from holter.storage.files import reporting_write_errors
from holter.storage.recording import layout, space
from holter.storage.recording.anchors import AnchorLog
from holter.storage.recording.flush import Flusher
from holter.storage.recording.folder import FolderLock, make_folder, remove_outdated
from holter.storage.recording.manifest import Manifest, manifest_text
from holter.storage.recording.segments import SegmentWriter
from holter.storage.recording.stored import StoredSegments
from holter.storage.recording.streams.files import streams_in
from holter.storage.recording.streams.writer import StreamWriter
from holter.storage.recording.tables import LiveTables
from holter.storage.recording.wall_clock import unstored_samples, with_settled_gaps

_log = logging.getLogger(__name__)


def new_recording(
    parent: Path,
    info: StreamInfo,
    *,
    settings: dict[str, object],
    raw: bool,
    analysis: bool,
    subject: str | None = None,
) -> "RecordingWriter":
    start = datetime.now().astimezone()
    with reporting_write_errors(parent):
        folder = make_folder(parent, start)
    manifest = Manifest(
        info,
        start,
        folder.name if raw else None,
        {**settings, "raw": raw, "analysis": analysis},
        subject=subject,
    )
    try:
        return RecordingWriter(folder, manifest)
    except BaseException:
        _remove_empty(folder, manifest)
        raise


class RecordingWriter:
    """Appends to whatever the folder holds. It takes every block, if only to count the samples.

    Attributes:
        files: Any other file of the folder goes through this, and then costs no flush of its own:
            `files.open` for one that grows, and `files.replace` for a header that describes it.
        before_flush: Called before each flush, the last included. The place for `files.replace`.
        unstored_samples: How much longer than their stored samples the gaps are known to have been.
    """

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self._anchors = AnchorLog(manifest.info.rate_hz, manifest.anchors)
        self._earlier = (0, 0.0)  # the samples and seconds before this run's first sample
        self._segments: SegmentWriter | None = None
        self._closed = False
        self.before_flush: list[Callable[[], None]] = []
        with contextlib.ExitStack() as held, reporting_write_errors(folder):
            if held.enter_context(contextlib.closing(FolderLock(folder))).refused and manifest.samples:
                raise HolterError(f"{folder} is being written by another holter")
            self.files = held.enter_context(contextlib.closing(Flusher(folder)))
            first_open = 0 if manifest.first_segment is None else self._take_over()
            remove_outdated(folder, analysis=bool(manifest.settings["analysis"]))
            if manifest.first_segment is not None:
                self._segments = SegmentWriter(
                    folder, self.files, manifest.info, manifest.first_segment, self.samples, first_open
                )
            streams = streams_in(folder, manifest.settings) if self._segments else []
            self._streams = {each.sensor: StreamWriter(each, self.files, manifest) for each in streams}
            self.tables = LiveTables(
                folder, self.files, manifest.true_rate_hz, analysis=bool(manifest.settings["analysis"])
            )
            self.unstored_samples = unstored_samples(manifest, self.tables.episodes)
            self.sync(None)
            self._held = held.pop_all()

    @property
    def samples(self) -> int:
        return self.manifest.samples

    def write(self, block: Block) -> None:
        counts = block.counts
        if not len(counts):
            return
        if block.start != self.samples or counts.shape[1] != len(self.manifest.info.channels):
            raise ValueError(
                f"a block of {counts.shape} at {block.start} cannot follow {self.samples} samples"
            )
        self._room_bytes -= counts.nbytes if self._segments else 0
        if self._room_bytes < 0:
            raise space.disk_full(self.folder)
        self._anchors.note_arrival(block.stop)
        if self._segments is None:
            self._count(counts)
        else:
            self._append(self._segments, block)
        for cause, count in block.lost_by_cause:
            self.manifest.lost_by_cause[cause] += count

    def _append(self, segments: SegmentWriter, block: Block) -> None:
        counts = block.counts
        with reporting_write_errors(self.folder):
            while len(counts):
                part, counts = counts[: segments.room], counts[segments.room :]
                segments.append(part)
                self._count(part)
            for measured in block.sensors:
                self._streams[measured.sensor].add(measured)

    def write_gap(self, samples: int, reason: str) -> None:
        """For the time in which no recorder ran. The reason is on the card before the gap is."""
        manifest = self.manifest
        self.add_recorded_event(Episode("gap", self.samples, self.samples + samples, reason))
        self.sync(None)
        if self._segments:
            with reporting_write_errors(self.folder):
                self._segments.append_lost(samples)
        manifest.samples += samples
        manifest.lost_samples += samples
        if manifest.measured_rate_hz:
            self._earlier = (self.samples, self.samples / manifest.measured_rate_hz)

    def add_pipeline_output(self, output: PipelineOutput) -> None:
        """Keep its beats, pacing spikes and episodes, if the recording was begun with -a."""
        self.tables.add_pipeline_output(output)

    def add_detected_episode(self, episode: Episode) -> None:
        """Keep an episode that an analysis of the samples would find again."""
        self.tables.add_episode(episode, layout.DETECTED)

    def add_recorded_event(self, episode: Episode) -> None:
        """Keep a fact that the samples do not hold, such as a marker or an electrode that was off."""
        self.tables.add_episode(episode, layout.EVENTS)

    def sync(self, measured_rate_hz: float | None) -> None:
        """Make everything so far durable. The rate is that of this run's samples."""
        with reporting_write_errors(self.folder):
            self._prepare(measured_rate_hz)
            anchors = len(self.manifest.anchors)
            self._anchors.update(final=False)
            if len(self.manifest.anchors) > anchors:
                self._settle_gaps()
            self._flush()
            self._room_bytes = space.room_bytes(self.folder) - self.tables.size_bytes  # `close` copies them

    def close(self, measured_rate_hz: float | None, complete: bool = True) -> None:
        """The files are closed even if the last writes fail, and a second call does nothing."""
        if self._closed:
            return
        self._closed = True
        with self._held, reporting_write_errors(self.folder):
            self._prepare(measured_rate_hz)
            self._anchors.update(final=True)
            self.tables.episodes = with_settled_gaps(self.manifest, self.tables.episodes)
            try:
                self.tables.finish(self.manifest.true_rate_hz)
            except OSError:  # the samples need less room than a copy of the tables
                self._flush()
                raise
            self.manifest.complete = complete
            self._flush()
            self.files.flush()  # for the renames
            if complete:
                (self.folder / layout.DETECTED).unlink()

    def discard_if_empty(self) -> bool:
        """Remove the folder if no sample ever came, and say whether it is gone. Before or after `close`."""
        if self.samples:
            return False
        self._closed = True
        self._held.close()
        return _remove_empty(self.folder, self.manifest)

    def _take_over(self) -> int:
        """Check the stored samples, and count those that were flushed after the manifest was.

        Gives the first segment that needs a new header.
        """
        stored = StoredSegments(self.folder, self.manifest)
        if stored.missing_samples:
            raise HolterError(f"some of the files in {self.folder} are cut or missing")
        # New checksums must not vouch for damage. The earlier segments keep theirs.
        capacity = layout.samples_per_segment(self.manifest.info.rate_hz)
        last = min(max(stored.samples - 1, 0) // capacity, stored.first_open)
        found, _ = stored.check(last * capacity, stored.samples)
        if found:
            raise HolterError(f"the last segment in {self.folder} is damaged; holter verify says where")
        if self.manifest.checksums_from is None:
            self.manifest.checksums_from = last
        while (wanted := min(stored.samples - self.samples, 1 << 20)) > 0:
            self._count(stored.read(self.samples, self.samples + wanted))
        return last

    def _settle_gaps(self) -> None:
        earlier, rate_hz = self.unstored_samples, self.manifest.true_rate_hz
        self.unstored_samples = unstored_samples(self.manifest, self.tables.episodes)
        if self.unstored_samples > earlier and not any(a.clock_set for a in self.manifest.anchors[-2:-1]):
            longer = clock((self.unstored_samples - earlier) / rate_hz)
            _log.info("the clock is set: the recorder was off for %s more than is stored", longer)

    def _count(self, counts: Counts) -> None:
        self.manifest.samples += len(counts)
        if counts.min() == LOST:
            self.manifest.lost_samples += int(np.count_nonzero((counts == LOST).any(axis=1)))

    def _prepare(self, measured_rate_hz: float | None) -> None:
        earlier_samples, earlier_s = self._earlier
        if measured_rate_hz and earlier_samples:
            run_s = (self.samples - earlier_samples) / measured_rate_hz
            measured_rate_hz = self.samples / (earlier_s + run_s)
        self.manifest.measured_rate_hz = measured_rate_hz or self.manifest.measured_rate_hz
        if self._segments is not None:
            self._segments.prepare()
        self.tables.prepare(self.manifest.true_rate_hz)
        for stream in self._streams.values():
            stream.prepare(self.samples, final=self._closed)
        for prepare in self.before_flush:
            prepare()

    def _flush(self) -> None:
        self.files.replace(layout.MANIFEST, [manifest_text(self.manifest)])
        self.files.flush()


def _remove_empty(folder: Path, manifest: Manifest) -> bool:
    tables = layout.BEATS, layout.SPIKES, layout.EPISODES, layout.EVENTS, layout.DETECTED
    segment = (f"{manifest.first_segment}{suffix}" for suffix in (".dat", layout.SUMS_SUFFIX))
    try:
        streams = (path.name for each in streams_in(folder, manifest.settings) for path in each.paths)
        for name in (*tables, *segment, layout.LOG, layout.EARLIER_LOG, *streams, layout.MANIFEST):
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()
    except OSError:  # such as a file in it that is not ours
        return not folder.exists()
    return True
