"""Finds the records that training/records lists, and reads their signals and annotations."""

import csv
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

import holter
from holter import HolterError
from holter.analysis.labels.networks import ENSEMBLE_SIZE
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ, smoother

RECORD_LISTS = Path(__file__).with_name("records")
BEAT_SYMBOLS = set("NLRBejAaJSnVErF/fQ?")
NOISE_RECORDS = ("em", "ma")  # nstdb's electrode motion and muscle noise, which have no annotations
LUDB_LEADS = {"i": 0, "ii": 1, "v2": 7, "v5": 10}  # the leads whose annotations are used, and their rows

# "atr" for the others
_ANNOTATORS = {
    "ludb": tuple(LUDB_LEADS),
    "qtdb": ("q1c",),
    "cinc2017": (),
    "cinc2015": (),
    "chapman": (),
    "ptbxl": (),
}


@dataclass
class Annotations:
    at: np.ndarray  # in samples at SMOOTH_RATE_HZ, with fractions
    symbols: np.ndarray
    notes: list[str]

    @property
    def is_beat(self) -> np.ndarray:
        return np.array([symbol in BEAT_SYMBOLS for symbol in self.symbols], bool)


@dataclass(frozen=True)
class Record:
    database: str
    path: Path  # without a suffix

    def __str__(self) -> str:
        return f"{self.database}/{self.name}"

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def header(self) -> Path:
        return self.path.with_suffix(".hea")

    @property
    def annotators(self) -> tuple[str, ...]:
        return () if self.name in NOISE_RECORDS else _ANNOTATORS.get(self.database, ("atr",))

    @property
    def is_complete(self) -> bool:
        has_samples = any(self.path.with_suffix(suffix).exists() for suffix in (".dat", ".mat"))
        return has_samples and all(
            self.path.with_suffix(f".{self._suffix(a)}").exists() for a in self.annotators
        )

    def signal(self) -> holter.Signal:
        return holter.read(self.header)

    def smooth_mv(self) -> np.ndarray:
        """(leads, samples) at SMOOTH_RATE_HZ, through the low-pass filter that feeds Holter's networks."""
        record = wfdb.rdrecord(str(self.path))
        rows = np.ascontiguousarray(np.nan_to_num(record.p_signal).T, np.float32)
        return smoother(record.fs).push(rows, last=True)

    def annotations(self, annotator: str = "atr") -> Annotations:
        read = wfdb.rdann(str(self.path), self._suffix(annotator))
        at = read.sample * SMOOTH_RATE_HZ / wfdb.rdheader(str(self.path)).fs
        return Annotations(at, np.array(read.symbol), [note.rstrip("\0") for note in read.aux_note])

    def _suffix(self, annotator: str) -> str:
        """LUDB's releases name a lead's annotations either `ii` or `atr_ii`."""
        return f"atr_{annotator}" if self.path.with_suffix(f".atr_{annotator}").exists() else annotator


class Corpus(tuple[Record, ...]):
    """One network's records in the order of its list, on which the random draws depend."""

    @property
    def databases(self) -> list[str]:
        return list(dict.fromkeys(record.database for record in self))

    def of(self, database: str) -> list[Record]:
        if records := [record for record in self if record.database == database]:
            return records
        raise HolterError(f"this network needs at least one record of {database}")

    def noise(self, name: str) -> Record:
        for record in self.of("nstdb"):
            if record.name == name:
                return record
        raise HolterError(f"this network needs the noise record nstdb/{name}")

    def cinc2017_classes(self) -> dict[Record, str]:
        """The challenge's class of each record: N for normal, A for AF, O for other, and ~ for noisy."""
        records = self.of("cinc2017")
        folder = records[0].path.parent
        table = folder / "REFERENCE.csv"
        if not table.exists() and (folder.parent / table.name).exists():  # records in subfolders
            table = folder.parent / table.name
        classes = {Path(name).name: value for name, value in csv.reader(table.read_text().split())}
        if absent := [record.name for record in records if record.name not in classes]:
            raise HolterError(f"{table} gives no class for {' '.join(absent)}")
        return {record: classes[record.name] for record in records}


def read_list(path: Path) -> list[tuple[str, str]]:
    """Pairs of database and record. A line holds a database's name, and then names of its records."""
    lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return [(words[0], name) for words in lines for name in words[1:]]


def find_corpora(
    data: Path, lists: Path, names: Iterable[str], held_out: Collection[str] = ()
) -> dict[str, Corpus]:
    """The records of each named list. All are checked now, so that none is missed an hour into a run."""
    listed = {name: read_list(lists / f"{name}.txt") for name in names}
    wanted = dict.fromkeys(pair for pairs in listed.values() for pair in pairs)
    if unknown := set(held_out) - set(map("/".join, wanted)):
        raise HolterError(f"--hold-out: {' '.join(sorted(unknown))} is in no list; write it as in ludb/101")
    found: dict[tuple[str, str], Record] = {}
    missing = []
    for database in dict.fromkeys(database for database, _ in wanted):
        present = _complete_records(data, database)
        needed = [name for db, name in wanted if db == database and f"{db}/{name}" not in held_out]
        if absent := [name for name in needed if name not in present]:
            missing.append(f"{database} {' '.join(absent)}" if present else f"all of {database}")
        found |= {(database, name): present[name] for name in needed if name in present}
    if missing:
        raise HolterError(f"missing or incomplete in {data}: {'; '.join(missing)}")
    return {name: Corpus(found[pair] for pair in pairs if pair in found) for name, pairs in listed.items()}


def _complete_records(data: Path, database: str) -> dict[str, Record]:
    """Some databases keep their records in subfolders. Of two with one name, the shallower is taken."""
    headers = sorted((data / database).rglob("*.hea"), key=lambda path: (len(path.parts), path), reverse=True)
    records = (Record(database, header.with_suffix("")) for header in headers)
    return {record.name: record for record in records if record.is_complete}


def no_beats_error(record: Record) -> HolterError:
    return HolterError(f"the QRS network finds no beats in {record}; train it for more steps")


def fold_of(record: str) -> int:
    """Which member of the label ensemble never sees this record. Consecutive odd numbers differ in it."""
    return int(re.findall(r"\d+", record)[-1]) // 2 % ENSEMBLE_SIZE


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** random.random()
