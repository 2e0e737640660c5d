"""The time of day in a recording, as far as its anchors prove it."""

from datetime import datetime

from holter.storage.recording.manifest import Manifest
from holter.storage.recording.resume import UNKNOWN_GAP
from holter.storage.signal import Signal


def confirmed_times(manifest: Manifest, signal: Signal) -> list[tuple[int, datetime | None]]:
    """The first sample of each stretch between gaps of unknown length, and its time if the clock was set."""
    trusted = [anchor for anchor in manifest.anchors if anchor.clock_set]
    firsts = [0, *(event.stop for event in signal.events if event.detail == UNKNOWN_GAP)]
    if manifest.settings.get("source") in ("file", "demo"):  # its anchors came at whatever speed it was read
        return [(first, manifest.start_time if trusted and not first else None) for first in firsts]
    stretches = []
    for first, stop in zip(firsts, [*firsts[1:], float("inf")], strict=True):
        time = None
        if anchor := next((anchor for anchor in trusted if first < anchor.sample <= stop), None):
            unix_s = anchor.unix_s - (anchor.sample - first) / signal.true_rate_hz
            time = datetime.fromtimestamp(unix_s, manifest.start_time.tzinfo)
        stretches.append((first, time))
    return stretches
