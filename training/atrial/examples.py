"""The windows of real records with their reference rhythms, and of altered and made copies."""

import csv
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from holter.dsp.atrial.network import AF, FLUTTER, OTHER
from holter.dsp.atrial.windows import AtrialMeter
from holter.dsp.beats import BeatFinder
from holter.model.beats import AtrialWindows, Beats
from holter.model.stream import Channel, StreamInfo
from holter.model.thresholds import NETWORK
from training.atrial.made import RATE_HZ, made, patient_of, tremor
from training.corpus import NOISE_RECORDS, Corpus, Record, log_uniform

UNKNOWN = -1
_COUNTS_PER_MV = 1000
_MARKS = {"(AFIB": AF, "(AFL": FLUTTER}
_VFDB_MARKS = {"(AFIB": AF} | dict.fromkeys(("(VT", "(NSR", "(VFL", "(NOISE"), OTHER)  # its "N" includes AF
_COPIES = {"chapman": 6, "ptbxl": 6, "ludb": 3, "mitdb": 3}  # 1 for the others
_MADE = 24  # for each patient with a clear sinus beat


class Examples(NamedTuple):
    record: str
    kind: str  # "real", "altered" or "made"
    features: np.ndarray
    rhythms: np.ndarray  # of each window


def _measured(mv: np.ndarray, delineator: str = NETWORK) -> tuple[Beats, AtrialWindows, np.ndarray]:
    channels = tuple(Channel(f"ECG{k}", "mV", _COUNTS_PER_MV) for k in range(len(mv)))
    finder = BeatFinder(StreamInfo(RATE_HZ, channels), RATE_HZ, True, delineator)
    found = finder.find(np.rint(mv * _COUNTS_PER_MV).astype(np.float32, order="C"), mv.shape[1], last=True)
    beats, shapes, _ = finder.measure(found)
    meter = AtrialMeter(len(mv), RATE_HZ)
    return beats, *meter.push(found.smooth, beats, shapes, 0, last=True)


def _millivolts(record: Record) -> np.ndarray:
    signal = record.signal()
    values = np.nan_to_num(signal.read(0, signal.samples))
    return resample_poly(values - np.median(values, axis=0), RATE_HZ, round(signal.rate_hz)).T


def _changes(record: Record, cinc2017: dict[Record, str]) -> list[tuple[float, int]]:
    """Where each rhythm begins, in samples at RATE_HZ."""
    if record.database == "cinc2017":
        return [(0, AF if cinc2017[record] == "A" else OTHER)]
    if record.database == "svdb":  # it marks no rhythms
        return [(0, OTHER)]
    if record.database == "ludb":
        words = record.header.read_text().lower()
        return [(0, AF if "fibrillation" in words else FLUTTER if "flutter" in words else OTHER)]
    if record.database in ("chapman", "ptbxl"):
        table = dict(csv.reader((record.path.parent / "REFERENCE.csv").read_text().splitlines()))
        words = table[record.name].split()
        return [(0, FLUTTER if "flutter" in words else AF if "af" in words else OTHER)]
    marks, otherwise = (_VFDB_MARKS, UNKNOWN) if record.database == "vfdb" else (_MARKS, OTHER)
    notes = record.annotations()
    found = zip(notes.at, notes.notes, strict=True)
    return [(0, otherwise), *((at, marks.get(note, otherwise)) for at, note in found if note.startswith("("))]


def _rhythms(windows: AtrialWindows, changes: list[tuple[float, int]], speed: float) -> np.ndarray:
    """The one that fills most of each window."""
    starts, rhythms = np.array(changes).T
    probes = np.linspace(windows["start"], windows["stop"], 10, endpoint=False) * speed
    seen = rhythms[np.searchsorted(starts, probes, "right") - 1]
    return np.select([(seen == own).mean(axis=0) >= 0.8 for own in (OTHER, AF, FLUTTER)], range(3), UNKNOWN)


def _some_leads(leads: int, random: np.random.Generator) -> np.ndarray:
    return random.permutation(leads)[: random.choice([1, 1, 2, 2, 3, 8, 12])]


def _noisy(mv: np.ndarray, noises: np.ndarray, most_mv: float, random: np.random.Generator) -> np.ndarray:
    at = random.integers(noises.shape[1], size=(len(mv), 1)) + np.arange(mv.shape[1])
    noise = noises[random.integers(len(noises), size=(len(mv), 1)), at % noises.shape[1]]
    return mv + noise * log_uniform(random, 0.01, most_mv) + random.normal(0, 0.004, mv.shape)


def read_examples(corpus: Corpus, seed: int) -> Iterator[Examples]:
    random, cinc2017 = np.random.default_rng(seed), corpus.cinc2017_classes()
    noises = np.concatenate([_millivolts(corpus.noise(name)) for name in NOISE_RECORDS])
    noises /= noises.std(axis=1, keepdims=True)

    def any_delineator() -> str:
        return "derivative" if random.random() < 0.25 else NETWORK

    for record in (record for record in corpus if record.name not in NOISE_RECORDS):
        mv, changes = _millivolts(record), _changes(record, cinc2017)
        is_plain = all(rhythm not in (AF, FLUTTER) for _, rhythm in changes)
        beats, windows, features = _measured(mv)
        yield Examples(str(record), "real", features, _rhythms(windows, changes, 1))
        for _ in range(_COPIES.get(record.database, 1)):
            steps = int(random.integers(16, 29 if is_plain else 23))
            copy = resample_poly(mv[_some_leads(len(mv), random)], 20, steps, axis=1)
            if is_plain and random.random() < 0.15:
                copy += tremor(*copy.shape, random)
            copy = _noisy(copy, noises, 0.4 if is_plain else 0.2, random)
            _, windows, features = _measured(copy, any_delineator())
            yield Examples(str(record), "altered", features, _rhythms(windows, changes, steps / 20))
        is_strip = record.database in ("chapman", "ptbxl")
        if is_strip and is_plain and (patient := patient_of(mv, beats, RATE_HZ)):
            for _ in range(_MADE):
                leads = _some_leads(len(mv), random)
                copy, rhythm = made(patient._replace(p=patient.p[leads], qrst=patient.qrst[leads]), random)
                if rhythm == OTHER and random.random() < 0.1:
                    copy += tremor(*copy.shape, random)
                _, windows, features = _measured(_noisy(copy, noises, 0.08, random), any_delineator())
                yield Examples(str(record), "made", features, np.full(len(windows), rhythm))
