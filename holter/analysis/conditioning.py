"""The signal that is analysed and drawn: without wild samples, and in counts fine enough for its waves."""

import logging
from dataclasses import replace

import numpy as np

from holter.dsp import wild
from holter.dsp.filters import drift
from holter.model.stream import Counts
from holter.storage.scaling import fit_to_16_bits
from holter.storage.signal import Signal, Values, block_ranges, derived, exact_scales, stored_samples

_PROBES, _PROBE_S = 16, 2
_RAIL_HEIGHT = 300  # times the median probe's: this one holds a jump, and no beat
_LEAST_HEIGHT_MV = 0.5  # so that the few beats of an asystole are not wild
_FINE_COUNTS, _COARSE_COUNTS = 1000, 250  # in the usual height
_MOST_NAMED = 5

_log = logging.getLogger(__name__)


class Conditioner:
    """`signal` is the result. Any slice of it is made from the input's samples nearby, when it is read."""

    def __init__(self, source: Signal) -> None:
        self._source = source
        self._heights = np.array([_usual_height(probes) for probes in _probes(source)])
        self._in_mv = [channel.unit == "mV" for channel in source.channels]
        self._wild_heights = np.fmax(self._heights, np.where(self._in_mv, _LEAST_HEIGHT_MV, np.nan))
        self._wild: dict[int, tuple[int, float]] = {}  # the first few, by sample: column and value
        self._has_more = False
        self.signal = self._refined(derived(source, self._without_wild))

    def warn(self, start: int, stop: int) -> None:
        """Of the wild samples in this range, which has been read."""
        rate_hz, channels = self._source.true_rate_hz, self._source.channels
        named = [
            f"sample {sample} ({sample / rate_hz:.3f} s) of {channels[column].name} is {value:.10g}"
            for sample, (column, value) in sorted(self._wild.items())
            if start <= sample < stop
        ]
        if named:
            more = ", and there are more" * self._has_more
            _log.warning(
                "wild values are left out of the analysis and its traces: %s%s", ", ".join(named), more
            )

    def _without_wild(self, start: int, stop: int) -> Counts | Values:
        source = self._source
        first = max(start - wild.MOST_IN_A_ROW, 0)
        stored = stored_samples(source, first, stop + wild.MOST_IN_A_ROW)
        if not (columns := self._with_steps(stored)):
            return stored[start - first : stop - first]
        reach = round(wild.REACH_S * source.rate_hz)
        first = max(start - reach, 0)
        values = source.read(first, stop + reach)
        for column in columns:
            lead = values[:, column]
            found = wild.find_wild(lead, source.rate_hz, self._wild_heights[column], self._in_mv[column])
            for sample in found[(start <= first + found) & (first + found < stop)][
                : _MOST_NAMED + 1
            ].tolist():
                if len(self._wild) < _MOST_NAMED:
                    self._wild.setdefault(first + sample, (column, float(lead[sample])))
                self._has_more |= first + sample not in self._wild
            wild.bridge(lead, found)
        return values[start - first : stop - first]

    def _with_steps(self, stored: Counts | Values) -> list[int]:
        """The columns that may hold a wild sample. This is all that a sound signal costs."""
        limits = self._wild_heights * wild.LEAST_HEIGHT / 2
        if stored.dtype == np.int16:
            limits *= [abs(channel.counts_per_unit) for channel in self._source.channels]
        return wild.leads_with_steps(stored, limits)

    def _coarse(self, signal: Signal, least_counts: int) -> list[int]:
        return [
            column
            for column, (channel, exact) in enumerate(zip(signal.channels, exact_scales(signal), strict=True))
            if exact != channel and self._heights[column] * abs(channel.counts_per_unit) < least_counts
        ]

    def _refined(self, signal: Signal) -> Signal:
        """The file's scale had to hold its wild values too."""
        if not self._coarse(signal, _FINE_COUNTS):
            return signal
        own = [exact or channel for exact, channel in zip(exact_scales(signal), signal.channels, strict=True)]
        channels, exact = fit_to_16_bits(own, (signal.read(*block) for block in block_ranges(signal)))
        self._wild, self._has_more = {}, False  # only those of the range that is analysed are to be named
        signal = derived(signal, signal.read, channels=channels, exact_scales=exact)
        columns = self._coarse(signal, _COARSE_COUNTS)
        return self._without_drift(signal, columns) if columns else signal

    def _without_drift(self, signal: Signal, columns: list[int]) -> Signal:
        rate_hz, reach = signal.rate_hz, round(drift.REACH_S * signal.rate_hz)
        channels, exact = list(signal.channels), list(exact_scales(signal))
        for column in columns:
            gain = _FINE_COUNTS / float(self._heights[column])
            channels[column], exact[column] = (
                replace(channels[column], counts_per_unit=gain, zero_count=0),
                None,
            )

        def fetch(start: int, stop: int) -> Values:
            first = max(start - reach, 0)
            first -= first % drift.cell_samples(rate_hz)
            values = signal.read(first, stop + reach)
            for column in columns:
                values[:, column] = drift.without_drift(values[:, column], rate_hz, self._heights[column])
            return values[start - first : stop - first]

        return derived(signal, fetch, channels=channels, exact_scales=exact)


def _probes(signal: Signal) -> Values:
    """(channels, probes, samples), spread over the signal."""
    size = max(1, min(round(_PROBE_S * signal.rate_hz), signal.samples))
    starts = np.linspace(0, signal.samples - size, min(_PROBES, signal.samples // size)).astype(int).tolist()
    probes = np.array([signal.read(start, start + size) for start in starts])
    return probes.reshape(len(starts), size, len(signal.channels)).transpose(2, 0, 1).copy()


def _usual_height(probes: Values) -> float:
    """From peak to peak, whatever a few wild values, a drift or a rail do. NaN if all is flat or lost."""
    if not (half := probes.shape[1] // 2) or probes.size <= wild.MOST_IN_A_ROW:
        return np.nan
    early, late = wild.medians_of(probes[:, :half]), wild.medians_of(probes[:, -half:])
    level = probes - early[:, None] - np.outer(late - early, np.arange(probes.shape[1]) / half - 0.5)
    level = np.nan_to_num(level, copy=False)
    level.flat[np.argpartition(np.abs(level), -wild.MOST_IN_A_ROW, axis=None)[-wild.MOST_IN_A_ROW :]] = 0
    heights = np.ptp(level, axis=1)
    if not len(heights := heights[heights > 0]):
        return np.nan
    return float(np.quantile(heights[heights < _RAIL_HEIGHT * np.median(heights)], 0.75, method="lower"))
