"""The beats that Holter finds in each record, with the reference labels, and augmented copies of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import wfdb

from holter.analysis.labels.features import CLASSES
from holter.dsp.pipeline import Pipeline
from holter.model.beats import ABSENT, Beats, BeatShapes, joined
from holter.model.stream import StreamInfo
from holter.storage.signal import Signal
from training.corpus import Corpus, Record, no_beats_error
from training.labels.simulated import simulated

UNKNOWN, ARTEFACT = -1, -2
_SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "P": "/f"}
_CLASS_OF = {symbol: CLASSES.index(name) for name, symbols in _SYMBOLS.items() for symbol in symbols}


@dataclass
class Strip:
    name: str  # of the patient's record
    rate_hz: float
    beats: Beats
    beat_shapes: BeatShapes
    classes: np.ndarray  # an index into CLASSES, UNKNOWN, or ARTEFACT where there was no beat
    in_af: np.ndarray  # 1, 0 or UNKNOWN

    def part(self, chosen: slice | np.ndarray) -> "Strip":
        fields = {name: getattr(self, name)[chosen].copy() for name in ("beats", "classes", "in_af")}
        return replace(self, beat_shapes=self.beat_shapes.take(chosen), **fields)


def _detected(name: str, signal: Signal) -> Strip | None:
    pipeline = Pipeline(StreamInfo(signal.rate_hz, signal.channels), filtered=False, with_shapes=True)
    parts = [pipeline.push(signal.counts()), pipeline.finish()]
    beats = np.concatenate([part.beats for part in parts])
    if len(beats) <= 3:
        return None
    beat_shapes, unknown = (
        joined([part.beat_shapes for part in parts if part.beat_shapes]),
        np.full(len(beats), UNKNOWN),
    )
    return Strip(name, signal.rate_hz, beats, beat_shapes, unknown, unknown.copy())


def _annotated(record: Record, first_lead_only: bool = False) -> Strip:
    signal, notes = record.signal(), wfdb.rdann(str(record.path), "atr")
    strip = _detected(str(record), signal.select([1]) if first_lead_only else signal)
    if strip is None:
        raise no_beats_error(record)
    found = strip.beats["sample"]
    strip.classes[:], strip.in_af[:] = ARTEFACT, 0
    after = np.searchsorted(found, notes.sample).clip(1, len(found) - 1)
    nearest = after - (notes.sample - found[after - 1] < found[after] - notes.sample)
    for at, beat, symbol, note in zip(notes.sample, nearest, notes.symbol, notes.aux_note, strict=True):
        if symbol in (*_CLASS_OF, "Q", "!") and abs(found[beat] - at) < 0.15 * strip.rate_hz:
            strip.classes[beat] = _CLASS_OF.get(symbol, UNKNOWN)
        if note.startswith("("):
            strip.in_af[found >= at] = {"(AFIB": 1, "(AFL": UNKNOWN}.get(note.rstrip("\0"), 0)
    return strip


def _with_rhythm(record: Record, in_af: bool) -> list[Strip]:
    strip = _detected(str(record), record.signal())
    return [replace(strip, in_af=np.full(len(strip.beats), int(in_af)))] if strip else []


def simulated_strips(count: int, seed: int) -> Iterator[Strip]:
    random = np.random.default_rng(seed)
    for number in range(count):
        signal, af = simulated(random)
        if strip := _detected(f"simulated/{number}", signal):
            strip.in_af = np.array([int(sample in af) for sample in strip.beats["sample"].tolist()])
            yield strip


def read_strips(corpus: Corpus) -> list[Strip]:
    """A record with beat labels comes twice: with all its leads, and with the first alone."""
    labelled = corpus.of("mitdb") + corpus.of("svdb")
    strips = [_annotated(record, first_lead_only) for record in labelled for first_lead_only in (False, True)]
    # nstdb's 118e06 is mitdb's 118 with noise added. It takes that name, so as to be in the same fold.
    strips += [replace(_annotated(record), name=f"mitdb/{record.name[:3]}") for record in corpus.of("nstdb")]
    for record, rhythm in corpus.cinc2017_classes().items():
        strips += _with_rhythm(record, in_af=rhythm == "A")
    for record in corpus.of("ludb"):
        strips += _with_rhythm(record, in_af="fibrillation" in record.header.read_text().lower())
    return strips


def sick_sinus(strip: Strip, random: np.random.Generator) -> Strip:
    """The same patient with few and slow sinus beats between the supraventricular ones."""
    early = strip.classes == CLASSES.index("S")
    rr = np.diff(strip.beat_shapes.fiducials, prepend=0).astype(float)
    resumes = np.roll(early, 1) & (strip.classes == 0)
    kept = early | (resumes & (random.random(len(rr)) < random.uniform(0.25, 1)))
    kept |= (strip.classes == 0) & (random.random(len(rr)) < random.uniform(0, 0.3) * early.mean())
    kept &= (np.cumsum(kept) - random.integers(kept.sum())) % kept.sum() < 300
    part = strip.part(kept)
    rr = np.where(
        early, rr, rr * random.uniform(1, 2) * np.exp(random.normal(0, random.uniform(0, 0.15), len(rr)))
    )
    part.beat_shapes = part.beat_shapes._replace(
        fiducials=np.cumsum(rr[kept] * random.uniform(1, 1.4)).astype(np.int64)
    )
    return part


def excerpt(strip: Strip, random: np.random.Generator) -> Strip:
    """A shorter stretch around an ectopic beat, at another rate and with a few intervals unknown."""
    ectopic = np.flatnonzero(strip.classes > 0)
    centre = (
        random.choice(ectopic)
        if len(ectopic) and random.random() < 0.8
        else random.integers(len(strip.beats))
    )
    length = int(8 * 40 ** random.random())
    first = max(0, centre - random.integers(length))
    part = strip.part(slice(first, max(first + length, centre + 1)))
    stretched = part.beat_shapes.fiducials * np.exp(random.normal(0, 0.17))
    part.beat_shapes = part.beat_shapes._replace(fiducials=stretched.astype(np.int64))
    part.beats["rr_samples"][(random.random(len(part.beats)) < 0.06) | (np.arange(len(part.beats)) == 0)] = (
        ABSENT
    )
    return part
