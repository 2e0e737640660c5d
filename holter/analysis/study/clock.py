"""The time of day of each sample, where it is known."""

import contextlib
from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from holter.storage.formats.wfdb.header import read_header
from holter.storage.reader import main_file, recording_folder
from holter.storage.recording.manifest import DamagedManifestError, Manifest, read_manifest
from holter.storage.recording.resume import UNKNOWN_GAP
from holter.storage.signal import Signal

_ANY_DAY = date(2000, 1, 1)


@dataclass(frozen=True, slots=True)
class Clock:
    """A gap of unknown length begins a new stretch. Each has its first sample and that one's time."""

    rate_hz: float
    stretches: tuple[tuple[int, datetime | None], ...] = ((0, None),)
    has_date: bool = True  # a WFDB header may give the time alone

    def __call__(self, sample: float) -> datetime | None:
        index = bisect_right(self.stretches, sample, key=lambda stretch: stretch[0])
        first, time = self.stretches[max(index - 1, 0)]
        return time + timedelta(seconds=(sample - first) / self.rate_hz) if time else None


def read_clock(path: Path, signal: Signal) -> Clock:
    rate_hz = signal.true_rate_hz
    if folder := recording_folder(path):
        with contextlib.suppress(DamagedManifestError):
            return _of_recording(read_manifest(folder), signal)
    elif (
        not signal.start_time and signal.format == "wfdb" and (time := read_header(main_file(path)).base_time)
    ):
        return Clock(rate_hz, ((0, datetime.combine(_ANY_DAY, time)),), has_date=False)
    return Clock(rate_hz, ((0, signal.start_time),))


def _of_recording(manifest: Manifest, signal: Signal) -> Clock:
    """The anchors of a file or the demo say when it was read, at whatever speed."""
    rate_hz, zone = signal.true_rate_hz, manifest.start_time.tzinfo
    is_real_time = manifest.settings.get("source") not in ("file", "demo")
    trusted = [anchor for anchor in manifest.anchors if anchor.clock_set and is_real_time]
    firsts = [0, *(event.stop for event in signal.events if event.detail == UNKNOWN_GAP)]
    stretches = []
    for first, stop in zip(firsts, [*firsts[1:], float("inf")], strict=True):
        time = None if first else manifest.start_time
        if anchor := next((anchor for anchor in trusted if first < anchor.sample <= stop), None):
            time = datetime.fromtimestamp(anchor.unix_s - (anchor.sample - first) / rate_hz, zone)
        stretches.append((first, time))
    return Clock(rate_hz, tuple(stretches))
