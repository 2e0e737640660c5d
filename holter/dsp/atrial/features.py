"""What tells sinus rhythm, AF and flutter apart in one window. Nothing depends on a lead's name or gain."""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.atrial import waves
from holter.dsp.atrial.waves import LAGS, RATE_HZ, STEP, TINY, dot
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.jit import summing_kernel
from holter.model.stream import Floats

Table = NDArray[np.float64]

# The columns of a table of beats. Positions are smooth samples, and what is absent is NaN.
FIDUCIAL, QRS_ON, QRS_OFF, P_ON, RR, P_ODDS = range(6)  # RR only says that the interval is known
_OF_LEAD, _OF_BEATS, _OF_CYCLE = 22, 17, 7
FEATURES = 2 * _OF_LEAD + _OF_BEATS + _OF_CYCLE
MARGIN = round(0.3 * SMOOTH_RATE_HZ)  # of signal that is read beyond the first beat and the last
FEWEST_BEATS = 5
_FASTEST_F, _FASTEST_FLUTTER, _SLOWEST_FLUTTER = (round(s * RATE_HZ) for s in (0.12, 0.165, 0.335))


@summing_kernel
def _quantile(values: Floats, share: float) -> float:
    """By counting, which is quick for a window's few beats. 0 if there are none."""
    result = np.inf
    for value in values:
        below = 0
        for other in values:
            below += other <= value
        if below > share * (len(values) - 1):
            result = min(result, value)
    return result if len(values) else 0.0


@summing_kernel
def _at(curve: Floats, lag: float) -> float:
    whole = int(lag)
    return (
        float(curve[whole] + (lag - whole) * (curve[whole + 1] - curve[whole])) if whole < LAGS - 1 else 0.0
    )


@summing_kernel
def _cycle(curves: Floats, shortest: int, longest: int) -> tuple[float, float]:
    """The lag at which the leads repeat themselves best, and how well. The clearest leads count most."""
    pooled, total = np.zeros(LAGS, np.float32), TINY
    for curve in curves:
        weight = 0.03
        for lag in range(shortest, longest + 1):
            weight = max(weight, curve[lag])
        total += weight**2
        for lag in range(LAGS):
            pooled[lag] += weight**2 * curve[lag]
    best, height = shortest, -np.inf
    for lag in range(shortest, longest + 1):
        own = pooled[lag] - 0.5 * max(_at(pooled, lag / 2), 0.0)  # or two cycles could pass for one
        if own > height:
            best, height = lag, own
    before, peak, after = pooled[best - 1], pooled[best], pooled[best + 1]
    shift = (after - before) / (2 * max(2 * peak - before - after, TINY))
    return best + min(max(shift, -0.5), 0.5), peak / total


@summing_kernel
def _log_ratio(one: float, other: float) -> float:
    return float(np.log((one + 0.003 * other + TINY) / (other + 0.003 * one + TINY)))


@summing_kernel
def _of_beats(beats: Table, usual: NDArray[np.bool_], rr: Floats, out: Floats) -> None:
    """`rr` holds the intervals between beats of the usual shape."""
    count, median = len(rr), _quantile(rr, 0.5)
    steps, nearest, apart = np.zeros((3, count), np.float32)
    for k in range(count):
        steps[k], apart[k], nearest[k] = abs(rr[k] - rr[k - 1]) / median, abs(rr[k] / median - 1), 1
        for other in range(count):
            if 0 < abs(other - k) <= 4:
                nearest[k] = min(nearest[k], abs(rr[k] - rr[other]) / median)
    for k, values in enumerate((steps, nearest, apart)):
        for j, share in enumerate((0.25, 0.5, 0.85)):
            out[3 * k + j] = np.log(_quantile(values, share) + 0.01)
    odds, pr, changes = np.empty((3, len(beats)), np.float32)
    seen, with_p, width = 0, 0, 0.0
    for beat in range(len(beats)):
        if usual[beat]:
            odds[seen], seen = beats[beat, P_ODDS] / (4 + abs(beats[beat, P_ODDS])), seen + 1
            width += beats[beat, QRS_OFF] - beats[beat, QRS_ON]
            if not np.isnan(beats[beat, P_ON]):
                pr[with_p], with_p = beats[beat, FIDUCIAL] - beats[beat, P_ON], with_p + 1
    for k in range(with_p):
        changes[k] = abs(pr[k] - pr[(k + 1) % with_p])
    out[9], out[10], out[11] = _quantile(odds[:seen], 0.2), _quantile(odds[:seen], 0.7), with_p / seen
    out[12] = np.log(1 + (_quantile(changes[:with_p], 0.5) if with_p > 2 else 15))
    out[13], out[14] = seen / len(beats), width / seen / SMOOTH_RATE_HZ
    out[15] = np.log((beats[-1, FIDUCIAL] - beats[0, FIDUCIAL]) / (len(beats) - 1) / SMOOTH_RATE_HZ)
    out[16] = 1 / (1 + count)


@summing_kernel
def _in_step(rr: Floats, cycle: float) -> float:
    """1 if every interval is a whole number of atrial cycles."""
    total = 0.0
    for interval in rr:
        total += np.cos(2 * np.pi * interval / cycle)
    return total / (len(rr) + 1)


@summing_kernel
def measure(smooth: Floats, origin: int, beats: Table, out: Floats) -> float:
    """Fills in the features. Gives the atrial cycle in seconds, or NaN if no waves repeat clearly.

    `smooth` begins at sample `origin`.
    """
    first = int(beats[0, FIDUCIAL]) - MARGIN
    slopes = waves.slopes_of(smooth, first - origin, int(beats[-1, FIDUCIAL]) + MARGIN - origin)
    leads, count = len(slopes), len(beats)
    bounds, peaks = np.empty((count, 3), np.int64), np.empty(count, np.int64)
    for beat in range(count):
        peaks[beat] = bounds[beat, 1] = (beats[beat, FIDUCIAL] - first + 1) // STEP
        bounds[beat, 0] = max(min((beats[beat, QRS_ON] - first - 2) // STEP, peaks[beat] - 3), 0)
        bounds[beat, 2] = max((beats[beat, QRS_OFF] - first + 8) // STEP, peaks[beat] + 4)
    groups, sizes = waves.shape_groups(slopes, peaks), np.zeros(count, np.int64)
    for group in groups:
        sizes[group] += 1
    usual, rr, led = groups == sizes.argmax(), np.empty(count, np.float32), np.empty(count, np.int64)
    intervals = alike = 0
    for beat in range(1, count):
        if usual[beat]:
            led[alike], alike = peaks[beat], alike + 1
            if usual[beat - 1] and not np.isnan(beats[beat, RR]):
                rr[intervals], intervals = (
                    (beats[beat, FIDUCIAL] - beats[beat - 1, FIDUCIAL]) / STEP,
                    intervals + 1,
                )
    rr, led = rr[:intervals], led[:alike] if alike else peaks
    visible = waves.between_complexes(slopes.shape[1], bounds, groups, sizes)
    pairs, each = waves.lagged_products(visible), np.zeros((leads, _OF_LEAD), np.float32)
    wholes, rests, befores = np.empty((3, leads, LAGS), np.float32)
    live = 0
    for lead in range(leads):
        whole, size = waves.limited(slopes[lead], visible)
        if size <= 0:
            continue
        rest, rest_size = waves.limited(waves.without_t_waves(whole, visible, peaks, groups), visible)
        waves.autocorrelation(whole, pairs, wholes[live])
        waves.autocorrelation(rest, pairs, rests[live])
        own, (likeness, p_size) = each[live], waves.likenesses(whole, led)
        qrs_size = np.sqrt(dot(slopes[lead], slopes[lead]) / count)
        own[0], own[1] = _quantile(likeness, 0.5), _quantile(likeness, 0.2)
        own[2], own[3] = _log_ratio(p_size, rest_size), _log_ratio(p_size, size)
        own[4], own[5] = _log_ratio(rest_size, size), _log_ratio(qrs_size, rest_size)
        own[6], own[7] = _log_ratio(size, qrs_size), size / np.sqrt(dot(whole, whole) / pairs[0] + TINY)
        own[8], own[9], own[10] = rests[live, 2], -rests[live, 6], -wholes[live, 8]
        waves.mean_before(whole, visible, led, befores[live])
        live += 1
    usual_rr = _quantile(rr, 0.5)
    longest = min(max(round(0.62 * usual_rr), _FASTEST_FLUTTER + 2), _SLOWEST_FLUTTER)  # beats repeat too
    cycle, clarity = _cycle(wholes[:live], _FASTEST_FLUTTER, longest)
    rest_cycle, rest_clarity = _cycle(rests[:live], _FASTEST_F, longest)
    for lead in range(live):
        own, whole, rest = each[lead], wholes[lead], rests[lead]
        own[11], own[12], own[13] = _at(whole, cycle), _at(whole, 2 * cycle), -_at(whole, cycle / 2)
        own[14], own[15] = _at(rest, rest_cycle), _at(rest, 2 * rest_cycle)
        own[16], own[17] = -_at(rest, rest_cycle / 2), _at(rest, 3 * rest_cycle)
        own[18] = _at(whole, usual_rr / 2) if _FASTEST_F < usual_rr / 2 <= _SLOWEST_FLUTTER else 0
        own[19] = min(own[11], own[12])
        own[20], own[21] = waves.repetition(befores[lead], cycle)
    for k in range(_OF_LEAD):
        total, most = 0.0, each[0, k]
        for lead in range(live):
            total, most = total + each[lead, k], max(most, each[lead, k])
        out[k], out[_OF_LEAD + k] = total / max(live, 1), most
    _of_beats(beats, usual, rr, out[2 * _OF_LEAD :])
    own = out[-_OF_CYCLE:]
    own[0], own[1], own[2], own[3] = cycle / RATE_HZ, rest_cycle / RATE_HZ, clarity, rest_clarity
    own[4], own[5], own[6] = _in_step(rr, cycle), min(abs(cycle - rest_cycle), 3), 1 / max(live, 1)
    if max(clarity, rest_clarity) < 0.3:
        return np.nan
    return (rest_cycle if rest_clarity > clarity else cycle) / RATE_HZ
