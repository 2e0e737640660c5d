"""Gives each beat its pacing spike, and the label P if the spike may have caused it."""

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import ABSENT, PACE_POINTS, SPIKE, Beats, Samples, Spikes

LONGEST_AV_S = 0.35  # an atrial spike may lead its QRS by this much
_CAPTURE_S = 0.08  # a spike further ahead of the QRS onset did not pace the ventricle
# What is left of a spike may pass for the QRS onset. One further in than this came too late: pseudo-fusion.
_INTO_QRS = 1 / 3
_FAST_S = 0.6
_SAME_LEAD_S = 0.025


def leads(spikes: Samples, beats: Beats, rate_hz: float) -> NDArray[np.bool_]:
    """Whether each spike comes just ahead of the beat in its row."""
    into, width = spikes - beats["qrs_on"], beats["qrs_off"] - beats["qrs_on"]
    return np.asarray((spikes != ABSENT) & (-_CAPTURE_S * rate_hz <= into) & (into <= _INTO_QRS * width))


class SpikeMatcher:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._longest_av = rate_hz, round(LONGEST_AV_S * rate_hz)
        self._waiting: Spikes = np.empty(0, SPIKE)
        self._was_fast, self._last_lead = False, np.nan  # of the last beat

    def push(self, spikes: Spikes, beats: Beats, settled: int) -> None:
        """Fill in `beats`. No later beat begins before `settled`."""
        if len(spikes) or len(self._waiting):
            self._match(np.concatenate((self._waiting, spikes)), beats, settled)
        if len(beats):
            self._label(beats)

    def _match(self, spikes: Spikes, beats: Beats, settled: int) -> None:
        following = np.searchsorted(beats["qrs_off"], spikes["pace"])
        is_ahead = following == len(beats)
        self._waiting = spikes[is_ahead & (spikes["pace"] + self._longest_av >= settled)]
        spikes, following = spikes[~is_ahead], following[~is_ahead]
        near = beats["qrs_on"][following] - spikes["pace"] <= self._longest_av
        # Of two spikes the later is kept, unless only the earlier leads the beat.
        for chosen in (near, leads(spikes["pace"], beats[following], self._rate_hz)):
            for point in PACE_POINTS:
                beats[point][following[chosen]] = spikes[point][chosen]

    def _label(self, beats: Beats) -> None:
        """In a fast rhythm many a spike falls near a complex by chance, but not twice running at one lead."""
        rr = beats["rr_samples"]
        if beats["pace"].max() == ABSENT:
            self._was_fast, self._last_lead = rr[-1] != ABSENT and rr[-1] < _FAST_S * self._rate_hz, np.nan
            return
        is_led = leads(beats["pace"], beats, self._rate_hz)
        lead = np.append(self._last_lead, np.where(is_led, beats["sample"] - beats["pace"], np.nan))
        is_fast = np.append(self._was_fast, (rr != ABSENT) & (rr < _FAST_S * self._rate_hz))
        repeats = np.abs(np.diff(lead)) <= _SAME_LEAD_S * self._rate_hz
        beats["label"][is_led & (repeats | ~(is_fast[1:] & is_fast[:-1]))] = "P"
        self._was_fast, self._last_lead = is_fast[-1], lead[-1]
