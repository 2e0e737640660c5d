"""The average beat of a few seconds of samples, in which the doctor and the hook-up check look for a swap."""

from holter.model.beats import Averages
from holter.model.stream import Counts, StreamInfo
from holter.storage.signal import Signal

STRIP_S = 8  # three whole beats and their margins, at 35 a minute


def strip_averages(counts: Counts, info: StreamInfo) -> Averages:
    """None of beats that are paced or ventricular."""
    from holter.analysis.run import (
        analyze_signal,
    )  # the signal processing, which nothing else of theirs waits for

    signal = Signal(
        lambda start, stop: counts[start:stop],
        format="array",
        rate_hz=info.rate_hz,
        channels=info.channels,
        samples=len(counts),
    )
    return analyze_signal(signal)._averages
