"""Checks what the detector found against the trace: is there a heart, and could its beats be followed?"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from holter.analysis.result import Detection
from holter.analysis.ventricular.tachycardia import is_added
from holter.errors import HolterError
from holter.model import spans
from holter.model.beats import ABSENT
from holter.model.channels import is_plethysmogram, may_be_ecg
from holter.model.episodes import Episode, is_device_off, is_unreadable
from holter.model.packed_beats import AnyBeats
from holter.model.thresholds import DERIVATIVE, NETWORK
from holter.storage.signal import Signal, Values

_FASTEST_BPM = 300
_REFUSED_SHARE = 0.75
_BEYOND_DOUBT_BPM = 330
_FOLLOWED = 0.85  # the share of a fast rhythm's beats that must have been found
_LEAST_WINDOWS, _BRIDGED_WINDOWS = 2, 2

_GROUP, _MOST_GROUPS = 12, 100  # beats in a row that are compared, and places where that is tried
_HALF_BEAT_S, _HALF_QRS_S, _HIGHEST_HZ = 0.25, 0.08, 30
_ALIKE, _ROUGHLY_ALIKE = 0.93, 0.75  # correlations
# More is asked of the derivative method's beats, as it takes the sway of walking for a heart.
_STANDS_OUT = {NETWORK: 2.2, DERIVATIVE: 2.6}  # a QRS complex's slope, over the median around it
_FAST_SHARE = {NETWORK: 0.5, DERIVATIVE: 0.9}  # of a tachycardia's intervals
_STANDS_CLEAR = 5
_CLEAR_SHARE = 0.4
_RETURNS = 0.2  # its lesser slope, up or down, over its greater: a step has only one
_LONGEST_RR_S, _TACHYCARDIA_RR_S = 2.5, 0.5
_VF_WINDOW_S, _VF_BAND_HZ, _VF_SHARE, _LEAST_VF_MV = 4, (2.4, 10), 0.55, 0.1

_log = logging.getLogger(__name__)


def too_fast(windows: Sequence[tuple[int, int, float]], found: Detection, signal: Signal) -> list[Episode]:
    """The stretches of a `FastRhythmFinder`'s windows, unless a human rate was followed beat by beat.

    If they are most of the input, it is refused.
    """
    runs: list[list[tuple[int, int, float]]] = []
    for start, stop, bpm in windows if any(map(may_be_ecg, signal.channels)) else ():
        if not runs or found.start + start - runs[-1][-1][1] > _BRIDGED_WINDOWS * (stop - start):
            runs.append([])
        runs[-1].append((found.start + start, found.start + stop, bpm))
    stretches, samples = [], found.stop - found.start
    for run in runs:
        start, stop, size = run[0][0], run[-1][1], run[0][1] - run[0][0]
        bpm = float(np.median([bpm for _, _, bpm in run]))
        found_bpm = (
            np.ptp(found.beats["sample"].searchsorted((start, stop))) * 60 * signal.rate_hz / (stop - start)
        )
        lasts = len(run) >= _LEAST_WINDOWS or samples < (_LEAST_WINDOWS + 1) * size
        if lasts and (bpm > _BEYOND_DOUBT_BPM or found_bpm < _FOLLOWED * bpm):
            # It began and ended somewhere in the windows on either side.
            start, stop = (
                max(start - size, found.start),
                found.stop if stop + 2 * size > found.stop else stop + size,
            )
            stretches.append(Episode("noise", start, stop, "too fast to follow", rate_bpm=bpm))
    if sum(stretch.stop - stretch.start for stretch in stretches) > _REFUSED_SHARE * samples:
        raise _refusal(stretches, signal)
    return stretches


def checked(found: Detection, fast: Sequence[Episode], signal: Signal) -> Detection:
    """Without a heart in it, nothing is left but what is known of the samples, and the rest is noise."""
    if all(map(is_plethysmogram, signal.channels)):
        _log.warning("%s is a pulse wave, so its labels and findings mean nothing", signal.channels[0].name)
    if _has_heart(signal, found.start, found.stop, found.beats, found.episodes, found.delineator):
        return found
    if fast:
        raise _refusal(fast, signal)
    kept = [episode for episode in found.episodes if episode.kind not in ("noise", "vf")]
    absent = spans.merged(filter(is_unreadable, [*kept, *filter(is_device_off, signal.events)]))
    noise = [
        Episode("noise", *span, "no heartbeat found")
        for span in spans.outside(absent, found.start, found.stop)
    ]
    if len(found.beats) or sum(e.stop - e.start for e in noise) > _LONGEST_RR_S * signal.rate_hz:
        names = ", ".join(channel.name for channel in signal.channels)
        _log.warning("no heartbeat was found in %s; check the electrodes, --leads and --rate", names)
    return replace(
        found,
        episodes=(*kept, *noise),
        beats=found.beats[:0],
        in_af=found.in_af[:0],
        averages=found.averages[:0],
        p_waves=found.p_waves[:0],
    )


def _refusal(stretches: Sequence[Episode], signal: Signal) -> HolterError:
    bpm = max(stretches, key=lambda stretch: stretch.stop - stretch.start).rate_bpm or 0
    return HolterError(
        f"the heart beats at about {round(bpm, -1):.0f} bpm in narrow complexes, and Holter follows only "
        f"human heart rates, up to {_FASTEST_BPM} bpm; check that the sample rate is {signal.rate_hz:g} Hz "
        "(--rate), or use a tool for small animals"
    )


def _has_heart(
    signal: Signal, start: int, stop: int, beats: AnyBeats, episodes: Sequence[Episode], delineator: str
) -> bool:
    """One convincing stretch is enough, so that asystole and VF keep their meaning."""
    added = is_added(beats)  # they repeat by their nature, so they are judged as VF is
    waves = [Episode("vt", *beats["sample"][[first, stop - 1]].tolist()) for first, stop in spans.runs(added)]
    beats = beats[~added] if waves else beats
    rr_samples = beats["rr_samples"]
    steady = rr_samples[(rr_samples != ABSENT) & (rr_samples < _LONGEST_RR_S * signal.rate_hz)]
    is_named_ecg = any(map(may_be_ecg, signal.channels))
    known = (*episodes, *signal.events)
    absent = spans.merged(e for e in known if is_unreadable(e) and e.kind != "noise")
    present = stop - start - spans.covered(absent, start, stop)
    # The waits before the first beat and after the last are most of a very short strip.
    is_filled = is_named_ecg and len(steady) and steady.sum() + 2 * steady.mean() > present / 2
    if is_named_ecg and len(beats) == 1 and present < _LONGEST_RR_S * signal.rate_hz:
        return True  # there is no room for a second beat to compare it with
    groups = max(1, len(beats) // _GROUP)
    for index in range(0, groups, 1 + groups // _MOST_GROUPS):
        group = beats[index * len(beats) // groups : (index + 1) * len(beats) // groups]
        if len(group) > 1 and _are_heartbeats(signal, group, bool(is_filled), delineator):
            return True
    return is_named_ecg and _is_fibrillation(signal, [*waves, *(e for e in episodes if e.kind == "vf")])


def _are_heartbeats(signal: Signal, beats: AnyBeats, is_filled: bool, delineator: str) -> bool:
    """Whether in some lead they repeat one shape. Less is asked of beats that fill the recording."""
    rr_samples = beats["rr_samples"][1:]
    stretch = np.append(0, np.cumsum(rr_samples == ABSENT))
    comparable = (stretch[:, None] == stretch) & ~np.eye(len(beats), dtype=bool)
    usual_rr, long_rr = np.quantile(rr_samples, (0.5, _FAST_SHARE[delineator]))
    is_fast = usual_rr > 0 and long_rr < _TACHYCARDIA_RR_S * signal.rate_hz  # VT may be a plain sine
    for slopes in _slopes(signal, beats["sample"]):
        middle, reach = slopes.shape[1] // 2, round(_HALF_QRS_S * signal.rate_hz)
        qrs, shapes = (slopes[:, middle - n * reach : middle + n * reach + 1] for n in (1, 2))
        up, down = qrs.max(axis=1), -qrs.min(axis=1)
        steepest, usual = np.maximum(up, down), np.median(np.abs(slopes), axis=1)
        returns = np.minimum(up, down) > _RETURNS * steepest
        shapes = shapes / np.linalg.norm(shapes, axis=1, keepdims=True).clip(1e-300)
        likeness = np.where(comparable, shapes @ shapes.T, 0).max(axis=1)
        alike = returns & (likeness > _ALIKE) & (is_fast | (steepest > _STANDS_OUT[delineator] * usual))
        clear = returns & (steepest > _STANDS_CLEAR * usual)
        if len(beats) >= _GROUP // 3:  # of fewer, each may have a shape of its own
            clear &= likeness > _ROUGHLY_ALIKE
        if alike.mean() >= 0.5 or (is_filled and (clear | alike).mean() >= _CLEAR_SHARE):
            return True
    return False


def _slopes(signal: Signal, samples: NDArray[np.int64]) -> Values:
    """(leads, beats, samples) around each beat, without hum."""
    half = round(_HALF_BEAT_S * signal.rate_hz)
    slopes = np.zeros((len(signal.channels), len(samples), 2 * half))
    for index, sample in enumerate(samples.tolist()):
        first = max(sample - half, 0)
        steps = np.nan_to_num(np.diff(signal.read(first, sample + half + 1), axis=0)).T
        slopes[:, index, first - sample + half :][:, : steps.shape[1]] = steps
    taps = np.hanning(2 * round(signal.rate_hz / _HIGHEST_HZ / 1.5) + 1)
    size = 2 * half + len(taps) - 1
    smooth = np.fft.irfft(np.fft.rfft(slopes, size) * np.fft.rfft(taps, size), size)
    return smooth[..., len(taps) - 1 : 2 * half]


def _is_fibrillation(signal: Signal, episodes: Sequence[Episode]) -> bool:
    """Whether in some lead they are mostly waves of VF's rate and size, which drift and EEG are not."""
    size = min(round(_VF_WINDOW_S * signal.rate_hz), signal.samples)
    starts = [min(at, signal.samples - size) for e in episodes for at in range(e.start, e.stop, size)]
    hz = np.fft.rfftfreq(size, 1 / signal.rate_hz)
    least = [_LEAST_VF_MV * (channel.unit == "mV") for channel in signal.channels]
    votes = []
    for start in starts[:: 1 + len(starts) // _MOST_GROUPS]:
        values = signal.read(start, start + size)
        values = np.nan_to_num(values - (np.fmax.reduce(values) + np.fmin.reduce(values)) / 2)
        power = np.abs(np.fft.rfft(values * np.hanning(size)[:, None], axis=0)) ** 2
        in_band = power[(_VF_BAND_HZ[0] <= hz) & (hz <= _VF_BAND_HZ[1])].sum(axis=0)
        is_rhythmic = in_band > _VF_SHARE * power[(hz >= 1) & (hz <= _HIGHEST_HZ)].sum(axis=0)
        votes.append(is_rhythmic & (np.ptp(values, axis=0) > least))
    return bool(votes) and bool(np.mean(votes, axis=0).max() >= 0.5)
