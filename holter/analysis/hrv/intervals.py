"""The series of RR intervals, and the figures made of it: each a number, or the reason for none."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.model.beats import ABSENT
from holter.model.chunks import by_chunks
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats, beats_between, label_codes

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]

FIBRILLATION = ("af", "flutter", "vf")
BLOCK_OR_VT = ("av_block_2", "av_block_3", "vt", "junctional")  # the sinus node does not set these beats


@dataclass(frozen=True, eq=False)
class Intervals:
    """One entry from each beat to the next, so neighbours in an array are neighbours in time."""

    end_s: Series  # the time of the closing beat
    rr_ms: Series  # NaN across a gap
    in_af: Mask
    in_block_or_vt: Mask
    ectopic: Mask  # the beat at either end is labelled other than N
    flagged: Mask  # the device that measured it doubts it
    labels: NDArray[np.uint8]  # (intervals, 2): the `ord` of the opening and of the closing beat's
    labelled: bool  # if not, only timing can tell an ectopic beat

    @property
    def ends_ventricular(self) -> Mask:
        return np.asarray(self.labels[:, 1] == ord("V"))

    @property
    def sinus(self) -> Mask:
        return ~(np.isnan(self.rr_ms) | self.in_af | self.in_block_or_vt | self.ectopic | self.flagged)

    def between(self, start_s: float, end_s: float) -> "Intervals":
        begins_s = np.round(self.end_s - np.nan_to_num(self.rr_ms) / 1000, 6)
        inside = (begins_s >= start_s) & (np.round(self.end_s, 6) <= end_s)
        arrays = {f.name: getattr(self, f.name)[inside] for f in fields(self) if f.name != "labelled"}
        return Intervals(**arrays, labelled=self.labelled)


def from_beats(beats: AnyBeats, rate_hz: float, episodes: Iterable[Episode] = ()) -> Intervals:
    """Beats that are all Q count as unlabelled."""
    samples, labels, rr_samples = (
        np.ascontiguousarray(beats["sample"]),
        label_codes(beats),
        beats["rr_samples"][1:],
    )
    labelled = bool((labels != ord("Q")).any())
    in_af, in_block_or_vt = np.zeros((2, len(rr_samples)), bool)
    opening, closing = samples[:-1], samples[1:]
    for episode in episodes:
        if episode.kind in FIBRILLATION + BLOCK_OR_VT:
            inside = slice(closing.searchsorted(episode.start, "right"), opening.searchsorted(episode.stop))
            (in_af if episode.kind in FIBRILLATION else in_block_or_vt)[inside] = True
    return Intervals(
        end_s=samples[1:] / rate_hz,
        rr_ms=by_chunks(
            lambda rows: np.where(rr_samples[rows] == ABSENT, np.nan, rr_samples[rows] * 1000 / rate_hz),
            len(rr_samples),
        ),
        in_af=in_af,
        in_block_or_vt=in_block_or_vt,
        ectopic=((labels[:-1] != ord("N")) | (labels[1:] != ord("N"))) & labelled,
        flagged=np.zeros_like(in_af),
        labels=np.column_stack((labels[:-1], labels[1:])),
        labelled=labelled,
    )


def from_part(
    beats: AnyBeats, rate_hz: float, episodes: Iterable[Episode], start: int, stop: int
) -> Intervals:
    """Those whose two beats both lie from sample `start` up to `stop`."""
    return from_beats(beats_between(beats, start, stop), rate_hz, episodes)


def from_rr(rr_ms: ArrayLike, flagged: Mask | None = None) -> Intervals:
    """NaN is a lost interval, which is taken to have lasted as long as its neighbours."""
    rr_ms = np.asarray(rr_ms, np.float64)
    known = np.flatnonzero(~np.isnan(rr_ms))
    steps_ms = np.interp(np.arange(len(rr_ms)), known, rr_ms[known]) if len(known) else np.zeros_like(rr_ms)
    none = np.zeros(len(rr_ms), bool)
    return Intervals(
        end_s=np.cumsum(steps_ms) / 1000,
        rr_ms=rr_ms,
        in_af=none,
        in_block_or_vt=none,
        ectopic=none,
        flagged=none if flagged is None else flagged,
        labels=np.full((len(rr_ms), 2), ord("Q"), np.uint8),
        labelled=False,
    )


def without_nan(end_s: Series, nn_ms: Series) -> tuple[Series, Series]:
    is_known = ~np.isnan(nn_ms)
    return (end_s, nn_ms) if is_known.all() else (end_s[is_known], nn_ms[is_known])


@dataclass(frozen=True, slots=True)
class Missing:
    reason: str


Figures = dict[str, float | Missing]


def given(count: int, least: int, things: str, **formulas: Callable[[], SupportsFloat]) -> Figures:
    """Works the formulas out if there are at least so many things."""
    if count < least:
        return dict.fromkeys(formulas, Missing(f"needs {least} or more {things}, and has {count}"))
    return {name: float(formula()) for name, formula in formulas.items()}
