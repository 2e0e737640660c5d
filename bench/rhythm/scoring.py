"""Compares labels and episodes with annotated ones, by ANSI/AAMI EC57 but from the first sample on."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from bench.databases import BEAT_SYMBOLS, Positions
from bench.scoring import UNPAIRED, WINDOW_S, partners
from holter.model.beats import Beats
from holter.model.episodes import Episode

_SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "P": "/f", "Q": "Q?"}
LABEL_OF = {symbol: label for label, symbols in _SYMBOLS.items() for symbol in symbols}
_NOT_COUNTED_FALSE = {"V": ("F", "Q"), "S": ("Q",), "P": ("Q",)}
_FLUTTER = ("(VF", "(VFIB", "(VFL")

Tally = Counter[tuple[str, str]]  # by kind, and "right", "missed" or "false"; beats or seconds
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Reference:
    rate_hz: float
    samples: Positions
    labels: NDArray[np.str_]
    rhythms: list[tuple[int, str]]
    unscored: Mask  # for each sample: between [ and ]

    def during(self, *rhythms: str) -> Mask:
        mask = np.zeros(len(self.unscored), bool)
        for sample, rhythm in self.rhythms:
            mask[sample:] = rhythm in rhythms
        return mask

    @property
    def vf(self) -> Mask:
        return self.unscored if self.unscored.any() else self.during(*_FLUTTER)


def reference(record: Path) -> Reference:
    header, notes = wfdb.rdheader(str(record)), wfdb.rdann(str(record), "atr")
    unscored, marks = (
        np.zeros(header.sig_len, bool),
        list(zip(notes.sample.tolist(), notes.symbol, strict=True)),
    )
    for sample, symbol in marks:
        if symbol in ("[", "]"):
            unscored[sample:] = symbol == "["
    beats = [
        (at, LABEL_OF[s]) for at, s in marks if s in BEAT_SYMBOLS and at < header.sig_len and not unscored[at]
    ]
    rhythms = [
        (at, note.rstrip("\0"))
        for at, note in zip(notes.sample, notes.aux_note, strict=True)
        if note[:1] == "("
    ]
    samples, labels = (
        np.array([at for at, _ in beats], np.int64),
        np.array([label for _, label in beats], "U1"),
    )
    return Reference(header.fs, samples, labels, rhythms, unscored)


def tally(truth: Reference, beats: Beats, episodes: Iterable[Episode]) -> Tally:
    beats, counts = beats[~truth.unscored[beats["sample"]]], Tally()
    partner = partners(truth.samples, beats["sample"], WINDOW_S * truth.rate_hz)
    annotated = np.full(len(beats), "")
    annotated[partner[partner != UNPAIRED]] = truth.labels[partner != UNPAIRED]
    for label, not_counted in _NOT_COUNTED_FALSE.items():
        reference_labels = annotated[beats["label"] == label]
        counts[label, "right"] = int(np.count_nonzero(reference_labels == label))
        counts[label, "missed"] = int(np.count_nonzero(truth.labels == label)) - counts[label, "right"]
        counts[label, "false"] = int(np.count_nonzero(~np.isin(reference_labels, (label, *not_counted))))
    for kind, present, unscored_rhythm in (("af", truth.during("(AFIB"), "(AFL"), ("vf", truth.vf, "(VT")):
        called = np.zeros_like(present)
        for episode in episodes:
            called[episode.start : episode.stop] |= episode.kind == kind
        false = called & ~present & ~truth.during(unscored_rhythm)
        for outcome, mask in (("right", called & present), ("missed", present & ~called), ("false", false)):
            counts[kind, outcome] = round(np.count_nonzero(mask) / truth.rate_hz)
    return counts


def figures(counts: Tally, kind: str) -> tuple[float | None, ...]:
    """Sensitivity, positive predictivity and F1, in percent."""
    right, missed, false = (counts[kind, outcome] for outcome in ("right", "missed", "false"))
    wholes = right + missed, right + false, right + (missed + false) / 2
    return tuple(100 * right / whole if whole else None for whole in wholes)
