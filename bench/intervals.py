"""PR, QRS, QT and ST on averaged beats."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

import holter
from bench.databases import DS2, PACED, rate_hz_of, reference_beats, reference_waves
from bench.run import Run
from bench.signals import in_memory
from bench.table import Table, counted, spread
from holter.analysis.episodes.st import st_episodes
from holter.dsp.filters.decimator import Decimator
from holter.dsp.waves.averages import BeatAverager
from holter.model.beats import Averages
from holter.model.episodes import Episode
from holter.model.stream import LOST, StreamInfo
from holter.storage.signal import Signal

INTERVALS = {"pr": ("p_on", "qrs_on"), "qrs": ("qrs_on", "qrs_off"), "qt": ("qrs_on", "t_off")}
LUDB_LEADS = ("i", "ii", "v2", "v5")
REACH_MS = {"p_on": (-440, -50), "qrs_on": (-150, 20), "qrs_off": (0, 180), "t_off": (160, 660)}  # of a peak
SHIFTS_UV = (-200, 150)  # in the first and the second lead
SHIFT_S, TRIAL_S = (250, 430), 600
WANDER = ((0.13, 0.7), (0.31, 0.3))  # Hz and mV

Doubles = NDArray[np.float64]


def measure(run: Run) -> Iterator[Table]:
    if table := _intervals(run):
        yield table
    if table := _across_leads(run):
        yield table
    tuning = {name: [r for r in run.records(name) if r.name not in DS2] for name in ("mitdb", "svdb")}
    if unpaced := [record for record in tuning["mitdb"] if record.name not in PACED]:
        yield _shifts(run, unpaced)
    if any(tuning.values()):
        yield _episodes(run, tuning)


def averages_of(signal: Signal) -> Averages:
    info, decimator = (
        StreamInfo(signal.rate_hz, signal.channels),
        Decimator(signal.rate_hz, len(signal.channels)),
    )
    rows = decimator.push(signal.counts(), last=True)
    return BeatAverager(info, decimator.rate_hz).push(rows, holter.analyze(signal).beats, last=True)


def _read(record: Path) -> Signal:
    return holter.read(record.with_suffix(".hea"))


def _marked_lengths(record: Path, database: str) -> dict[str, tuple[Doubles, Doubles]]:
    """For each interval, where its beats' complexes begin and how long it is in each."""
    points, lengths = reference_waves(record, database), {}
    onsets = points["qrs_on"]
    for name, (first, last) in INTERVALS.items():
        if name == "pr":  # the mark must lie between two onsets, and be the only one there
            marks, low, high = points[first], np.append(0, onsets)[:-1], onsets
        else:
            marks, low, high = points[last], onsets, np.append(onsets, onsets[-1:] * 2)[1:]
        index = np.searchsorted(marks, low, "right")
        alone = np.searchsorted(marks, high) - index == 1
        lengths[name] = onsets[alone], np.abs(marks[index[alone]] - onsets[alone])
    return lengths


def _interval_errors_ms(record: Path) -> dict[str, list[float]]:
    """One for each window with marks, and one for a record whose marks no window holds. NaN: not measured."""
    database = "qtdb" if record.with_suffix(".q1c").exists() else "ludb"
    signal = _read(record).select("ii") if database == "ludb" else _read(record)
    averages, errors_ms = averages_of(signal), {}
    for name, (onsets, lengths) in _marked_lengths(record, database).items():
        marked = [(row, lengths[(row["start"] <= onsets) & (onsets < row["stop"])]) for row in averages]
        errors = [row[f"{name}_samples"] - np.median(own) for row, own in marked if len(own) >= 3]
        errors_ms[name] = [1000 * e / signal.rate_hz for e in errors or [np.nan] * (len(lengths) >= 3)]
    return errors_ms


def _intervals(run: Run) -> Table | None:
    method = "Found minus the median of the window's marked beats (3 or more). LUDB: lead II alone."
    table = Table(
        "Intervals on averaged beats", ["Records", "Interval", "Windows", "Missed", "Error, ms"], method
    )
    for database in ("ludb", "qtdb"):
        records = run.records(database)
        found = run.map(_interval_errors_ms, records, database) if records else []
        for name in INTERVALS if found else ():
            errors_ms = np.array([error for record in found for error in record[name]])
            missed = np.isnan(errors_ms)
            label = f"{database}, {len(records)}"
            table.add(label, name.upper(), len(missed), int(missed.sum()), spread(errors_ms[~missed]))
    return table if table.rows else None


def _errors_across_leads_ms(record: Path) -> list[float]:
    """Against the earliest onset and the latest end that any marked lead has. NaN: not marked or measured."""
    analysis, marks = (
        holter.analyze(_read(record)),
        [reference_waves(record, "ludb", lead) for lead in LUDB_LEADS],
    )
    bounds_ms, peaks = {}, analysis.beats["sample"][analysis.beats["label"] == "N"]
    for point, (first_ms, last_ms) in REACH_MS.items():
        marked_ms = (
            (np.concatenate([each[point] for each in marks]) - peaks[:, None]) * 1000 / analysis.rate_hz
        )
        near_ms = [each[(first_ms < each) & (each < last_ms)] for each in marked_ms]
        outer_ms = [each.min() if point.endswith("on") else each.max() for each in near_ms if len(each) >= 3]
        bounds_ms[point] = np.median(outer_ms) if len(outer_ms) >= 3 else np.nan
    found_ms = analysis.summary["intervals_ms"]
    return [
        (found_ms[name] or np.nan) - bounds_ms[last] + bounds_ms[first]
        for name, (first, last) in INTERVALS.items()
    ]


def _across_leads(run: Run) -> Table | None:
    records = [r for r in run.records("ludb") if all(r.with_suffix(f".{n}").exists() for n in LUDB_LEADS)]
    if not records:
        return None
    method = f"All 12 leads, against the earliest onset and the latest end marked in {', '.join(LUDB_LEADS)}."
    table = Table("Intervals across leads: LUDB", ["Interval", "Records", "Error, ms"], method)
    for name, errors_ms in zip(
        INTERVALS, np.transpose(run.map(_errors_across_leads_ms, records, "ludb")), strict=True
    ):
        known_ms = errors_ms[~np.isnan(errors_ms)]
        table.add(name.upper(), len(known_ms), spread(known_ms))
    return table


def _conducted(record: Path, averages: Averages) -> Averages:
    """Without the windows whose typical beat is marked as paced or ventricular."""
    notes = wfdb.rdann(str(record), "atr")
    odd = notes.sample[np.isin(notes.symbol, list("VEF!/f"))]
    return averages[~(np.abs(averages["sample"][:, None] - odd) < 0.15 * rate_hz_of(record)).any(axis=1)]


def _with_shift(record: Path, signal: Signal) -> Signal:
    """The shift rises from 20 to 50 ms after each marked beat, and fades over the T wave."""
    rate_hz, counts = signal.rate_hz, signal.counts(0, round(TRIAL_S * signal.rate_hz))
    times_s, beats_s = np.arange(len(counts)) / rate_hz, reference_beats(record).samples / rate_hz
    since_s = times_s - beats_s[np.maximum(np.searchsorted(beats_s, times_s) - 1, 0)]
    shape = np.interp(since_s, (0.02, 0.05, 0.2, 0.32), (0, 1, 1, 0))
    shape *= (SHIFT_S[0] <= times_s) & (times_s < SHIFT_S[1])
    wander_mv = sum(size_mv * np.sin(2 * np.pi * hz * times_s) for hz, size_mv in WANDER)
    added_mv = shape[:, None] * np.array(SHIFTS_UV) / 1000 + np.asarray(wander_mv)[:, None]
    added = np.round(added_mv * [channel.counts_per_unit for channel in signal.channels])
    counts = np.where(counts == LOST, LOST, counts + added).astype(np.int16)
    return in_memory(StreamInfo(rate_hz, signal.channels), counts)


def _shift_trial(record: Path) -> tuple[Doubles, Doubles, list[bool]]:
    """The errors in µV inside and outside the shift, and for each lead whether an episode tells of it."""
    signal = _read(record)
    plain, shifted = (_conducted(record, averages_of(s)) for s in (signal, _with_shift(record, signal)))
    _, here, there = np.intersect1d(shifted["start"], plain["start"], return_indices=True)
    changes_uv = 1000.0 * (shifted["st"][here] - plain["st"][there])
    start, stop = (time_s * signal.rate_hz for time_s in SHIFT_S)
    starts, stops = shifted["start"][here], shifted["stop"][here]
    inside_uv = (changes_uv[(starts >= start) & (stops <= stop)] - SHIFTS_UV) * np.sign(SHIFTS_UV)
    episodes = st_episodes(shifted, StreamInfo(signal.rate_hz, signal.channels))
    reported = [e.detail.split(",")[0] for e in episodes if e.start < stop and start < e.stop]
    names = zip(signal.channels, ("depression", "elevation"), strict=True)
    found = [f"{channel.name}: {name}" in reported for channel, name in names]
    return inside_uv.ravel(), changes_uv[(stops <= start) | (starts >= stop)].ravel(), found


def _shifts(run: Run, records: list[Path]) -> Table:
    inside, outside, found = (
        np.concatenate(part) for part in zip(*run.map(_shift_trial, records, "ST"), strict=True)
    )
    table = Table(
        f"Known ST shifts: mitdb DS1, {counted(len(records), 'record')}",
        ["Windows", "Leads × windows", "Unreadable", "Error, µV"],
        f"The first 10 minutes, with 2 mV of wander and 3 minutes of {SHIFTS_UV[0]} and +{SHIFTS_UV[1]} µV"
        f" added, against the plain record. An episode was found in {found.sum()} of {len(found)} leads.",
    )
    for label, errors_uv in (("Shift and wander", inside), ("Wander alone", outside)):
        table.add(
            label, len(errors_uv), int(np.isnan(errors_uv).sum()), spread(errors_uv[~np.isnan(errors_uv)])
        )
    return table


def _unaltered_trial(record: Path) -> tuple[float, list[Episode]]:
    signal = _read(record)
    return signal.duration_s / 3600, [e for e in holter.analyze(signal).episodes if e.kind == "st"]


def _episodes(run: Run, records: dict[str, list[Path]]) -> Table:
    method = "Nobody marked ST changes here, so an episode may be true or false."
    table = Table("ST episodes in unaltered records", ["Records", "Hours", "Episodes", "In records"], method)
    for database, own in records.items():
        if own:
            hours, episodes = zip(*run.map(_unaltered_trial, own, database), strict=True)
            names = " ".join(record.name for record, found in zip(own, episodes, strict=True) if found)
            table.add(f"{database}, {len(own)}", sum(hours), sum(map(len, episodes)), names)
    return table
