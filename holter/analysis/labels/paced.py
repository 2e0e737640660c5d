"""Tells the beats that a spike paced from those that one only fell near. Paced beats share a shape."""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.pacing.matcher import leads
from holter.dsp.pacing.spikes import LOWEST_RATE_HZ
from holter.model.beats import ABSENT, Beats

_BY_CHANCE = 0.25  # the share of a shape's beats that spikes at another rate may lead
_FEWEST_SPIKES = 3
_CLOCK_ERROR = 0.03


def paced_beats(
    beats: Beats, shape_of_beat: NDArray[np.int64], rate_hz: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which beats are paced, and which cannot be, whatever their shape. dsp/pacing proposed the P's."""
    shares = (
        np.bincount(shape_of_beat, beats["label"] == "P")[shape_of_beat]
        / np.bincount(shape_of_beat)[shape_of_beat]
    )
    shows_spikes = rate_hz >= (1 - _CLOCK_ERROR) * LOWEST_RATE_HZ
    shows_spikes = shows_spikes and int((beats["pace"] != ABSENT).sum()) >= _FEWEST_SPIKES
    return leads(beats["pace"], beats, rate_hz) & (shares > 0.5), shows_spikes & (shares < _BY_CHANCE)
