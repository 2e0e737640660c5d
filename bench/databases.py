"""PhysioNet's records and annotations. A record is named by its path without a suffix."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

Positions = NDArray[np.int64]  # sample numbers, in order
Points = dict[str, Positions]  # by the names of the columns of beats.csv

# The test half of mitdb in de Chazal et al. 2004.
_DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
DS2 = frozenset(_DS2.split())
PACED = ("102", "104", "107", "217")  # mitdb's records that are in neither half
BEAT_SYMBOLS = frozenset("NLRBejAaJSnVErF/fQ?")
WAVE_POINTS = ("p_on", "p", "p_off", "qrs_on", "sample", "qrs_off", "t_on", "t", "t_off")

_ANNOTATORS = {"ludb": ("ii", "atr_ii"), "qtdb": ("q1c",)}  # LUDB's releases name lead II's file differently


@dataclass(frozen=True)
class ReferenceBeats:
    rate_hz: float
    samples: Positions
    flutter: list[tuple[int, int]]  # start and stop of ventricular flutter, where no beat is scored

    def outside_flutter(self, positions: Positions) -> Positions:
        for start, stop in self.flutter:
            positions = positions[(positions < start) | (positions >= stop)]
        return positions


def annotated_records(data: Path, database: str) -> list[Path]:
    for folder in (data / database, data / database / "data"):
        records = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
        if usable := [r for r in records if r.with_suffix(".dat").exists() and _annotator(r, database)]:
            return usable
    return []


def first_lead_mv(record: Path, name: str | None = None) -> NDArray[np.float64]:
    """As wfdb reads it, for the peers. With `name`, that lead."""
    choice = {"channel_names": [name]} if name else {"channels": [0]}
    return np.asarray(wfdb.rdrecord(str(record), **choice).p_signal[:, 0])


def rate_hz_of(record: Path) -> float:
    return float(wfdb.rdheader(str(record)).fs)


def reference_beats(record: Path) -> ReferenceBeats:
    header, notes = wfdb.rdheader(str(record)), wfdb.rdann(str(record), "atr")
    beats, flutter, began = [], [], None
    for sample, symbol in zip(notes.sample.tolist(), notes.symbol, strict=True):
        if symbol in BEAT_SYMBOLS and sample < header.sig_len:
            beats.append(sample)
        elif symbol == "[" and began is None:
            began = sample
        elif symbol == "]" and began is not None:
            flutter.append((began, sample))
            began = None
    if began is not None:
        flutter.append((began, header.sig_len))
    return ReferenceBeats(header.fs, np.array(beats, np.int64), flutter)


def reference_waves(record: Path, database: str, annotator: str | None = None) -> Points:
    """A wave is marked by its peak, with a bracket on each side whose boundary is known."""
    notes = wfdb.rdann(str(record), annotator or _annotator(record, database))
    symbols, points = np.array(notes.symbol, str), {}
    for wave, peak, marks in (("p", "p", "p"), ("qrs", "sample", BEAT_SYMBOLS), ("t", "t", "t")):
        is_peak = np.isin(symbols, list(marks))
        points[f"{wave}_on"] = notes.sample[:-1][is_peak[1:] & (symbols[:-1] == "(")]
        points[peak] = notes.sample[is_peak]
        points[f"{wave}_off"] = notes.sample[1:][is_peak[:-1] & (symbols[1:] == ")")]
    return points


def _annotator(record: Path, database: str) -> str | None:
    names = _ANNOTATORS.get(database, ("atr",))
    return next((name for name in names if record.with_suffix(f".{name}").exists()), None)
