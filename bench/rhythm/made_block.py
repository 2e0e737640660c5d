"""AV block made from real sinus rhythm, by taking out QRS-T complexes and putting others in their place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import ABSENT, Beats

Values = NDArray[np.float64]
TYPES = ("mobitz_2", "2:1", "wenckebach", "complete")
BLOCKED_BEATS, MARGIN_BEATS = 24, 30  # the stretch that is changed, and the sinus rhythm on each side
_ESCAPE_RR_S, _ESCAPE_JITTER_S = (1.35, 2.2), 0.008
_PR_GROWTH_S = (0.07, 0.14)  # over a Wenckebach cycle; each step is half of the one before
_WIDENING = 1.7  # of a ventricular escape's QRS complex


class MadeBlock(NamedTuple):
    values: Values  # (samples, leads)
    start: int  # of the changed stretch
    stop: int
    blocked_p: NDArray[np.int64]  # the P waves whose complexes were taken out


def sinus_stretch(beats: Beats, is_normal: NDArray[np.bool_], rate_hz: float) -> Beats | None:
    """The first run of enough beats that are normal and steady, and all have P and T waves."""
    count, rr_s = BLOCKED_BEATS + 2 * MARGIN_BEATS, beats["rr_samples"] / rate_hz
    fit = is_normal & (rr_s > 0.55) & (rr_s < 1.3) & (beats["p"] != ABSENT) & (beats["t_off"] != ABSENT)
    fits = np.flatnonzero(np.convolve(fit, np.ones(count), "valid") == count) if len(fit) >= count else []
    return beats[fits[0] : fits[0] + count] if len(fits) else None


def with_block(
    values: Values, beats: Beats, rate_hz: float, kind: str, random: np.random.Generator
) -> MadeBlock:
    """`beats` are a `sinus_stretch` of `values`, and `kind` one of TYPES. The P waves stay in place.

    The ratio, the growth of PR, and the escape rhythm's rate and width are drawn at random.
    """
    origin, inside = int(beats["sample"][0]) - round(0.5 * rate_hz), beats[MARGIN_BEATS:-MARGIN_BEATS]
    origin = max(origin, 0)
    made = values[origin : beats["t_off"][-1] + round(0.1 * rate_hz)].copy()
    onsets, ends = inside["qrs_on"] - round(0.015 * rate_hz) - origin, inside["t_off"] - origin
    complexes = [_take_out(made, *span) for span in zip(onsets, ends + round(0.02 * rate_hz), strict=True)]
    p_waves = {
        "mobitz_2": random.integers(3, 8),
        "2:1": 2,
        "wenckebach": random.integers(3, 6),
        "complete": 1,
    }
    cycle = np.arange(len(inside)) % p_waves[kind]
    is_blocked = cycle == cycle.max()
    if kind == "complete":
        rr_s = random.uniform(*_ESCAPE_RR_S)
        times_s = np.arange(onsets[0] / rate_hz + 0.37, onsets[-1] / rate_hz - 0.3, rr_s)
        places = np.rint((times_s + random.normal(0, _ESCAPE_JITTER_S, len(times_s))) * rate_hz).astype(int)
        if random.random() < 0.5:
            complexes = [_widened(complex_, round(0.12 * rate_hz)) for complex_ in complexes]
        kept = list(zip(places, complexes, strict=False))
    else:
        growth = (1 - 0.5**cycle) / (1 - 0.5 ** (cycle.max() - 1)) if kind == "wenckebach" else 0
        places = onsets + np.rint(growth * random.uniform(*_PR_GROWTH_S) * rate_hz).astype(int)
        kept = [(places[k], complexes[k]) for k in np.flatnonzero(~is_blocked)]
    for at, complex_ in kept:
        made[at : at + len(complex_)] += complex_
    return MadeBlock(made, int(onsets[0]), int(ends[-1]), inside["p"][is_blocked] - origin)


def _take_out(values: Values, start: int, stop: int) -> Values:
    """Leaves a straight line, and gives what stood on it."""
    line = np.linspace(values[start], values[stop], stop - start, endpoint=False)
    taken, values[start:stop] = values[start:stop] - line, line
    return taken


def _widened(complex_: Values, qrs_samples: int) -> Values:
    """Upside down, with its first `qrs_samples` drawn out."""
    times = np.append(np.arange(0, qrs_samples, 1 / _WIDENING), np.arange(qrs_samples, len(complex_)))
    return -np.column_stack([np.interp(times, np.arange(len(lead)), lead) for lead in complex_.T])
