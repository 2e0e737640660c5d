"""Gathers what the rules need from the pipeline's output, a block at a time.

The label networks compare a beat with its neighbours, so a VT that lasts becomes their idea of normal. The
reference here is the patient's complex at a slower rate, and it stays as it is through any tachycardia.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.dsp.beat_shapes import QRS_PART
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.jit import kernel, simd
from holter.model.beats import RHYTHM_STEP, PipelineOutput, RhythmSteps, Samples, Waveforms
from holter.model.chunks import Growing
from holter.model.stream import Floats

# Of a beat. Each distance is 0 for the same shape and size, and 1 for unrelated ones.
COMPARISON = np.dtype(
    [
        ("from_reference", np.float32),  # NaN while there is none
        ("in_nearest_lead", np.float32),  # the same, in the readable lead that has changed least
        ("from_previous", np.float32),
    ]
)
Comparisons = NDArray[np.void]

_FIRST, _POINTS = QRS_PART.start, QRS_PART.stop - QRS_PART.start - 1
_SHIFTS = 3  # points of 8 ms to each side
_ROW = _POINTS + simd.LANES  # of slopes, which lie between zeros from `_SHIFTS` on
FAST_RR_S = 0.46  # 130 a minute
_SLOW_RR_S, _RR_WITH_P_S, _SURE_OF_P = 0.55, 0.4, 2.0
_SAME_SHAPE, _MOST_VOTES, _FEWEST_VOTES = 0.2, 60, 4
_VOTES, _LAST_FIDUCIAL = range(2)


class Evidence(NamedTuple):
    comparisons: Comparisons  # one for each beat
    steps: RhythmSteps
    cycle_peaks: Samples


def repeats(shapes: Comparisons) -> NDArray[np.bool_]:
    """Which complexes are like the one before, or like the reference. Artefacts seldom are."""
    return np.asarray(np.fmin(shapes["from_previous"], shapes["from_reference"]) < _SAME_SHAPE)


@kernel
def _distance(slopes: Floats, other: Floats, products: Floats) -> float:
    """Each lane of a vector sums the products at one shift."""
    best, power, sums = np.float32(0), np.float32(1), simd.zeros()
    for k in range(_SHIFTS, _SHIFTS + _POINTS):
        power += slopes[k] * slopes[k] + other[k] * other[k]
        sums = simd.multiply_add(simd.spread(slopes, k), simd.load(other, k - _SHIFTS), sums)
    simd.store(products, 0, sums)
    for k in range(2 * _SHIFTS + 1):
        best = max(best, products[k])
    return float(1 - 2 * best / power)


@kernel
def _compare(
    fiducials: Samples, p_odds: Floats, quality: Floats, waveforms: Waveforms, shapes: Floats, state: Samples
) -> Comparisons:
    """`shapes` holds the slopes of the reference, of the previous beat and of this one, in each lead."""
    found, leads = np.empty(len(fiducials), COMPARISON), waveforms.shape[1]
    reference, previous, slopes = shapes[0], shapes[1], shapes[2]
    products = np.empty(simd.LANES, np.float32)
    for beat, out in enumerate(found):
        apart, nearest, from_previous = 0.0, 1.0, 0.0
        for lead in range(leads):
            waveform, weight = waveforms[beat, lead, _FIRST:], quality[beat, lead]
            for k in range(_POINTS):
                previous[lead, _SHIFTS + k] = slopes[lead, _SHIFTS + k]
                slopes[lead, _SHIFTS + k] = np.float32(waveform[k + 1]) - waveform[k]
            own = _distance(slopes[lead], reference[lead], products)
            apart += weight * own
            from_previous += weight * _distance(slopes[lead], previous[lead], products)
            nearest = min(nearest, own) if weight > 0.2 / leads else nearest
        is_known = state[_VOTES] >= _FEWEST_VOTES
        out["from_reference"], out["in_nearest_lead"] = (apart, nearest) if is_known else (np.nan, np.nan)
        out["from_previous"] = from_previous
        rr_s = (fiducials[beat] - state[_LAST_FIDUCIAL]) / SMOOTH_RATE_HZ
        state[_LAST_FIDUCIAL] = fiducials[beat]
        is_slow = rr_s > (_RR_WITH_P_S if p_odds[beat] > _SURE_OF_P else _SLOW_RR_S)
        agrees, opposes = apart < _SAME_SHAPE, is_slow and from_previous < _SAME_SHAPE
        # A majority vote: the reference gives way only to a slow, steady shape that outnumbers it.
        if (is_slow or rr_s > FAST_RR_S) and (agrees or opposes or not is_known):
            follow = 0.1 if agrees else 0.0 if state[_VOTES] else 1.0
            state[_VOTES] = min(state[_VOTES] + (1 if follow else -1), _MOST_VOTES)
            for lead in range(leads):
                for k in range(_ROW):
                    reference[lead, k] += follow * (slopes[lead, k] - reference[lead, k])
    return found


class EvidenceLog:
    def __init__(self) -> None:
        self._shapes: Floats | None = None
        self._state = np.zeros(2, np.int64)
        self._kept = Growing(COMPARISON), Growing(RHYTHM_STEP), Growing(np.int64)

    def add(self, output: PipelineOutput) -> None:
        comparisons = np.empty(0, COMPARISON)
        if new := output.beat_shapes:
            if self._shapes is None:
                self._shapes = np.zeros((3, new.waveforms.shape[1], _ROW), np.float32)
            comparisons = _compare(
                new.fiducials, new.p_odds, new.quality, new.waveforms, self._shapes, self._state
            )
        if len(comparisons) or len(output.steps):
            self._keep(Evidence(comparisons, output.steps, output.cycle_peaks))

    def last(self, beats: int) -> Evidence:
        """Of the last `beats` beats, with all the steps that are kept."""
        comparisons, steps, peaks = (each.copy() for each in self._kept)
        return Evidence(comparisons[len(comparisons) - beats :], steps, peaks)

    def take(self) -> Evidence:
        """All of it, which leaves the log empty."""
        return Evidence(*(each.take() for each in self._kept))

    def forget(self, but_beats: int, before: int) -> None:
        comparisons, steps, peaks = self.take()
        recent = comparisons[len(comparisons) - but_beats :]
        self._keep(Evidence(recent, steps[steps["stop"] > before], peaks[peaks > before]))

    def _keep(self, new: Evidence) -> None:
        for kept, part in zip(self._kept, new, strict=True):
            kept.add(part)
