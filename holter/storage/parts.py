"""Parts of a signal."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

import numpy as np

from holter.model.beats import Samples
from holter.model.chunks import by_chunks
from holter.model.episodes import Episode
from holter.storage.marks import Marks
from holter.storage.signal import Signal, Values, derived, frame_samples, marks_of, stored_samples


def whole_frames(signal: Signal, start: int, stop: int) -> tuple[int, int]:
    """Widens a range until it begins and ends with a sample of even the slowest channel."""
    frame = frame_samples(signal)
    return start - start % frame, min(stop + -stop % frame, signal.samples)


def part(signal: Signal, start: int, stop: int) -> Signal:
    """The range is of `whole_frames`, and its first sample becomes sample 0."""
    skipped_s, samples = start / signal.true_rate_hz, stop - start
    return derived(
        signal,
        lambda first, last: stored_samples(signal, start + first, start + last),
        samples=samples,
        events=moved(within(signal.events, start, stop, signal), start, 1, samples),
        annotations=lambda: moved_marks(_marks_within(signal, start, stop), start, 1, samples),
        start_time=signal.start_time and signal.start_time + timedelta(seconds=skipped_s),
        origin_s=signal.origin_s and signal.origin_s + skipped_s,
    )


def within(episodes: Iterable[Episode], start: int, stop: int, signal: Signal) -> list[Episode]:
    """A mark at the very end of the signal belongs to its last part."""
    end = stop + (stop == signal.samples)
    return [e for e in episodes if e.start < end and (e.stop > start or e.start >= start)]


def moved(episodes: Iterable[Episode], origin: float, ratio: float, samples: int) -> list[Episode]:
    """Counted from `origin`, at `ratio` times the rate, and kept inside `samples`."""

    def place(sample: int, last: int) -> int:
        return min(max(round((sample - origin) * ratio), 0), last)

    return [
        replace(e, start=place(e.start, samples - 1), stop=place(e.stop, samples - (e.start == e.stop)))
        for e in episodes
    ]


def _marks_within(signal: Signal, start: int, stop: int) -> Marks:
    marks = marks_of(signal)
    rows = slice(*marks.samples.searchsorted((start, stop)))
    return Marks(within(marks.episodes, start, stop, signal), marks.samples[rows], marks.labels[rows])


def moved_marks(marks: Marks, origin: float, ratio: float, samples: int) -> Marks:
    def places(rows: slice) -> Samples:
        return np.asarray(np.rint((marks.samples[rows] - origin) * ratio).clip(0, samples - 1), np.int64)

    return Marks(
        moved(marks.episodes, origin, ratio, samples), by_chunks(places, len(marks.samples)), marks.labels
    )


def with_lost_bridged(signal: Signal, start: int, stop: int, longest: int) -> Values:
    """With straight lines across runs of up to `longest` lost samples. The same for any range."""
    first = max(0, start - longest - 1)
    values = signal.read(first, stop + longest + 1)
    for column in values.T if np.isnan(values).any() else ():
        lost = np.flatnonzero(np.isnan(column))
        if not len(lost):
            continue
        runs = np.flatnonzero(np.diff(lost, prepend=-2) > 1)
        lengths = np.diff(runs, append=len(lost))
        before = np.repeat(lost[runs] - 1, lengths)
        after = before + 1 + np.repeat(lengths, lengths)
        short = after - before <= longest + 1
        lost, before, after = lost[short], before[short], after[short]
        # At either end of the signal, the one neighbour is held.
        left = column[np.where(before < 0, after % len(column), before)]
        right = column[np.where(after == len(column), before, after)]
        column[lost] = left + (right - left) * (lost - before) / (after - before)
    return values[start - first : stop - first]
