"""A file in place of the chip."""

import logging
from bisect import bisect_left

from holter.model.stream import Block, StreamInfo
from holter.storage.signal import Signal

READ_AHEAD_SAMPLES = 1 << 16  # a read has a fixed cost, and real-time blocks are tiny

_log = logging.getLogger(__name__)


class ReplaySource:
    live = False

    def __init__(self, signal: Signal) -> None:
        self.info = StreamInfo(signal.rate_hz, signal.channels)
        self.measured_rate_hz = signal.measured_rate_hz
        self._signal = signal
        self._position = 0
        self._ahead = signal.counts(0, 0)
        # Gaps are found again in the samples.
        self._events = tuple(sorted((e for e in signal.events if e.kind != "gap"), key=lambda e: e.start))
        if not signal.counts_are_exact:
            _log.warning(
                "the file's values do not fit 16 bits, so they are rounded to the finest scale that does"
            )

    def start(self) -> None:
        self._position = 0
        self._ahead = self._signal.counts(0, 0)

    def read(self, max_samples: int) -> Block | None:
        start = self._position
        if start >= self._signal.samples:
            return None
        if len(self._ahead) < min(max_samples, self._signal.samples - start):
            self._ahead = self._signal.counts(start, start + max(max_samples, READ_AHEAD_SAMPLES))
        counts, self._ahead = self._ahead[:max_samples], self._ahead[max_samples:]
        self._position += len(counts)
        first, last = (bisect_left(self._events, at, key=lambda e: e.start) for at in (start, self._position))
        return Block(start, counts, events=self._events[first:last])

    def close(self) -> None:
        """A signal holds no file open between reads."""
