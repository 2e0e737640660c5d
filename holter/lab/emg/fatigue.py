"""The fall of the median frequency as a muscle tires."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from holter.lab.common.base import Json, Listing, with_null_reasons
from holter.lab.common.blocks import Array, Samples
from holter.lab.common.spectral import Density, periodograms

WINDOW_S = 0.5
SHORTEST_WINDOW_S = 0.25  # a burst that holds no whole window is one window, if it is this long
FEWEST_WINDOWS = 4


@dataclass(frozen=True, eq=False)
class Fatigue:
    """The least-squares line through the median frequencies of windows that do not overlap."""

    time_s: Array  # of each window's middle
    median_hz: Array
    start_s: float  # at which the line has `initial_hz`

    def line(self) -> tuple[float, float, float] | None:
        """Its slope in Hz/s, the standard error of that, and its value at the start."""
        if len(self.time_s) < FEWEST_WINDOWS:
            return None
        # SciPy's linregress takes milliseconds, and there may be a line for each of thousands of bursts.
        times_s, medians_hz = self.time_s - self.start_s, self.median_hz - self.median_hz[0]
        x, y = times_s - times_s.mean(), medians_hz - medians_hz.mean()
        slope = float(x @ y / (x @ x))
        error = math.sqrt(np.square(y - slope * x).sum() / (len(x) - 2) / (x @ x))
        return slope, error, float(self.median_hz.mean() - slope * times_s.mean())

    def to_dict(self) -> Json:
        slope, error, initial_hz = self.line() or (None, None, None)
        values = {
            "slope_hz_per_s": slope,
            "standard_error_hz_per_s": error,
            "initial_hz": initial_hz,
            "windows": len(self.time_s),
        }
        reason = (
            f"a slope needs {FEWEST_WINDOWS} windows of {WINDOW_S:g} s with signal, not {len(self.time_s)}"
        )
        return with_null_reasons(values, reason)


def fatigue_of(values: Samples, rate_hz: float, top_hz: float, start_s: float) -> Fatigue:
    """Of one stretch, in whose middle the windows lie. One with a loss, or with no power, is left out."""
    length = max(1, round(WINDOW_S * rate_hz))
    if SHORTEST_WINDOW_S * rate_hz <= len(values) < length:
        length = len(values)
    count, spare = divmod(len(values), length)
    starts, frequency_hz = (
        range(spare // 2, len(values) - length + 1, length),
        fft.rfftfreq(length, 1 / rate_hz),
    )
    medians_hz = []
    for batch in periodograms(values, rate_hz, starts, length, less_mean=False):
        for density in batch:
            passed = Density(frequency_hz, density, rate_hz / length).band((0, top_hz))
            medians_hz.append(passed.median_hz if passed.power > 0 else None)
    median_hz = np.array(medians_hz, float)
    time_s = start_s + (spare // 2 + (np.arange(count) + 0.5) * length) / rate_hz
    return Fatigue(time_s[~np.isnan(median_hz)], median_hz[~np.isnan(median_hz)], start_s)


def across(bursts: Iterable[Fatigue]) -> tuple[Fatigue, Sequence[Fatigue]]:
    """That of at least one burst together, and each one's again as a part of it.

    Only the contractions count, as the median frequency between them is that of the noise.
    """
    times_s, medians_hz, starts_s, edges = array("d"), array("d"), array("d"), array("q", [0])
    for each in bursts:
        times_s.extend(each.time_s)
        medians_hz.extend(each.median_hz)
        starts_s.append(each.start_s)
        edges.append(len(times_s))
    whole = Fatigue(np.array(times_s), np.array(medians_hz), starts_s[0])

    def own(burst: int) -> Fatigue:
        windows = slice(edges[burst], edges[burst + 1])
        return Fatigue(whole.time_s[windows], whole.median_hz[windows], starts_s[burst])

    return whole, Listing(len(starts_s), own)
