"""A signal at a lower rate."""

import numpy as np

from holter.dsp.filters.fir import resampler
from holter.dsp.gaps import longest_bridge
from holter.errors import UsageError
from holter.model.stream import FULL_SCALE
from holter.storage.parts import moved, moved_marks, with_lost_bridged
from holter.storage.signal import BLOCK_VALUES, Signal, Values, derived, exact_scales, marks_of

# Flat within 0.1 % up to 0.4 of the new rate, and 60 dB down from 0.5.
CUTOFF_SHARE, CYCLES, KAISER_BETA = 0.45, 10, 6.5


def resampled(signal: Signal, rate_hz: int) -> Signal:
    """At exactly `rate_hz` by the measured rate, so that formats with whole rates do not drift."""
    from_hz = signal.true_rate_hz
    if not 0 < rate_hz <= max(from_hz, signal.rate_hz):
        raise UsageError(f"cannot resample to {rate_hz} Hz: choose from 1 up to the input's {from_hz:g} Hz")
    if rate_hz == from_hz:
        return signal
    fir = resampler(from_hz, rate_hz, CUTOFF_SHARE * rate_hz, CYCLES, KAISER_BETA)
    ratio, bridge = rate_hz / from_hz, longest_bridge(from_hz)
    samples = int((signal.samples - 1) * ratio + 1e-9) + 1
    piece = max(1, int(BLOCK_VALUES * ratio / len(signal.channels)))

    def filtered(start: int, stop: int) -> Values:
        first, last = fir.reach(start, stop)
        values = with_lost_bridged(signal, max(first, 0), min(last, signal.samples), bridge)
        if first < 0 or last > signal.samples:
            values = np.pad(values, ((max(-first, 0), max(last - signal.samples, 0)), (0, 0)), "edge")
        level = np.nan_to_num(values[0])  # single precision is too coarse for a large offset
        rows = np.ascontiguousarray((values - level).T, np.float32)
        return np.asarray(fir.apply(rows, start, stop).T + level)

    def fetch(start: int, stop: int) -> Values:
        values = np.concatenate([filtered(at, min(at + piece, stop)) for at in range(start, stop, piece)])
        for column, channel, scale in zip(values.T, signal.channels, exact_scales(signal), strict=True):
            if scale:
                limit = FULL_SCALE if scale == channel else np.inf
                counts = np.rint(column * scale.counts_per_unit + scale.zero_count).clip(-limit, limit)
                column[:] = (counts - scale.zero_count) / scale.counts_per_unit
        return values

    return derived(
        signal,
        fetch,
        rate_hz=rate_hz,
        measured_rate_hz=None,
        samples=samples,
        per_frame=None,
        events=moved(signal.events, 0, ratio, samples),
        annotations=lambda: moved_marks(marks_of(signal), 0, ratio, samples),
    )
