"""Finds where a lead's ST level leaves the patient's own. See docs/internals/st-and-qt.md."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from holter.model import spans
from holter.model.beats import Averages
from holter.model.episodes import Episode
from holter.model.stream import StreamInfo

_OTHER_RHYTHMS = ("vf", "vt", "slow_v_run", "svt", "flutter", "av_block_2", "av_block_3")
_LEAST_RHYTHM_S = 10  # a shorter run leaves the average beat as it was, and ischaemia may be its cause
_RECOVERY_S = 60  # of the ST level, from another rhythm's rate
_OPENING_WINDOWS = 3
_MEDIAN_REACH, _MEDIAN_EVERY = 480, 20  # windows: four hours each way, taken every ten minutes
_DRIFT_UV_PER_H = 60
_HOUR = 120  # windows
_LONGEST_BREAK_S = 60  # without a measurement, inside one episode
_LEAST_HEIGHT_CHANGE, _LEAST_WIDTH_CHANGE_S = 0.2, 0.03  # of the QRS complex, at a step
_QRS_PER_ST = 2  # a new posture or conduction moves the QRS more than the ST level; ischaemia does not
_ST_OF_BLOCK = 0.25  # of the QRS height, at most. A larger shift can itself move the measured J point

Doubles = NDArray[np.float64]


def st_episodes(
    averages: Averages,
    info: StreamInfo,
    st_shift_uv: float = 100,
    st_min_s: float = 60,
    rhythms: Sequence[Episode] = (),
) -> list[Episode]:
    """`averages` are a BeatAverager's rows in order, and `info` is what it was given."""
    lasting = [e for e in rhythms if e.stop - e.start >= _LEAST_RHYTHM_S * info.rate_hz]
    recovery = round(_RECOVERY_S * info.rate_hz)
    others = spans.merged(replace(e, stop=e.stop + recovery) for e in lasting if e.kind in _OTHER_RHYTHMS)
    clear = others[:, 0].searchsorted(averages["stop"]) == others[:, 1].searchsorted(
        averages["start"], "right"
    )
    af_edges = spans.merged(e for e in lasting if e.kind == "af").ravel()
    episodes: list[Episode] = []
    for lead, channel in enumerate(info.channels):
        rows = averages[clear & ~np.isnan(averages["st"][:, lead])]
        if channel.unit != "mV" or not len(rows):
            continue
        levels_uv = 1000 * rows["st"][:, lead].astype(float)
        steps = _steps(rows, lead, info.rate_hz, st_shift_uv)
        restarts = {0, len(rows), *steps, *(rows["start"] + rows["stop"]).searchsorted(2 * af_edges).tolist()}
        shifts_uv = np.concatenate(
            [
                _shifts_uv(levels_uv[a:b], rows["start"][a:b] / info.rate_hz, st_shift_uv)
                for a, b in pairwise(sorted(restarts))
            ]
        )
        for run, peak_uv in _held(rows, shifts_uv, info.rate_hz, st_shift_uv, st_min_s):
            span = int(rows["start"][run][0]), int(rows["stop"][run][-1])
            detail = f"{channel.name}: {'elevation' if peak_uv > 0 else 'depression'}, peak {peak_uv:+.0f} µV"
            episodes.append(Episode("st", *span, detail, lead=channel.name, shift_uv=peak_uv))
    return sorted(episodes, key=lambda episode: (episode.start, episode.stop))


def _steps(rows: Averages, lead: int, rate_hz: float, st_shift_uv: float) -> list[int]:
    """The windows at which the ST level jumps together with the QRS complex's height or width."""
    levels_uv, outlines_uv = 1000 * rows["st"][:, lead], 1000 * rows["outline"][:, lead]
    peaks_uv = outlines_uv.max(axis=1).clip(min=0), outlines_uv.min(axis=1).clip(max=0)
    padded = np.pad((levels_uv, *peaks_uv, rows["qrs_samples"] / rate_hz), ((0, 0), (1, 1)), "edge")
    # A median of three keeps a step sharp, and drops a single odd window.
    series = np.median((padded[:, :-2], padded[:, 1:-1], padded[:, 2:]), axis=0)
    changes = series[:, 2:] - series[:, :-2]  # the window between may hold both shapes
    st_uv, sizes_uv = changes[0], series[1] - series[2]
    heights_uv = np.maximum(sizes_uv[2:], sizes_uv[:-2])
    # An injury current takes the complex's peaks along with the ST segment.
    qrs_uv = np.abs(changes[1:3] - changes[1:3].clip(st_uv.clip(max=0), st_uv.clip(min=0))).sum(axis=0)
    reshaped = qrs_uv >= np.maximum(_LEAST_HEIGHT_CHANGE * heights_uv, _QRS_PER_ST * np.abs(st_uv))
    reshaped |= (np.abs(changes[3]) >= _LEAST_WIDTH_CHANGE_S) & (np.abs(st_uv) <= _ST_OF_BLOCK * heights_uv)
    jumps_uv = np.abs(np.diff(levels_uv))
    return [
        first + 1 + int(jumps_uv[first : first + 2].argmax())
        for first in np.flatnonzero(reshaped & (np.abs(st_uv) >= st_shift_uv / 2)).tolist()
    ]


def _shifts_uv(levels_uv: Doubles, times_s: Doubles, st_shift_uv: float) -> Doubles:
    """From a reference that creeps after the running median, but waits through a shift, however long."""
    knots = range(0, len(levels_uv), _MEDIAN_EVERY)
    medians_uv = [float(np.median(levels_uv[max(k - _MEDIAN_REACH, 0) : k + _MEDIAN_REACH])) for k in knots]
    usual_uv = np.interp(np.arange(len(levels_uv)), knots, medians_uv)
    creeps_uv = np.diff(times_s, prepend=times_s[0]) * _DRIFT_UV_PER_H / 3600
    reference_uv, shifts_uv, held_uv = _first_level_uv(levels_uv, medians_uv[0], st_shift_uv), [], 0.0
    for level_uv, median_uv, creep_uv in np.column_stack((levels_uv, usual_uv, creeps_uv)).tolist():
        shift_uv = level_uv - reference_uv
        if abs(shift_uv) >= st_shift_uv:
            held_uv = shift_uv
        elif shift_uv * held_uv <= 0 or abs(shift_uv) < st_shift_uv / 2:
            # The median looks ahead, so it is followed only as far as the level has gone.
            held_uv, towards_uv = 0, sorted((0, shift_uv, median_uv - reference_uv))[1]
            reference_uv += max(-creep_uv, min(towards_uv, creep_uv))
        shifts_uv.append(shift_uv)
    return np.array(shifts_uv)


def _first_level_uv(levels_uv: Doubles, usual_uv: float, st_shift_uv: float) -> float:
    """The usual one, unless the levels open at another that is nearer the PR segment's."""
    opening_uv = float(np.median(levels_uv[:_OPENING_WINDOWS]))
    return min(usual_uv, opening_uv, key=abs) if abs(usual_uv - opening_uv) >= st_shift_uv / 2 else usual_uv


def _held(
    rows: Averages, shifts_uv: Doubles, rate_hz: float, st_shift_uv: float, st_min_s: float
) -> Iterator[tuple[slice, float]]:
    """The windows of each episode, and its peak."""
    broken = rows["start"][1:] - rows["stop"][:-1] > _LONGEST_BREAK_S * rate_hz
    lengths_s = (rows["stop"] - rows["start"]) / rate_hz
    for sign in (1, -1):
        sizes_uv = sign * shifts_uv
        cores = [
            a
            for a, b in spans.runs(sizes_uv >= st_shift_uv, broken)
            if lengths_s[a:b].sum() >= st_min_s and not _is_drift(sizes_uv, a, b, st_shift_uv)
        ]
        for first, stop in spans.runs(sizes_uv >= st_shift_uv / 2, broken):
            if any(first <= core < stop for core in cores):
                yield slice(first, stop), float(sign * sizes_uv[first:stop].max())


def _is_drift(sizes_uv: Doubles, first: int, stop: int, st_shift_uv: float) -> bool:
    """A modest shift that hardly stands out from the hour before it, or from the hour after it."""
    around = sizes_uv[max(first - _HOUR, 0) : first], sizes_uv[stop : stop + _HOUR]
    stands_out = any(len(sizes) and np.median(sizes) < st_shift_uv / 2 for sizes in around)
    return not stands_out and bool(sizes_uv[first:stop].max() < 2 * st_shift_uv)
