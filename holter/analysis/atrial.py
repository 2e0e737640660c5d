"""Finds the beats in AF or flutter, from their own odds and those of the windows of atrial waves."""

import numpy as np
from numpy.typing import NDArray

from holter.jit import kernel
from holter.model.beats import AtrialWindows, Samples
from holter.model.stream import Floats

Flags = NDArray[np.bool_]

_SWITCH_COST = 12.0  # summed log odds that it takes to begin or end fibrillation
_START_COST = 2.0  # for being in it from the first beat
_MOST_OF_BEAT, _MOST_OF_WINDOW = 3.0, 5.0  # log odds
_BEAT_WEIGHT, _WINDOW_WEIGHT = 0.5, 0.5
_UNSEEN_ODDS = -0.3  # of a paced or ventricular beat, which tells nothing of the atria
_PACED_REACH, _PACED_DOUBT, _LEAST_TRUST = 12, 4, 0.1
_NEARBY = np.full(2 * _PACED_REACH + 1, 1 / (2 * _PACED_REACH + 1))
_LIKELY = 1.0  # log odds of a window
_FLUTTER_DOUBT = 1.5  # log odds
_FLUTTER_WEIGHT = 0.4


def window_of(samples: Samples, windows: AtrialWindows) -> NDArray[np.intp]:
    """The one that holds each sample, or -1. Each also stands for the next, until that has been measured."""
    at = np.searchsorted(windows["start"], samples, "right") - 1
    reach = np.append(windows["stop"] + 1.5 * (windows["stop"] - windows["start"]), 0)
    return np.where(samples < reach[at], at, -1)


def in_af_or_flutter(
    samples: Samples, af_odds: Floats, conducted: Floats, paced: Floats, windows: AtrialWindows
) -> Flags:
    """`conducted` and `paced` are the probabilities that each beat is so."""
    odds, at = af_odds.clip(-_MOST_OF_BEAT, _MOST_OF_BEAT), window_of(samples, windows)
    if (measured := at >= 0).any():
        # Flutter counts where it fills three windows. Less of a fast, regular rhythm is left to be an SVT.
        lasting = _of_three(np.maximum, _of_three(np.minimum, _flutter_odds(windows)))
        either = np.logaddexp(windows["af_odds"], lasting)
        borders = (_of_three(np.maximum, either) > _LIKELY)[at]
        either, own = either.clip(-_MOST_OF_WINDOW, _MOST_OF_WINDOW)[at], odds.copy()
        either[borders & (own > 0) & (either < 0)] = 0  # a window may hold both rhythms
        own[(own < 0) & (lasting > 0)[at]] = 0  # regular beats do not speak against flutter
        odds = np.where(measured, _BEAT_WEIGHT * own + _WINDOW_WEIGHT * either, odds)
    # A pacemaker cuts the long intervals short, so that the rhythm among its beats looks steadier than it is.
    trust = 1 - _PACED_DOUBT * np.convolve(np.pad(paced, _PACED_REACH, "edge"), _NEARBY, "valid")
    odds = np.maximum(odds, odds * trust.clip(_LEAST_TRUST, 1))
    return af_viterbi((conducted * odds + (1 - conducted) * _UNSEEN_ODDS).astype(np.float32))


def _flutter_odds(windows: AtrialWindows) -> Floats:
    """More than a strip gives a mere likeness many chances, so it must show more."""
    return np.asarray(windows["flutter_odds"] - _FLUTTER_DOUBT * (len(windows) > 2), np.float32)


def _of_three(extreme: np.ufunc, values: Floats) -> Floats:
    padded = np.concatenate((values[:1], values, values[-1:]))
    return np.asarray(extreme(extreme(padded[:-2], padded[2:]), values))


def in_flutter(samples: Samples, windows: AtrialWindows) -> Flags:
    """Of beats in a row that are in AF or flutter."""
    odds = (_flutter_odds(windows) - windows["af_odds"]).clip(-_MOST_OF_BEAT, _MOST_OF_BEAT)
    each = np.append(_FLUTTER_WEIGHT * odds, _UNSEEN_ODDS)[window_of(samples, windows)]
    return _two_states(each.astype(np.float32), 0.0)


def af_viterbi(odds: Floats) -> Flags:
    return _two_states(np.clip(odds, -_MOST_OF_BEAT, _MOST_OF_BEAT), _START_COST)


@kernel
def _two_states(odds: Floats, start_cost: float) -> Flags:
    """A Viterbi pass over the beats' log odds of a rhythm, with a penalty on each change of state."""
    margins, margin = np.empty(len(odds)), -start_cost  # by which the best path into the rhythm leads
    for beat in range(len(odds)):
        margins[beat] = margin = min(max(margin, -_SWITCH_COST), _SWITCH_COST) + odds[beat]
    flags, inside = np.empty(len(odds), np.bool_), margin > 0
    for beat in range(len(odds) - 1, -1, -1):
        flags[beat] = inside = margins[beat] > (-_SWITCH_COST if inside else _SWITCH_COST)
    return flags
