"""Reads the spikes as a pacemaker's cycles: which chamber each paced, and what its timer did."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from holter.dsp.pacing.matcher import LONGEST_AV_S
from holter.model.beats import ABSENT, Spikes
from holter.model.packed_beats import AnyBeats

Flags = NDArray[np.bool_]
Seconds = NDArray[np.float64]

SAME_INTERVAL = 0.02  # rate response changes the interval by less from one cycle to the next
_SHORTEST_AV_S = 0.085  # spikes closer than this pace the two ventricles
_SAME_AV_S = 0.035
_SENSED_BY_S = 0.15  # from the QRS onset; a spike that is due sooner is a pseudo-fusion
_BLIND_S = 0.35  # after its own spike, a pacemaker ignores what it senses
_SAME_ESCAPE_S = 0.1
EARLY = 0.8  # of the interval
_STEADY_CYCLES = 3
_LONGEST_INTERVAL_S = 1.55  # 40 a minute; any longer is a lost spike
_LONGEST_TRAIN_S = 3.0


@dataclass(frozen=True, eq=False)
class Cycles:
    """A row for each lone spike, or pair of an atrial and a ventricular one."""

    first: Spikes
    last: Spikes  # the same, unless it is a pair
    beat: NDArray[np.intp]  # the next to end; one past the last if there is none
    ahead_s: Seconds  # of that beat's onset, by the last spike
    before: NDArray[np.intp]  # the last beat to end before the first spike; -1 if there is none
    paces_atrium: Flags  # and the beat follows from it
    paces_ventricle: Flags
    span_s: Seconds  # since the cycle before; NaN for the first
    # From the last beat of the heart's own in that span, if the pacemaker should have sensed it, to the
    # moment at which this cycle's beat was due. NaN if there is none.
    escape_s: Seconds
    is_plain: Flags  # the span holds no beat of the heart's own

    @property
    def marches(self) -> Flags:
        """The spikes keep their interval while a beat falls early in it, so the beat did not reset them."""
        waited_s = np.where(self.is_plain, self.span_s, self.escape_s)
        steady = np.abs(np.diff(self.span_s)) <= SAME_INTERVAL * self.span_s[1:]
        unmoved = steady & ~(np.abs(np.diff(waited_s)) <= _SAME_ESCAPE_S)
        return _either_side(unmoved)[: len(waited_s)] & (self.escape_s < EARLY * self.span_s)

    @property
    def lower_interval_s(self) -> float | None:
        """The longest at which the pacemaker ran steadily by its own timer."""
        by_timer = (self.is_plain | self.marches) & (self.span_s <= _LONGEST_INTERVAL_S)
        if not len(steady_s := _steady(np.where(by_timer, self.span_s, np.nan))):
            return None
        return float(np.median(steady_s[steady_s >= steady_s.max() * (1 - SAME_INTERVAL)]))

    @property
    def show_a_pacemaker(self) -> bool:
        """A few stray spikes are interference."""
        paced = np.count_nonzero(self.paces_atrium | self.paces_ventricle)
        return bool(paced >= _STEADY_CYCLES or (_steady(self.span_s) <= _LONGEST_TRAIN_S).any())


def read_cycles(beats: AnyBeats, spikes: Spikes, rate_hz: float) -> Cycles:
    beats = beats if len(spikes) else beats[:0]  # their columns would be worked out for nothing
    first, last = _paired(spikes, beats, rate_hz)
    first_s, last_s, is_pair = first["pace"] / rate_hz, last["pace"] / rate_hz, first["pace"] != last["pace"]
    # The extra row stands for no beat, at either end.
    onsets_s, labels = np.append(beats["qrs_on"] / rate_hz, np.nan), np.append(beats["label"], "")
    beat, before = (np.searchsorted(beats["qrs_off"], each["pace"]) for each in (last, first))
    before -= 1
    ahead_s = onsets_s[beat] - last_s
    own_spikes_s = np.append(beats["pace"], ABSENT)[beat] / rate_hz
    paces_ventricle = (labels[beat] == "P") & (np.abs(own_spikes_s - last_s) < _SHORTEST_AV_S)
    may_conduct = np.isin(labels[beat], ("N", "S")) & (ahead_s <= LONGEST_AV_S)
    is_lone_atrial = _keeps_its_delay(np.where(may_conduct & ~is_pair, ahead_s, np.nan), ~paces_ventricle)
    paces_atrium = is_lone_atrial | (is_pair & (ahead_s <= LONGEST_AV_S))

    due_s = np.where(may_conduct & ~paces_ventricle, np.fmax(onsets_s[beat], last_s), last_s)
    earlier_s = np.append(-np.inf, last_s[:-1])[: len(last_s)]
    is_plain = ~(onsets_s[before] > earlier_s + _BLIND_S)
    is_seen = np.isin(labels[before], ("N", "S", "V", "F")) & (first_s - onsets_s[before] > _SENSED_BY_S)
    if is_lone_atrial.any() and not (paces_ventricle | is_pair).any():
        is_seen &= np.isin(labels[before], ("N", "S"))  # an atrial lead cannot sense a ventricular beat
    escape_s = np.where(is_seen & ~is_plain, due_s - onsets_s[before], np.nan)
    # A pair's second spike keeps time with a lone ventricular one, and its first with a lone atrial one.
    is_atrial = is_pair | is_lone_atrial
    by_atrium = is_atrial & np.roll(is_atrial, 1)
    span_s = np.where(by_atrium, np.diff(first_s, prepend=np.nan), np.diff(last_s, prepend=np.nan))
    return Cycles(
        first, last, beat, ahead_s, before, paces_atrium, paces_ventricle, span_s, escape_s, is_plain
    )


def _paired(spikes: Spikes, beats: AnyBeats, rate_hz: float) -> tuple[Spikes, Spikes]:
    spikes = spikes[np.diff(spikes["pace"], prepend=-np.inf) >= _SHORTEST_AV_S * rate_hz]
    captured = np.isin(spikes["pace"], beats["pace"][beats["label"] == "P"])
    opens = (np.diff(spikes["pace"], append=np.inf) <= LONGEST_AV_S * rate_hz) & ~captured
    opens[1:] &= ~opens[:-1]
    firsts = np.flatnonzero(~np.roll(opens, 1))
    return spikes[firsts], spikes[firsts + opens[firsts]]


def _keeps_its_delay(ahead_s: Seconds, among: Flags) -> Flags:
    """An atrial spike leads its beat as far as a neighbour does. One that fell there by chance does not."""
    delays_s = np.where(ahead_s > _SHORTEST_AV_S, ahead_s, np.nan)[among]
    same, kept = np.zeros(len(delays_s), np.bool_), np.zeros(len(ahead_s), np.bool_)
    for lag in (1, 2):
        matches = np.abs(delays_s[lag:] - delays_s[:-lag]) <= _SAME_AV_S
        same[lag:] |= matches
        same[:-lag] |= matches
    kept[among] = same
    return kept


def _either_side(between: Flags) -> Flags:
    return np.asarray(np.append(between, False) | np.append(False, between))


def _steady(intervals_s: Seconds) -> Seconds:
    """The mean of each few in a row that are the same."""
    if len(intervals_s) < _STEADY_CYCLES:
        return intervals_s[:0]
    rows = sliding_window_view(intervals_s, _STEADY_CYCLES)
    return np.asarray(rows[np.ptp(rows, axis=1) <= SAME_INTERVAL * rows[:, 0]].mean(axis=1))
