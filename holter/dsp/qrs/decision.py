"""The detector's decision rules: from the network's log odds in each frame to beats and noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.dsp.qrs.lead_off import SHORTEST_HOPS
from holter.dsp.qrs.network import FRAME
from holter.dsp.qrs.slopes import FLAT_COUNTS, HOP
from holter.jit import kernel
from holter.model.stream import Floats

FRAMES_PER_HOP = HOP // FRAME
LOOK_AROUND = 6  # frames: a beat is the best within 160 ms, and is scored with its neighbours
QRS_ODDS, NOISE_ODDS, LOST, FIRST_SHARE = range(4)  # rows of the frame buffer

_NOISE_BEGINS, _NOISE_ENDS = 2.0, -1.0  # log odds, averaged over about a second
_NOISE_SMOOTHING = 0.04
_SURE, _LOUDEST = 4.0, 6.0  # log odds
# Under this share of a usual beat's slope, a trace is asystole and not noise, and a wave is
# a P wave unless its shape is beyond doubt.
_FAINT, _FAINT_ODDS = 0.15, 3.0  # the odds asked for double as the slope falls to nothing
_SATURATING = 15  # times a usual beat's slope, in every lead: an electrode is being pulled
_SMALLEST_BEAT_COUNTS = 20  # stands in for the usual beat until one is seen
_LONGEST_DIASTOLE = 94  # frames: 3 s
# Slopes this steep for most of so long a wait are flutter or artefact, which must not pass for a pause.
_ACTIVE_SLOPE, _ACTIVE_SHARE, _ACTIVE_FRAMES = 0.3, 0.75, 56
_INTERVALS = 8
_RHYTHM_TOLERANCE, _RHYTHM_WEIGHT = 0.12, 1.0
_LEAST_SIMILARITY, _EVEN_SIMILARITY, _LATE_SIMILARITY = 0.1, 0.13, 0.2

STATE = np.dtype(
    [
        ("last_beat", np.float64),
        ("unbroken", np.bool_),  # all was readable since the last beat
        ("in_contact", np.bool_),  # nothing but gaps was unreadable since then
        ("silent_frames", np.int64),
        ("steep_frames", np.int64),  # since the last beat, while all was readable
        ("active", np.bool_),
        ("noise_odds", np.float64),
        ("noise_since", np.int64),  # -1 outside noise
        ("clean_until", np.int64),
        ("flat_frames", np.int64),
        ("noisy_until", np.int64),
        ("least_slope", np.float64),
        ("greatest_slope", np.float64),
        ("beats", np.int64),
        ("intervals", np.float64, _INTERVALS),
    ],
    align=True,
)


@kernel
def _score(odds: Floats, at: int) -> float:
    return 0.5 * float(odds[at]) + 0.25 * float(odds[at - 1] + odds[at + 1])


@kernel
def _is_best(odds: Floats, at: int) -> bool:
    score = _score(odds, at)
    for step in range(1, LOOK_AROUND):
        if _score(odds, at - step) >= score or _score(odds, at + step) > score:
            return False
    return True


@kernel
def _centre(odds: Floats, at: int) -> float:
    """Frames from `at` to the middle of the plateau that it lies on."""
    moment = mass = 0.0
    for step in range(-2, 3):
        weight = max(0.0, float(odds[at + step]) + 6)
        moment, mass = moment + step * weight, mass + weight
    return moment / mass


@kernel
def _rhythm_odds(intervals: NDArray[np.float64], interval: float) -> float:
    """What the rhythm says of a doubtful beat: much for it when on time, a little against it when early."""
    if intervals[-1] == 0:
        return 0.0
    similarity = mean = 0.0
    for earlier in intervals:
        mean += earlier / len(intervals)
        similarity += 1 / (1 + ((interval / earlier - 1) / _RHYTHM_TOLERANCE) ** 2) / len(intervals)
    if interval > mean:
        similarity = max(similarity, _LATE_SIMILARITY)
    return float(_RHYTHM_WEIGHT * np.log((similarity + _LEAST_SIMILARITY) / _EVEN_SIMILARITY))


@kernel
def _compare_slopes(state: Any, peaks: Floats, hop: int, beat_peaks: Floats) -> None:
    """Sets the least and greatest slope of any lead that is not flat, as shares of a usual beat's."""
    least, greatest = np.inf, 0.0
    for lead in range(len(peaks)):
        peak, usual = float(peaks[lead, hop]), float(beat_peaks[lead])
        if peak > FLAT_COUNTS:
            share = peak / usual if usual else min(1.0, peak / _SMALLEST_BEAT_COUNTS)
            least, greatest = min(least, share), max(greatest, share)
    state["least_slope"], state["greatest_slope"] = least if greatest else 0.0, greatest


@kernel
def _remember_slopes(peaks: Floats, hop: int, beat_peaks: Floats) -> None:
    """One huge artefact must not make the beats after it look faint, so the memory rises slowly."""
    for lead in range(len(peaks)):
        usual, peak = beat_peaks[lead], peaks[lead, hop]
        if peak > (FLAT_COUNTS if usual else _FAINT * _SMALLEST_BEAT_COUNTS):
            beat_peaks[lead] = peak if usual == 0 else 0.8 * usual + 0.2 * min(peak, 3 * usual)


@kernel
def _noise_odds(state: Any, network_odds: float) -> float:
    """A flat trace after a beat is asystole. After an artefact, or from the start, it is a loose lead."""
    if state["least_slope"] >= _FAINT:
        state["silent_frames"] = 0
        return _LOUDEST if state["least_slope"] > _SATURATING else network_odds
    state["silent_frames"] += 1
    if state["in_contact"]:
        return -_SURE
    return _LOUDEST if state["noise_since"] >= 0 or state["silent_frames"] > _LONGEST_DIASTOLE else 0.0


@kernel
def _watch_noise(state: Any, frame: int, odds: float) -> None:
    state["noise_odds"] += _NOISE_SMOOTHING * (min(max(odds, -_SURE), _LOUDEST) - state["noise_odds"])
    if odds < 0:
        state["clean_until"] = frame + 1
    else:
        state["noisy_until"] = frame + 1
    if state["noise_since"] < 0 and state["noise_odds"] > _NOISE_BEGINS:
        state["noise_since"] = max(
            0 if state["active"] else state["clean_until"], int(state["last_beat"]) + LOOK_AROUND
        )


@kernel
def _watch_activity(state: Any, frame: int) -> None:
    state["steep_frames"] += state["least_slope"] > _ACTIVE_SLOPE
    waited = frame - state["last_beat"]
    state["active"] = (
        state["unbroken"] and waited > _ACTIVE_FRAMES and state["steep_frames"] > _ACTIVE_SHARE * waited
    )


@kernel
def _weigh(state: Any, score: float, time: float) -> float:
    if state["least_slope"] > _SATURATING:
        return -_SURE
    if state["greatest_slope"] < _FAINT and state["beats"]:
        return score - _FAINT_ODDS * (2 - float(state["greatest_slope"]) / _FAINT)
    if score < _SURE and state["unbroken"]:
        return score + _rhythm_odds(state["intervals"], time - state["last_beat"])
    return score


@kernel
def _accept(state: Any, time: float) -> None:
    if state["unbroken"]:
        state["intervals"][state["beats"] % _INTERVALS] = time - state["last_beat"]
        state["beats"] += 1
    state["last_beat"], state["unbroken"], state["in_contact"] = time, True, True
    state["steep_frames"] = 0


@kernel
def decide(
    frames: Floats,
    frames_from: int,
    peaks: Floats,
    peaks_from: int,
    first: int,
    stop: int,
    states: NDArray[np.void],
    beat_peaks: Floats,
) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.int64]]:
    """Beat times in frames, whether all was readable since the beat before, and the noise that ended."""
    state, odds = states[0], frames[QRS_ODDS]
    times, unbroken = np.empty(stop - first), np.empty(stop - first, np.bool_)
    noises = np.empty((stop - first, 2), np.int64)
    beat_count = noise_count = 0
    for frame in range(first, stop):
        at, hop = frame - frames_from, frame // FRAMES_PER_HOP - peaks_from
        if frame % FRAMES_PER_HOP == 0:
            _compare_slopes(state, peaks, hop, beat_peaks)
        state["flat_frames"] = state["flat_frames"] + 1 if state["greatest_slope"] == 0 else 0
        lost, off = frames[LOST, at] > 0, state["flat_frames"] >= SHORTEST_HOPS * FRAMES_PER_HOP
        _watch_activity(state, frame)
        _watch_noise(state, frame, -_SURE if lost or off else _noise_odds(state, frames[NOISE_ODDS, at]))
        candidate = not (lost or state["flat_frames"]) and odds[at] > -_SURE and _is_best(odds, at)
        time = frame + _centre(odds, at) if candidate else 0.0
        score = _weigh(state, _score(odds, at), time) if candidate else -_SURE
        if candidate and _score(odds, at) > _SURE:
            _remember_slopes(peaks, hop, beat_peaks)
        if state["noise_since"] >= 0 and (lost or off or score > _SURE or state["noise_odds"] < _NOISE_ENDS):
            noises[noise_count, 0] = state["noise_since"]
            noises[noise_count, 1] = min(state["noisy_until"], frame - LOOK_AROUND * (not lost))
            noise_count += noises[noise_count, 1] > noises[noise_count, 0]
            state["noise_since"], state["noise_odds"] = -1, _NOISE_ENDS
        if off or state["noise_since"] >= 0 or state["least_slope"] > _SATURATING:
            state["unbroken"] = state["in_contact"] = False
        elif lost:
            state["unbroken"] = False
        elif score > 0:
            if state["active"]:
                noises[noise_count, 0] = int(state["last_beat"]) + LOOK_AROUND
                noises[noise_count, 1] = frame - LOOK_AROUND
                noise_count, state["unbroken"] = noise_count + 1, False
            times[beat_count], unbroken[beat_count] = time, state["unbroken"]
            beat_count += 1
            _accept(state, time)
    return times[:beat_count], unbroken[:beat_count], noises[:noise_count]
