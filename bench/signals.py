"""Signals held in memory, so that no file is read while the clock runs."""

from holter.model.stream import Counts, StreamInfo
from holter.sources.demo.source import DemoSource
from holter.storage.recording.layout import SEGMENT_S
from holter.storage.signal import Signal


def in_memory(info: StreamInfo, counts: Counts) -> Signal:
    return Signal(
        lambda start, stop: counts[start:stop],
        format="array",
        rate_hz=info.rate_hz,
        channels=info.channels,
        samples=len(counts),
    )


def demo_segment() -> tuple[StreamInfo, Counts]:
    """Five minutes of the simulated patient: 8 channels at 4 kHz."""
    source = DemoSource(rate_hz=4000, channels=8)
    return source.info, source.read(round(SEGMENT_S * source.info.rate_hz)).counts
