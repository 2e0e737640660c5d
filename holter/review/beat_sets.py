"""A set of beats, named by template, label and intervals, and the counts that the RR plots draw."""

import hashlib
import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from holter.errors import UsageError
from holter.model.beats import ABSENT, LABELS, Samples
from holter.model.chunks import chunks
from holter.model.packed_beats import AnyBeats, label_codes
from holter.review.state import Json

_BIN_S = 0.02  # to the nearest sample: bins that held unequal numbers of samples would draw a comb
_AXIS_STEP_S, _SHORTEST_AXIS_S, _LONGEST_AXIS_S = 0.5, 1.0, 3.0
_ON_AXIS_PERCENT = 99.8

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class BeatSet:
    """A beat must meet every term that is given. Bounds are in samples, and belong to the range.

    `rr` is the interval that ends at the beat, and `prior` the one before that.
    """

    template: int | None = None
    label: str | None = None
    rr_min: int | None = None
    rr_max: int | None = None
    prior_min: int | None = None
    prior_max: int | None = None

    @classmethod
    def named(cls, terms: object) -> "BeatSet":
        if not isinstance(terms, dict) or not terms.keys() <= set(TERMS):
            raise UsageError(f"that is no set of beats: name it by {', '.join(TERMS)}")
        for name, value in terms.items():
            if name == "label" and value not in tuple(LABELS):
                raise UsageError(f"label must be one of {', '.join(LABELS)}")
            if name != "label" and (type(value) is not int or abs(value) >= 2**53):
                raise UsageError(f"{name} must be a whole number")
        return cls(**terms)

    def rows(self, beats: AnyBeats) -> Rows:
        wanted = np.ones(len(beats), np.bool_)
        if self.template is not None:
            wanted &= beats["template"] == self.template
        if self.label is not None:
            wanted &= label_codes(beats) == ord(self.label)
        if (self.rr_min, self.rr_max) != (None, None):
            wanted &= _within(np.ascontiguousarray(beats["rr_samples"]), self.rr_min, self.rr_max)
        if (self.prior_min, self.prior_max) != (None, None):
            wanted &= _within(_prior(beats["rr_samples"]), self.prior_min, self.prior_max)
        return np.flatnonzero(wanted)


TERMS = tuple(field.name for field in fields(BeatSet))


def digest(beats: AnyBeats, rows: Rows) -> str:
    """Changes when a beat joins the set, leaves it, or gets another label."""
    hashed = hashlib.sha256(beats["sample"][rows].data)
    hashed.update(label_codes(beats)[rows].data)
    return hashed.hexdigest()[:16]


def samples_as_seen(beats: AnyBeats, terms: object, seen: object) -> list[int]:
    """For an edit to a whole set, which must reach no beat that its reader was not shown."""
    rows = BeatSet.named(terms).rows(beats)
    if not isinstance(seen, str):
        raise UsageError("an edit to a set needs its digest: take it from /beats")
    if seen != digest(beats, rows):
        raise UsageError("these beats have changed meanwhile: look at them again, and then repeat this")
    if not len(rows):
        raise UsageError("there is no such beat: choose another set")
    samples: list[int] = beats["sample"][rows].tolist()
    return samples


def binned(beats: AnyBeats, rows: Rows, rate_hz: float) -> Json:
    """The histogram and the Poincaré plot. The last bin also holds all longer intervals."""
    rr, width = np.ascontiguousarray(beats["rr_samples"]), max(1, round(_BIN_S * rate_hz))
    bins = math.ceil(_axis_s(rr, rate_hz) * rate_hz / width) + 1
    codes, labels = np.zeros(128, np.intp), label_codes(beats)
    codes[[ord(label) for label in LABELS]] = range(len(LABELS))
    bars, cells = np.zeros((bins, len(LABELS)), np.intp), np.zeros((bins, bins, len(LABELS)), np.intp)
    for part in (rows[some] for some in chunks(len(rows))):
        part = part[rr[part] > 0]
        own = np.minimum(rr[part] // width, bins - 1) * len(LABELS) + codes[labels[part]]
        bars += np.bincount(own, minlength=bars.size).reshape(bars.shape)
        prior = rr[part - 1]
        pairs = (np.minimum(prior // width, bins - 1) * bars.size + own)[(prior > 0) & (part > 0)]
        cells += np.bincount(pairs, minlength=cells.size).reshape(cells.shape)
    return {
        "bin_samples": width,
        "bins": bins,
        "histogram": {label: bar.tolist() for label, bar in zip(LABELS, bars.T, strict=True) if bar.any()},
        "poincare": [
            [x, y, int(cells[x, y].sum()), LABELS[cells[x, y].argmax()]]
            for x, y in np.argwhere(cells.any(axis=2)).tolist()
        ],
    }


def _axis_s(rr: Samples, rate_hz: float) -> float:
    """From all beats, so that the axes stay put from one set to the next."""
    known = rr[rr > 0]
    usual_s = (
        float(np.percentile(known, _ON_AXIS_PERCENT, overwrite_input=True)) / rate_hz if len(known) else 0
    )
    return min(max((usual_s // _AXIS_STEP_S + 1) * _AXIS_STEP_S, _SHORTEST_AXIS_S), _LONGEST_AXIS_S)


def _prior(rr: Samples) -> Samples:
    return np.concatenate([[ABSENT], rr])[:-1]


def _within(intervals: Samples, least: int | None, most: int | None) -> NDArray[np.bool_]:
    is_long_enough = intervals >= max(least or 0, 1)
    return is_long_enough if most is None else is_long_enough & (intervals <= most)
