"""Pairs pacing spikes with the beats that follow them."""

import numpy as np

from holter.model.beats import PACE_POINTS, SPIKE, Beats, Spikes
from holter.model.episodes import Episode

_LONGEST_AV_S = 0.35  # an atrial spike may lead its QRS by this much
_CAPTURE_S = 0.08  # a spike nearer than this to the QRS onset paced the ventricle


class SpikeMatcher:
    def __init__(self, rate_hz: float) -> None:
        self._longest_av, self._capture = round(_LONGEST_AV_S * rate_hz), round(_CAPTURE_S * rate_hz)
        self._waiting: Spikes = np.empty(0, SPIKE)

    def push(self, spikes: Spikes, beats: Beats, settled: int) -> list[Episode]:
        """Fill in `beats`, and report spikes with no beat. No later beat begins before `settled`."""
        if not len(spikes) and not len(self._waiting):
            return []
        spikes = np.concatenate((self._waiting, spikes))
        peaks = spikes["pace"]
        following = np.searchsorted(beats["qrs_off"], peaks)
        matched = following < len(beats)
        matched[matched] = beats["qrs_on"][following[matched]] - peaks[matched] <= self._longest_av
        paced = following[matched]
        for point in PACE_POINTS:  # of two spikes before one beat, the later is kept
            beats[point][paced] = spikes[point][matched]
        captured = beats["qrs_on"][paced] - peaks[matched] <= self._capture
        beats["label"][paced[captured]] = "P"
        waiting = (following == len(beats)) & (peaks + self._longest_av >= settled)
        self._waiting = spikes[waiting]
        return [Episode("pace_no_beat", on, off + 1) for on, _, off in spikes[~matched & ~waiting].tolist()]
