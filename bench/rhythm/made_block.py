"""AV block made from real sinus rhythm, by taking out QRS-T complexes and putting others in their place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import ABSENT, Beats

Values = NDArray[np.float64]
TYPES = ("mobitz_2", "2:1", "wenckebach", "complete")
BLOCKED_BEATS, MARGIN_BEATS = 24, 30  # the stretch that is changed, and the sinus rhythm on each side
_PR_GROWTH_S = (0.0, 0.06, 0.09)  # in each Wenckebach cycle, whose fourth P wave is blocked
_ESCAPE_RR_S = 1.63


class MadeBlock(NamedTuple):
    values: Values  # (samples, leads)
    start: int  # of the changed stretch
    stop: int
    blocked_p: NDArray[np.int64]  # the P waves whose complexes were taken out


def sinus_stretch(beats: Beats, is_normal: NDArray[np.bool_], rate_hz: float) -> Beats | None:
    """The first run of enough beats that are normal and steady, and nearly all have P and T waves."""
    count, rr_s = BLOCKED_BEATS + 2 * MARGIN_BEATS, beats["rr_samples"] / rate_hz
    fit = is_normal & (rr_s > 0.55) & (rr_s < 1.3) & (beats["p"] != ABSENT) & (beats["t_off"] != ABSENT)
    fits = np.flatnonzero(np.convolve(fit, np.ones(count), "valid") == count) if len(fit) >= count else []
    return beats[fits[0] : fits[0] + count] if len(fits) else None


def with_block(values: Values, beats: Beats, rate_hz: float, kind: str) -> MadeBlock:
    """`beats` are a `sinus_stretch` of `values`, and `kind` one of TYPES. The P waves stay in place."""
    origin, inside = int(beats["sample"][0]) - round(0.5 * rate_hz), beats[MARGIN_BEATS:-MARGIN_BEATS]
    origin = max(origin, 0)
    made = values[origin : beats["t_off"][-1] + round(0.1 * rate_hz)].copy()
    onsets, ends = inside["qrs_on"] - round(0.015 * rate_hz) - origin, inside["t_off"] - origin
    complexes = [_take_out(made, *span) for span in zip(onsets, ends + round(0.02 * rate_hz), strict=True)]
    cycle = np.arange(len(inside)) % {"mobitz_2": 6, "2:1": 2, "wenckebach": 4, "complete": 1}[kind]
    is_blocked = cycle == cycle.max()
    if kind == "complete":
        places = np.arange(onsets[0] + 0.37 * rate_hz, onsets[-1] - 0.3 * rate_hz, _ESCAPE_RR_S * rate_hz)
        kept = list(zip(places.astype(int), complexes, strict=False))
    else:
        delays_s = np.take(_PR_GROWTH_S, cycle, mode="clip") * (kind == "wenckebach")
        places = onsets + np.rint(delays_s * rate_hz).astype(int)
        kept = [(places[k], complexes[k]) for k in np.flatnonzero(~is_blocked)]
    for at, complex_ in kept:
        made[at : at + len(complex_)] += complex_
    return MadeBlock(made, int(onsets[0]), int(ends[-1]), inside["p"][is_blocked] - origin)


def _take_out(values: Values, start: int, stop: int) -> Values:
    """Leaves a straight line, and gives what stood on it."""
    line = np.linspace(values[start], values[stop], stop - start, endpoint=False)
    taken, values[start:stop] = values[start:stop] - line, line
    return taken
