"""Reads through a signal of any length for its spectrum and its hum."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from holter.dsp.gaps import longest_bridge
from holter.lab.clean.stft import LOBE, LOWEST_HZ, around, tracked_hz
from holter.lab.common import mains
from holter.lab.common.blocks import Array
from holter.lab.common.padding import Hum, aliased
from holter.storage.parts import with_lost_bridged
from holter.storage.signal import BLOCK_VALUES, Signal

Progress = Callable[[float], None]

HIGHEST_ALIASED = 15  # the order of a harmonic
STRONG_ORDERS = 5
BESIDE = 20  # bins on each side of a harmonic, to judge it by


@dataclass(frozen=True, eq=False)
class Survey:
    average: mains.Periodogram
    hum: Hum | None


def periodograms(signal: Signal, progress: Progress = lambda _: None) -> list[mains.Periodogram]:
    """Each channel's. Where losses leave no room for a segment, shorter ones are tried."""
    rate_hz = signal.true_rate_hz
    length = mains.segment_length(signal.samples, rate_hz)
    averages = waiting = [mains.Periodogram(rate_hz, length) for _ in signal.channels]
    while waiting:
        for block in _blocks(signal, length, progress):
            for average, values in zip(averages, block.T, strict=True):
                if average in waiting:
                    average.add(values)
        if (length := length // 2) < max(2, mains.SHORTEST_S * rate_hz):
            break
        averages = [each if each.segments else mains.Periodogram(rate_hz, length) for each in averages]
        waiting = [each for each in averages if not each.segments]
    return averages


def survey(signal: Signal, candidates_hz: Sequence[float], progress: Progress) -> list[Survey]:
    """Given one nominal frequency, its fundamental counts as hum even where it does not stand out."""
    averages = periodograms(signal, lambda share: progress(share / 2))
    hums = [average.hum(candidates_hz) for average in averages]
    if len(candidates_hz) == 1:
        hums = [hum or Hum(candidates_hz[0]) for hum in hums]
    harmonics = [_Harmonics(each, hum) if hum else None for each, hum in zip(averages, hums, strict=True)]
    length = max(average.length for average in averages)
    for block in _blocks(signal, length, lambda share: progress((1 + share) / 2)) if any(hums) else ():
        for each, values in zip(harmonics, block.T, strict=True):
            if each:
                each.add(values)
    return list(map(Survey, averages, (each.found() if each else None for each in harmonics)))


def _blocks(signal: Signal, length: int, progress: Progress) -> Iterator[Array]:
    """They overlap as their segments do, and none is shorter than a segment."""
    size, bridge = max(BLOCK_VALUES // len(signal.channels), 8 * length), longest_bridge(signal.true_rate_hz)
    for start in range(0, max(1, signal.samples - length // 2), size):
        progress(start / signal.samples)
        yield with_lost_bridged(signal, start, min(start + size + length // 2, signal.samples), bridge)


class _Harmonics:
    """Sums the spectrum around each harmonic, following the drift so that the high ones stay sharp."""

    def __init__(self, average: mains.Periodogram, hum: Hum) -> None:
        self._average, self._hum = average, hum
        self._orders = np.arange(1, max(HIGHEST_ALIASED, average.rate_hz // (2 * hum.mains_hz)) + 1)
        self._power = np.zeros((len(self._orders), 2 * BESIDE + 1))

    def add(self, values: Array) -> None:
        rate_hz, length = self._average.rate_hz, self._average.length
        for power in mains.hann_spectra(values, length):
            centres = self._orders * tracked_hz(power, rate_hz, length, self._hum) * length / rate_hz
            profiles = power[around(centres, BESIDE, length)]
            # An alias that lies on a lower harmonic would take that one's power for its own.
            places = aliased(centres[:HIGHEST_ALIASED], length)
            hidden = np.tril(np.abs(np.subtract.outer(places, places)) <= 2 * LOBE, -1).any(axis=1)
            profiles[np.flatnonzero(hidden)] = 0
            self._power += profiles

    def _neighbour_peaks(self, at_hz: Array) -> Array:
        """The highest bin beside each harmonic. The first few, which may lie there, do not count."""
        rate_hz, step_hz = self._average.rate_hz, self._average.rate_hz / self._average.length
        offsets = np.arange(-BESIDE, BESIDE + 1)
        bins_hz = aliased(np.add.outer(self._orders * self._hum.mains_hz, offsets * step_hz), rate_hz)
        is_hum = np.abs(np.subtract.outer(bins_hz, at_hz[:STRONG_ORDERS])).min(axis=2) <= LOBE * step_hz
        return np.asarray(np.where(is_hum | (np.abs(offsets) <= LOBE), 0, self._power).max(axis=1))

    def found(self) -> Hum:
        rate_hz, (strongest,) = self._average.rate_hz, self._hum.orders
        lines = self._power[:, BESIDE - 1 : BESIDE + 2].max(axis=1)
        beside = np.delete(self._power, np.s_[BESIDE - 2 : BESIDE + 3], axis=1)
        at_hz = aliased(self._orders * self._hum.mains_hz, rate_hz)
        # An alias among physiological rhythms, such as alpha, must be far sharper than they are.
        floors = np.where(
            at_hz < mains.LOWEST_LINE_HZ, 2 * self._neighbour_peaks(at_hz), np.quantile(beside, 0.3, axis=1)
        )
        margin = 1.5 + 10 / np.sqrt(max(1, self._average.segments))
        stands_out = lines > np.maximum(margin * floors, mains.ROUNDING * self._average.power.max())
        stands_out &= self._power[:, BESIDE] > self._power[:, [BESIDE - LOBE, BESIDE + LOBE]].mean(axis=1)
        is_weaker = (at_hz >= mains.LOWEST_LINE_HZ) | (lines < lines[strongest - 1])
        present = stands_out & is_weaker & (at_hz >= LOWEST_HZ) & (self._orders != strongest)
        others = sorted(self._orders[present].astype(int).tolist(), key=lambda order: -lines[order - 1])
        return Hum(self._hum.mains_hz, (strongest, *others))
