"""Finds the onset, peak and end of P, QRS and T around each detected complex, from the derivatives.

Positions are samples of the smooth signal, counted from the beat's fiducial point.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.dsp.derivative.stretches import (
    find_stretches,
    first_derivative,
    strongest_wave,
    walk_out,
    whole_wave,
)
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.dsp.waves.network import AFTER, Indices, qrs_height
from holter.jit import kernel
from holter.model.stream import Floats


def _samples(seconds: float) -> int:
    return round(seconds * SMOOTH_RATE_HZ)


Positions = NDArray[np.float64]
P_ON, P, P_OFF, QRS_ON, QRS_OFF, T_ON, T, T_OFF = range(8)
_LEAST_SHARE = 0.1  # of the best lead's; a noisier lead is not searched for P or T
_MEMORY = 0.5  # how much of a steady patient's earlier beats is mixed into each one's slopes
_LEAD_MEMORY = 0.7  # likewise for the choice of the lead with the clearest wave

# The QRS complex. Shares are of its peak steepness.
QRS_REACH, _QRS_CORE, _SHAPE_REACH = _samples(0.18), _samples(0.048), _samples(0.08)
_SAME_SHAPE = 0.85
_ONSET = (0.09, _samples(0.016), 0.05)  # what counts as steep; the longest lull inside; what is level
_END = (0.07, _samples(0.024), 0.125)
_LONGEST_TAPER = _samples(0.024)
_OVER_NOISE = 2.0  # times the lower third of the steepness around the beat

# The T wave. Shares are of its own peak slope, or of the QRS height.
T_REACH, _ST_SEGMENT = _samples(0.036), _samples(0.072)
_LONGEST_QTC_S, _USUAL_RR, _LONGEST_RR = 0.56, _samples(0.88), _samples(1.6)
_LATEST = AFTER - 1  # no more of the signal is sure to have come
_NEXT_QRS, _PR_SEGMENT = 0.6, _samples(0.056)  # a stretch this steep is the next beat, and ends the search
_T_ONSET, _T_END, _LEAST_T, _LATE_T_WEIGHT = 0.25, 0.33, 0.012, 0.35
_SHORTEST_ST_T = _samples(0.1)

# The P wave.
P_REACH, _LONGEST_PR, _SHORTEST_PR_SEGMENT = _samples(0.032), _samples(0.4), _samples(0.028)
_AFTER_T, _COMPARED = _samples(0.012), _samples(0.24)
_P_ONSET, _P_END, _LEAST_P, _EARLY_P_WEIGHT = 0.4, 0.66, 0.011, 0.1
_NO_P_ODDS, _UNKNOWN_SIMILARITY = -6.0, 0.6


class Patient(NamedTuple):
    """What the earlier beats taught. Each array is changed in place."""

    shape: Floats  # (leads, samples): the slopes of the usual complex
    steepness: Floats  # of the usual complex, in all leads together
    t_slopes: Floats  # (leads, samples); NaN where there are none
    p_slopes: Floats  # (leads, samples), before the QRS onset
    clearness: Floats  # (2, leads): of each lead's T and P waves
    recent: NDArray[np.float64]  # by the four indices below


_RR, _T_ENDED, _P_SIMILARITY, _OTHER_SHAPES = range(4)


@kernel
def steepness_of(rows: Floats, fiducial: int, shares: Floats) -> Floats:
    """The size of the first and second derivatives together, over all leads, from QRS_REACH before the beat.

    The second keeps it up at the tip of Q, R or S, where the first is 0. So does a level over half the
    complex's height, for the flat top of a wide one.
    """
    total = np.zeros(QRS_REACH + _LATEST, np.float32)
    for lead in range(len(rows)):
        row, share = rows[lead, fiducial - QRS_REACH - 1 :], shares[lead]
        half = np.float32(0.5) * abs(qrs_height(rows[lead], fiducial))
        for k in range(len(total)):
            top = np.float32(0.05) * max(abs(row[k + 1]) - half, np.float32(0))
            first, second = (
                np.float32(0.5) * (row[k + 2] - row[k]),
                row[k + 2] - row[k + 1] + row[k] - row[k + 1],
            )
            power = first * first + np.float32(0.8) * second * second + top * top
            total[k] += np.float32(0) if np.isnan(power) else share * power
    for k in range(len(total)):
        total[k] = np.sqrt(total[k])
    return total


@kernel
def _follow_shape(rows: Floats, fiducial: int, shares: Floats, steepness: Floats, patient: Patient) -> bool:
    """Says whether this is the usual complex. A second one of another shape in a row becomes the usual."""
    slopes, product, power = np.empty_like(patient.shape), 0.0, 0.0
    for lead in range(len(rows)):
        row = rows[lead, fiducial - _SHAPE_REACH - 1 :]
        for k in range(slopes.shape[1]):
            slope, usual = row[k + 2] - row[k], patient.shape[lead, k]
            slopes[lead, k] = slope = np.float32(0) if np.isnan(slope) else slope
            product, power = (
                product + shares[lead] * slope * usual,
                power + shares[lead] * (slope**2 + usual**2),
            )
    same = 2 * product > _SAME_SHAPE * power
    patient.recent[_OTHER_SHAPES] = 0 if same else patient.recent[_OTHER_SHAPES] + 1
    if patient.recent[_OTHER_SHAPES] == 1:
        return False
    kept = _MEMORY if same else 0.0
    for k in range(len(patient.steepness)):
        patient.steepness[k] = steepness[k] = (1 - kept) * steepness[k] + kept * patient.steepness[k]
    for lead in range(len(rows)):
        for k in range(slopes.shape[1]):
            patient.shape[lead, k] = (1 - kept) * slopes[lead, k] + kept * patient.shape[lead, k]
    if not same:
        patient.t_slopes[:] = np.nan
    return True


@kernel
def _noise_level(steepness: Floats) -> float:
    """Nearly the level under which a third of the values lie, found by halving."""
    low, high = np.float32(0), np.float32(0)
    for value in steepness:
        high += value * np.float32(1.5 / len(steepness))
    for _ in range(7):
        middle, below = (low + high) / np.float32(2), 0
        for value in steepness:
            below += value < middle
        low, high = (middle, high) if 3 * below < len(steepness) else (low, middle)
    return float(low + high) / 2


@kernel
def _qrs_boundary(
    steepness: Floats, peak: int, step: int, noise: float, rule: tuple[float, int, float]
) -> float:
    """Walks out over the steep stretches and the lulls between them, until the last has died away."""
    steep, level = max(rule[0] * steepness[peak], 1.3 * noise), max(rule[2] * steepness[peak], noise)
    last_steep = at = peak
    while abs(at - QRS_REACH) < QRS_REACH - _LONGEST_TAPER - 2 and abs(at - last_steep) <= rule[1]:
        at += step
        last_steep = at if steepness[at] > steep else last_steep
    at = last_steep
    while abs(at - last_steep) < _LONGEST_TAPER and steepness[at + step] > level:
        if at != last_steep and steepness[at + step] >= steepness[at]:
            break  # the next wave begins
        at += step
    here, beyond = steepness[at], steepness[at + step]
    return float(
        at - QRS_REACH + step * ((here - level) / (here - beyond) if beyond <= level < here else 0.5)
    )


@kernel
def _t_search_stop(steepness: Floats, peak: int, rr: float, out: Positions) -> int:
    stop = min(int(out[QRS_ON] + _LONGEST_QTC_S * np.sqrt(rr * SMOOTH_RATE_HZ)), _LATEST - T_REACH)
    for at in range(int(out[QRS_OFF]) + _SHORTEST_ST_T, min(stop + _PR_SEGMENT, _LATEST)):
        now, just_before = steepness[QRS_REACH + at], steepness[QRS_REACH + at - 4]
        if now > _NEXT_QRS * steepness[peak] and abs(now - just_before) > _NEXT_QRS / 2 * steepness[peak]:
            return min(stop, at - _PR_SEGMENT)
    return stop


@kernel
def _is_clearest(clearness: Floats, lead: int, strength: float, best: float) -> bool:
    clearness[lead] = _LEAD_MEMORY * clearness[lead] + strength
    return bool(clearness[lead] > best)


@kernel
def _t_wave(
    rows: Floats, fiducial: int, shares: Floats, stop: int, is_usual: bool, patient: Patient, out: Positions
) -> None:
    """The strongest wave between the ST segment and `stop`, in the lead that shows it best."""
    qrs_off, best = int(out[QRS_OFF]) + 1, 0.0
    first = qrs_off + _ST_SEGMENT
    for lead in range(len(rows)):
        if shares[lead] < _LEAST_SHARE * shares.max():
            continue
        limits = fiducial + qrs_off, fiducial + stop + T_REACH // 2
        slopes = first_derivative(rows[lead], fiducial + first, fiducial + stop, T_REACH, *limits)
        earlier = patient.t_slopes[lead]
        for k in range(len(earlier) * is_usual):
            if not 0 <= k - first < len(slopes):
                earlier[k] = np.nan
                continue
            if not np.isnan(earlier[k]):
                slopes[k - first] = (1 - _MEMORY) * slopes[k - first] + _MEMORY * earlier[k]
            earlier[k] = slopes[k - first]
        stretches = find_stretches(slopes)
        rise, strength, _ = strongest_wave(slopes, stretches, 1.0, _LATE_T_WEIGHT)
        is_clearest = _is_clearest(patient.clearness[0], lead, strength * np.sqrt(shares[lead]), best)
        if is_clearest and strength > _LEAST_T * abs(qrs_height(rows[lead], fiducial)):
            # Before the last use of `stretches`: a record does not keep its array from being freed.
            out[T] = first + stretches[rise]["stop"] - 0.5
            best, (opening, closing) = patient.clearness[0, lead], whole_wave(stretches, rise)
            out[T_ON] = first + walk_out(slopes, opening, -1, _T_ONSET)
            out[T_OFF] = first + walk_out(slopes, closing, 1, _T_END)


@kernel
def _p_similarity(
    rows: Floats, qrs_on: int, first: int, shares: Floats, is_usual: bool, patient: Patient
) -> float:
    """How far the slopes before this complex, from `first` on, repeat those before the earlier ones."""
    product = power = 0.0
    for lead in range(len(rows)):
        slopes = first_derivative(rows[lead], qrs_on - _COMPARED, qrs_on, P_REACH, 0, qrs_on)
        usual, both, own, other = patient.p_slopes[lead], 0.0, 0.0, 0.0
        for k in range(len(slopes) * (len(slopes) == _COMPARED)):
            if first <= qrs_on - _COMPARED + k < qrs_on - _AFTER_T:
                both, own, other = both + slopes[k] * usual[k], own + slopes[k] ** 2, other + usual[k] ** 2
            usual[k] = 0.6 * usual[k] + slopes[k] if is_usual else usual[k]
        product, power = product + shares[lead] * both, power + shares[lead] * np.sqrt(own * other)
    return product / power if power > 0 else _UNKNOWN_SIMILARITY


@kernel
def _p_wave(
    rows: Floats, fiducial: int, shares: Floats, first: int, is_usual: bool, patient: Patient, out: Positions
) -> float:
    """The strongest wave from `first` to the PR segment. Gives the log odds that it is a P wave.

    It must be tall enough, stand out from its neighbours, and come again beat after beat: fibrillation
    waves do neither of the last two.
    """
    qrs_on, odds, best = fiducial + int(np.floor(out[QRS_ON])), _NO_P_ODDS, 0.0
    now, before = _p_similarity(rows, qrs_on, first, shares, is_usual, patient), patient.recent[_P_SIMILARITY]
    lately = now if np.isnan(before) else 0.6 * before + 0.4 * now
    if is_usual:
        patient.recent[_P_SIMILARITY] = np.nan if now == _UNKNOWN_SIMILARITY else lately
    for lead in range(len(rows)):
        if shares[lead] < _LEAST_SHARE * shares.max():
            continue
        start, stop = first, qrs_on - _SHORTEST_PR_SEGMENT
        while start < stop and np.isnan(rows[lead, start - P_REACH]):
            start += 1
        slopes = first_derivative(rows[lead], start, stop, P_REACH, 0, qrs_on)
        stretches, early_weight = (
            find_stretches(slopes),
            1 - (1 - _EARLY_P_WEIGHT) * len(slopes) / _LONGEST_PR,
        )
        rise, strength, rival = strongest_wave(slopes, stretches, early_weight, 1.0)
        if _is_clearest(patient.clearness[1], lead, strength * np.sqrt(shares[lead]), best) and rise >= 0:
            best = patient.clearness[1, lead]
            height = min(abs(stretches[rise]["height"]), abs(stretches[rise + 1]["height"]))
            size = np.log(min(strength, 2 * height) / abs(qrs_height(rows[lead], fiducial)) / _LEAST_P)
            odds = (
                min(3 * size, 0.75 * size, 1.1)
                + np.log(strength / (rival + strength / 4))
                + 3 * (now + lately)
                - 5
            )
            out[P] = start - fiducial + stretches[rise]["stop"] - 0.5
            opening, closing = whole_wave(stretches, rise)
            out[P_ON] = start - fiducial + walk_out(slopes, opening, -1, _P_ONSET)
            out[P_OFF] = start - fiducial + walk_out(slopes, closing, 1, _P_END)
    if odds < 0:
        out[P_ON : P_OFF + 1] = np.nan
    return float(odds) if np.isfinite(odds) else _NO_P_ODDS  # a flat lead has no height to take the log of


@kernel
def _delineate(
    rows: Floats, fiducials: Indices, intervals: Indices, shares: Floats, patient: Patient, offsets: Positions
) -> Floats:
    p_odds, recent = np.empty(len(fiducials), np.float32), patient.recent
    for beat, fiducial in enumerate(fiducials):
        out, rr = offsets[beat], min(intervals[beat], _LONGEST_RR) if intervals[beat] else recent[_RR]
        recent[_RR] += 0.3 * (rr - recent[_RR])

        steepness = steepness_of(rows, fiducial, shares[beat])
        is_usual = _follow_shape(rows, fiducial, shares[beat], steepness, patient)
        peak = (
            QRS_REACH
            - _QRS_CORE
            + int(np.argmax(steepness[QRS_REACH - _QRS_CORE : QRS_REACH + _QRS_CORE + 1]))
        )
        noise = _OVER_NOISE * _noise_level(steepness[: QRS_REACH + _LONGEST_PR])
        out[QRS_ON] = min(_qrs_boundary(steepness, peak, -1, noise, _ONSET), -2)
        out[QRS_OFF] = max(_qrs_boundary(steepness, peak, 1, noise, _END), 2)

        t_stop = _t_search_stop(steepness, peak, max(rr, recent[_RR]), out)
        _t_wave(rows, fiducial, shares[beat], t_stop, is_usual, patient, out)

        first = out[QRS_ON] - _LONGEST_PR
        if intervals[beat]:
            first = max(first, recent[_T_ENDED] - intervals[beat] + _AFTER_T)
        p_odds[beat] = _p_wave(
            rows, fiducial, shares[beat], fiducial + int(np.floor(first)), is_usual, patient, out
        )
        recent[_T_ENDED] = out[QRS_OFF] + _ST_SEGMENT if np.isnan(out[T_OFF]) else out[T_OFF]
    return p_odds


class WaveRules:
    """Stands in for the wave network."""

    def __init__(self, leads: int) -> None:
        self._patient = Patient(
            shape=np.zeros((leads, 2 * _SHAPE_REACH + 1), np.float32),
            steepness=np.zeros(2 * QRS_REACH, np.float32),
            t_slopes=np.full((leads, _LATEST), np.nan, np.float32),
            p_slopes=np.zeros((leads, _COMPARED), np.float32),
            clearness=np.zeros((2, leads), np.float32),
            recent=np.array([_USUAL_RR, 0, np.nan, 1]),
        )

    def __call__(
        self, rows: Floats, fiducials: Indices, intervals: Indices, shares: Floats, offsets: Positions
    ) -> Floats:
        """Fills each beat's row of `offsets`, and gives its log odds of P. Interval 0: no beat before."""
        return _delineate(rows, fiducials, intervals, shares, self._patient, offsets)
