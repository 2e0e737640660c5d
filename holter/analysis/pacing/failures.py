"""Failure to capture, to sense and to pace."""

from collections.abc import Sequence

import numpy as np

from holter.analysis.pacing.cycles import EARLY, SAME_INTERVAL, Cycles, Flags
from holter.dsp.pacing.matcher import LONGEST_AV_S
from holter.model import spans
from holter.model.beats import ABSENT, Samples
from holter.model.episodes import Episode, is_unreadable
from holter.model.packed_beats import AnyBeats
from holter.model.wording import counted

_REFRACTORY_S = 0.5  # from the QRS onset, or to the end of the T wave if that is later
_LATEST_CAPTURE_S = 0.12
_P_WAVE_S = 0.15  # from an atrial spike
_UPPER_INTERVAL_S = 0.32  # no pacemaker follows a beat that it sensed sooner than this
_SAME_SPELL_S = 5.0
_SEARCH = 1.25  # after a paced beat, a pacemaker may wait this many intervals for one of the heart's own
_HYSTERESIS_BPM, _SLOWEST_BPM = 20, 35  # after a sensed beat, it may wait for a rate this much lower
_SHORTEST_LIMIT_S = 1.25  # the lowest rate that was seen may be above the one that is set
_SENSING_DELAY_S = 0.08  # from the QRS onset
_UNSEEN_S = 0.3  # a beat this near to the end may not have been found


def failures(
    cycles: Cycles,
    beats: AnyBeats,
    others: Sequence[Episode],
    stop: int,
    rate_hz: float,
    lower_s: float | None,
) -> list[Episode]:
    """`others` say where the signal could not be read, and where the ventricles could not be paced."""
    stop -= round(_UNSEEN_S * rate_hz)
    unread = [e for e in others if is_unreadable(e) or e.kind == "vf"]
    # A trace that is flat but for the spikes has not lost its electrodes.
    excused = [*(e for e in unread if e.kind != "lead_off"), *(e for e in others if e.kind == "vt")]
    reach = round(LONGEST_AV_S * rate_hz)
    lost = [e for e in _not_captured(cycles, beats, rate_hz) if e.start + reach <= stop]
    found = [
        *_outside(lost, excused, reach),
        *_spells(_outside(_not_sensed(cycles, beats, rate_hz, lower_s), unread, reach), rate_hz),
    ]
    if lower_s and len(beats):
        found += _outside(_not_paced(cycles, beats, stop, rate_hz, lower_s), unread, 0)
    return found


def _not_captured(cycles: Cycles, beats: AnyBeats, rate_hz: float) -> list[Episode]:
    at = cycles.last["pace"]
    recovered = np.maximum(beats["qrs_on"] + round(_REFRACTORY_S * rate_hz), beats["t_off"])
    is_excitable = at > np.append(recovered, ABSENT)[cycles.beat - 1]
    # A beat that comes a little late was conducted from the atrium, unless the spike is surely ventricular.
    is_pair = cycles.first["pace"] != at
    p_waves = np.append(beats["p"], ABSENT)[cycles.beat]
    makes_p_wave = (at < p_waves) & (p_waves < at + _P_WAVE_S * rate_hz)
    only_ventricle = cycles.paces_ventricle.any() and not cycles.paces_atrium.any()
    latest_s = np.where(is_pair | (only_ventricle & ~makes_p_wave), _LATEST_CAPTURE_S, LONGEST_AV_S)
    failed = is_excitable & ~cycles.paces_ventricle & ~(cycles.ahead_s <= latest_s)
    waits_s = np.diff(beats["sample"], prepend=np.nan, append=np.nan)[cycles.beat[failed]] / rate_hz
    return [
        Episode("pace_no_beat", on, off + 1, "" if np.isnan(wait_s) else f"no beat for {wait_s:.2f} s")
        for (on, _, off), wait_s in zip(cycles.last[failed].tolist(), waits_s, strict=True)
    ]


def _not_sensed(cycles: Cycles, beats: AnyBeats, rate_hz: float, lower_s: float | None) -> list[Episode]:
    """An early spike alone proves nothing, as it may follow a P wave or the rate response."""
    failed: Flags = cycles.marches | (cycles.escape_s < _UPPER_INTERVAL_S)
    if lower_s:
        on_time = np.abs(cycles.span_s - lower_s) <= SAME_INTERVAL * lower_s
        failed |= on_time & (cycles.escape_s < EARLY * lower_s)
    ends = zip(
        beats["qrs_on"][cycles.before[failed]].tolist(), cycles.last["pace_off"][failed].tolist(), strict=True
    )
    return [Episode("pace_no_sense", start, end + 1) for start, end in ends]


def _spells(unsensed: list[Episode], rate_hz: float) -> list[Episode]:
    groups: list[list[Episode]] = []
    for each in unsensed:
        if groups and each.start - groups[-1][-1].stop <= _SAME_SPELL_S * rate_hz:
            groups[-1].append(each)
        else:
            groups.append([each])
    return [
        Episode(
            first.kind,
            first.start,
            group[-1].stop,
            f"{counted(len(group), 'beat')} not sensed",
            beats=len(group),
        )
        for group in groups
        for first in group[:1]
    ]


def _not_paced(cycles: Cycles, beats: AnyBeats, stop: int, rate_hz: float, lower_s: float) -> list[Episode]:
    """The pacemaker's timer starts at each spike, and at each beat that is not the work of one."""
    is_own = np.ones(len(beats) + 1, np.bool_)
    is_own[cycles.beat[cycles.paces_atrium | cycles.paces_ventricle]] = False
    own: Samples = beats["qrs_on"][is_own[:-1]]
    times = np.unique(np.concatenate((own, cycles.first["pace"], cycles.last["pace"])))
    times = np.append(times[times < stop], stop)
    after_paced_s = max(_SEARCH * lower_s, _SHORTEST_LIMIT_S)
    after_sensed_s = (
        max(60 / max(60 / lower_s - _HYSTERESIS_BPM, _SLOWEST_BPM), after_paced_s) + _SENSING_DELAY_S
    )
    # A pseudo-fusion's spike lies in a beat that may have been sensed.
    follows_own = np.isin(times, own) | np.isin(times, beats["pace"][is_own[:-1]])
    waits_s = np.diff(times) / rate_hz
    return [
        Episode(
            "pace_no_output",
            int(times[k]),
            int(times[k + 1]),
            f"{'at least ' * (k + 1 == len(waits_s))}{waits_s[k]:.2f} s, lower rate {60 / lower_s:.0f} bpm",
        )
        for k in np.flatnonzero(waits_s > np.where(follows_own[:-1], after_sensed_s, after_paced_s)).tolist()
    ]


def _outside(found: list[Episode], others: Sequence[Episode], reach: int) -> list[Episode]:
    covered = spans.merged(others)
    return [
        e
        for e in found
        if spans.outside(covered, e.start - reach, e.stop + reach) == [(e.start - reach, e.stop + reach)]
    ]
