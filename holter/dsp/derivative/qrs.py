"""Says, 31 times a second, how likely a QRS complex is there, from the slopes alone.

A wave is a rising stretch that meets a falling one. A QRS complex is a wave that is steeper, taller and
sharper than the waves around it. Slopes are in units of the lead's own QRS slope (see qrs/slopes.py).
"""

import numpy as np

from holter.dsp.qrs.network import FRAME
from holter.dsp.qrs.slopes import SLOPE_RATE_HZ
from holter.jit import kernel
from holter.model.stream import Floats

_FRAME_RATE_HZ = SLOPE_RATE_HZ / FRAME


def _frames(seconds: float) -> int:
    return round(seconds * _FRAME_RATE_HZ)


_LONGEST_STRETCH = round(0.1 * SLOPE_RATE_HZ)  # no more of a stretch counts, so a slow T wave is not tall
_USUAL_HEIGHT = 3.0  # of a QRS complex's stretch: its peak slope, for this many slopes
_OF_SLOPE, _OF_HEIGHT = 0.7, 0.3  # the parts of a wave's strength
_OF_LESSER = 0.7  # a wave counts mostly by the lesser of its two stretches, so that a step is no wave
_USUAL_STRENGTH = 0.7  # of a QRS complex
_SHARP = 0.9  # curvature for its strength, which a narrow complex has and a P or T wave has not

# A lead's activity is the sum of its waves' slopes in a second: about 3 in a clean ECG, and 20 in noise.
_AROUND, _QUALITY_BEFORE = _frames(0.45), _frames(1.0)
_CLEAN_ACTIVITY, _NOISY_ACTIVITY = 3.0, 12.0
_FLAT_ACTIVITY = 11.0  # a lead that is quite flat is lost or at the rail, which is not clean

# A complex must be stronger than each of these.
_WEAKEST_SHARP, _WEAKEST_BLUNT = 0.04, 0.2
_OVER_ACTIVITY = 0.03  # is added, for each unit of activity
_T_SHARE, _T_REACH = 0.5, _frames(0.42)  # of a wave just before it, or it is that one's T wave
_P_SHARE, _P_REACH = 0.5, _frames(0.29)  # of a wave just after it, or it is that one's P wave
_BETWEEN_SHARE, _BETWEEN_REACH = 0.35, _frames(0.7)  # of the waves on both sides, or it is an artefact
_TALL_T_CURVATURE, _TALL_T_REACH = 0.25, _frames(0.35)  # this much blunter than the wave before, it is T
_REFRACTORY = _frames(0.16)
_ODDS_PER_LOG, _SUREST, _SUREST_IF_BLUNT = 5.0, 8.0, 3.9

_EDGE = 2 + _LONGEST_STRETCH // FRAME
_FRAMES_BEFORE = _EDGE + _QUALITY_BEFORE + _BETWEEN_REACH
_FRAMES_AFTER = _EDGE + _AROUND + _BETWEEN_REACH
STRENGTH, CURVATURE, ACTIVITY = range(3)  # rows, with a column for each frame


@kernel
def _stretch(slopes: Floats, first: int, step: int) -> tuple[float, float]:
    """The peak slope and the height of the rise or fall that goes from `first` in the direction `step`."""
    sign, steepest, height = 1.0 if slopes[first] > 0 else -1.0, 0.0, 0.0
    for k in range(_LONGEST_STRETCH):
        slope = sign * slopes[first + k * step]
        if slope <= 0:
            break
        steepest, height = max(steepest, slope), height + slope
    return steepest, height


@kernel
def _measure_waves(slopes: Floats) -> Floats:
    """For each frame of one lead: its waves' greatest strength and curvature, and their summed slopes."""
    waves = np.zeros((3, len(slopes) // FRAME), np.float32)
    for turn in range(_LONGEST_STRETCH, len(slopes) - _LONGEST_STRETCH):
        before, after = slopes[turn - 1], slopes[turn]
        if before == 0:
            waves[ACTIVITY, turn // FRAME] += _FLAT_ACTIVITY / SLOPE_RATE_HZ
        if before == 0 or before * after > 0:
            continue
        if slopes[turn - _EDGE] == 0 or slopes[turn + _EDGE] == 0:
            continue  # at the edge of a flat stretch
        slope_in, height_in = _stretch(slopes, turn - 1, -1)
        slope_out, height_out = _stretch(slopes, turn, 1)
        one = _OF_SLOPE * slope_in + _OF_HEIGHT * height_in / _USUAL_HEIGHT
        other = _OF_SLOPE * slope_out + _OF_HEIGHT * height_out / _USUAL_HEIGHT
        strength = _OF_LESSER * min(one, other) + (1 - _OF_LESSER) * max(one, other)
        frame = (turn + FRAME // 2) // FRAME
        waves[ACTIVITY, frame] += min((slope_in + slope_out) / 2, 1.0)
        for near in range(frame - 1, frame + 2):  # the leads' peaks do not fall at quite the same moment
            fade = 1.0 if near == frame else 0.9
            waves[STRENGTH, near] = max(waves[STRENGTH, near], fade * strength)
            waves[CURVATURE, near] = max(waves[CURVATURE, near], fade * abs(after - before))
    return waves


@kernel
def _surroundings(waves: Floats, before: int) -> tuple[Floats, Floats]:
    """The activity and the greatest strength, from `before` frames before each to _AROUND after it."""
    activity, peak = np.zeros(waves.shape[1], np.float32), np.zeros(waves.shape[1], np.float32)
    per_second = np.float32(_FRAME_RATE_HZ / (before + _AROUND + 1))
    sums, greatest = activity[before:], peak[before:]
    for offset in range(before + _AROUND + 1):
        steepness, strengths = waves[ACTIVITY, offset:], waves[STRENGTH, offset:]
        for k in range(len(sums) - _AROUND):
            sums[k] += per_second * steepness[k]
            greatest[k] = strengths[k] if strengths[k] > greatest[k] else greatest[k]
    return activity, peak


@kernel
def _join_leads(slopes: Floats) -> tuple[Floats, Floats]:
    """The three rows over all leads, and each lead's share. A lead counts by how far its beats stand out."""
    frames = slopes.shape[1] // FRAME
    joined, shares = np.zeros((3, frames), np.float32), np.empty((len(slopes), frames), np.float32)
    totals = np.zeros(frames, np.float32)
    for lead in range(len(slopes)):
        waves = _measure_waves(slopes[lead])
        activity, peak = _surroundings(waves, _QUALITY_BEFORE)
        near_activity, near_peak = _surroundings(waves, _AROUND)
        for frame in range(frames):
            clutter = activity[frame] * _USUAL_STRENGTH / min(peak[frame] + 1e-3, _USUAL_STRENGTH)
            shares[lead, frame] = share = 1 / (clutter + _CLEAN_ACTIVITY) ** 3
            totals[frame] += share
            # The mean of the roots: an artefact in one lead counts for less than a beat in all.
            joined[STRENGTH, frame] += share * np.sqrt(waves[STRENGTH, frame])
            joined[CURVATURE, frame] += share * np.sqrt(waves[CURVATURE, frame])
            joined[ACTIVITY, frame] += share * near_activity[frame] / max(near_peak[frame], 1)
    for frame in range(frames):
        joined[STRENGTH, frame] = (joined[STRENGTH, frame] / totals[frame]) ** 2
        joined[CURVATURE, frame] = (joined[CURVATURE, frame] / totals[frame]) ** 2
        joined[ACTIVITY, frame] /= totals[frame]
        for lead in range(len(slopes)):
            shares[lead, frame] /= totals[frame]
    return joined, shares


@kernel
def _threshold(waves: Floats, frame: int, least: float) -> float:
    """What the neighbours ask of a complex. It is low in a long wait, so no search back is needed."""
    before = after = 0.0
    for away in range(_REFRACTORY, _BETWEEN_REACH):
        earlier, later = float(waves[STRENGTH, frame - away]), float(waves[STRENGTH, frame + away])
        if away < _T_REACH:
            least = max(least, _T_SHARE * earlier * min(1.0, (_T_REACH - away + 1) / 4))
        if (
            away < _TALL_T_REACH
            and waves[CURVATURE, frame] < _TALL_T_CURVATURE * waves[CURVATURE, frame - away]
        ):
            least = max(least, 2 * earlier)
        if away < _P_REACH:
            least = max(least, _P_SHARE * later)
        before, after = max(before, earlier), max(after, later)
    return max(least, _BETWEEN_SHARE * min(before, after)) + _OVER_ACTIVITY * float(waves[ACTIVITY, frame])


@kernel
def _limits(waves: Floats, frame: int) -> tuple[float, float]:
    """The least strength of a complex as sharp as this frame's wave, and the best odds that it can have."""
    is_sharp = waves[CURVATURE, frame] > _SHARP * waves[STRENGTH, frame]
    return (_WEAKEST_SHARP, _SUREST) if is_sharp else (_WEAKEST_BLUNT, _SUREST_IF_BLUNT)


@kernel
def _log_odds(waves: Floats, count: int) -> tuple[Floats, Floats]:
    qrs, noise = np.full(count, -_SUREST, np.float32), np.empty(count, np.float32)
    for k in range(count):
        frame = _FRAMES_BEFORE + k
        strength = waves[STRENGTH, frame]
        noise[k] = _SUREST * (waves[ACTIVITY, frame] / _NOISY_ACTIVITY - 1)
        least, surest = _limits(waves, frame)
        if strength > (least + _OVER_ACTIVITY * waves[ACTIVITY, frame]) / 3:
            odds = _ODDS_PER_LOG * np.log(strength / _threshold(waves, frame, least))
            # The limit is approached and never reached, so the best frame stays the best.
            qrs[k] = (surest * np.tanh(odds / surest) if odds > 0 else odds) - 2 * max(noise[k], 0)
    return qrs, noise


class QrsRules:
    """Stands in for the QRS network."""

    before, after = FRAME * _FRAMES_BEFORE, FRAME * _FRAMES_AFTER  # slopes that a frame needs around its own

    def __call__(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """For each frame: log odds of a QRS, log odds that the signal is unreadable, each lead's share."""
        waves, shares = _join_leads(slopes)
        count = waves.shape[1] - _FRAMES_BEFORE - _FRAMES_AFTER
        return *_log_odds(waves, count), shares[:, _FRAMES_BEFORE : _FRAMES_BEFORE + count]

    def strengths_and_thresholds(self, slopes: Floats) -> tuple[Floats, Floats]:
        """For the same frames: the two numbers whose ratio gives the odds of a QRS."""
        waves, _ = _join_leads(slopes)
        frames = range(_FRAMES_BEFORE, waves.shape[1] - _FRAMES_AFTER)
        thresholds = [_threshold(waves, frame, _limits(waves, frame)[0]) for frame in frames]
        return waves[STRENGTH, frames.start : frames.stop], np.array(thresholds, np.float32)
