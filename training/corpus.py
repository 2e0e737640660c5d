"""Reads the annotated databases, smoothed as the product smooths them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from holter.analysis.labels.networks import ENSEMBLE_SIZE
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ, smoother

# de Chazal's DS1 and the paced records. DS2 is kept for reporting, and so is 118, the patient of nstdb.
_DS1 = "101 106 108 109 112 114 115 116 119 122 124 201 203 205 207 208 209 215 220 223 230"
MITDB_TUNING = [*_DS1.split(), "102", "104", "107", "217"]
BEAT_SYMBOLS = set("NLRBejAaJSnVErF/fQ?")


@dataclass
class Marks:
    at: np.ndarray  # at the smooth rate, with fractions
    symbols: np.ndarray
    notes: list[str]


def records(folder: Path) -> list[Path]:
    return [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]


def fold_of(record: str) -> int:
    """Which member of the label networks never sees this record. Neighbours in a database fall apart."""
    return int(re.findall(r"\d+", record)[-1]) // 2 % ENSEMBLE_SIZE


def read_smooth(record: Path) -> np.ndarray:
    """(leads, samples) at the smooth rate."""
    signal = wfdb.rdrecord(str(record))
    rows = np.ascontiguousarray(np.nan_to_num(signal.p_signal).T, np.float32)
    return smoother(signal.fs).push(rows, last=True)


def read_marks(record: Path, extension: str) -> Marks:
    annotation = wfdb.rdann(str(record), extension)
    at = annotation.sample * SMOOTH_RATE_HZ / wfdb.rdheader(str(record)).fs
    return Marks(at, np.array(annotation.symbol), [note.rstrip("\0") for note in annotation.aux_note])


def is_beat(marks: Marks) -> np.ndarray:
    return np.array([symbol in BEAT_SYMBOLS for symbol in marks.symbols], bool)


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** random.random()
