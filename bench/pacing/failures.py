"""Pacing modes and failures, on signals made of real beats; and real VT under made spikes."""

import zlib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import wfdb
from numpy.random import Generator
from numpy.typing import NDArray

import holter
from bench.databases import PACED
from bench.pacing import device, pacemaker
from bench.run import Run
from bench.signals import in_memory
from bench.table import Table
from holter.analysis.pacing.pacemaker import FAILURES, MODES
from holter.model import spans
from holter.model.stream import Channel, Floats, StreamInfo

RATE_HZ = 4000
LENGTH_S, QUICK_S = 300, 60
SINUS = dict(zip(PACED, ("101", "112", "115", "122"), strict=True))  # whose beats each paced record is given
VT_RECORDS, VT_RATE_HZ = ("421", "610", "611"), 250
_BEFORE_S, _AFTER_S, _FADE_S = 0.25, 0.5, 0.04  # of a beat that is cut out, from its onset
_ONSET_S = 0.045  # before a normal beat's annotation
_BEATS = 60

Tally = Counter[tuple[str, str]]


def measure(run: Run) -> Iterator[Table]:
    if not run.can_import("pacing", "scipy"):
        return
    if records := [record for record in run.records("mitdb", PACED) if record.name in SINUS]:
        trial = partial(_trials, length_s=QUICK_S if run.quick else LENGTH_S)
        yield from _tables(sum(run.map(trial, records, "pacing"), Counter()))
    if records := run.records("vfdb", VT_RECORDS):
        method = f"Pulses of about 5 and 1.3 mV in the two leads at {VT_RATE_HZ} Hz come 60 times a minute."
        columns = [
            "Record",
            *(name + also for name in ("VT or VF, s", "Beats", "P") for also in ("", ", spikes")),
        ]
        table = Table("VT under spikes", columns, method)
        for record, row in zip(records, run.map(_under_spikes, records, "VT under spikes"), strict=True):
            table.add(record.name, *row)
        yield table


def _tables(tally: Tally) -> Iterator[Table]:
    method = (
        f"Real paced beats of mitdb {' '.join(SINUS)} and normal ones of {' '.join(SINUS.values())}, set out"
        f" by a made pacemaker with hysteresis, rate response and pseudo-fusion,"
        f" with made pulses at {RATE_HZ} Hz."
    )
    shares = Table("Pacing modes", ["Mode", "Beats", "Paced", "Called so", "Called another mode"], method)
    for mode in MODES:
        shares.add(mode, *(tally[mode, figure] for figure in ("beats", "paced", "called", "miscalled")))
    yield shares
    failures = Table("Pacemaker failures", ["Kind", "Made", "Found", "False", "Hours"])
    for kind in FAILURES:
        failures.add(kind, *(tally[kind, n] for n in ("made", "found", "false")), tally["", "s"] / 3600)
    yield failures


def _trials(record: Path, length_s: int) -> Tally:
    random, tally = np.random.default_rng(zlib.crc32(record.name.encode())), Tally()
    own_mv, paced_mv = _beats_mv(record.with_name(SINUS[record.name]), "N"), _beats_mv(record, "/")
    for mode in MODES:
        for failure in ("", *FAILURES):
            made = device.course(mode, failure, length_s, random)
            found = _analysed(_signal_mv(made, own_mv, paced_mv, length_s, random), RATE_HZ)
            # The made heart stops a little before the signal does.
            episodes = [e for e in found.episodes if e.kind in FAILURES and e.stop < (length_s - 3) * RATE_HZ]
            at = np.array(made.failures_s) * RATE_HZ
            hit = np.zeros(len(at), np.bool_)
            for each in episodes:
                holds = (each.kind == failure) & (each.start - 40 <= at) & (at <= each.stop + 40)
                hit |= holds
                tally[each.kind, "false"] += not holds.any()
            beats = found.summary["beats"]
            called = {m: round((found.summary["pacing"][f"{m}_percent"] or 0) * beats / 100) for m in MODES}
            tally.update(
                {(failure, "made"): len(at), (failure, "found"): int(hit.sum()), ("", "s"): length_s}
            )
            tally.update({(mode, "beats"): beats, (mode, "paced"): made.paced_cycles})
            tally.update({(mode, "called"): called.pop(mode), (mode, "miscalled"): sum(called.values())})
    return tally


def _beats_mv(record: Path, symbol: str) -> NDArray[np.float64]:
    """(beats, samples, leads). A paced beat begins at what the tape kept of its spike."""
    from scipy.signal import resample_poly

    source, notes = wfdb.rdrecord(str(record)), wfdb.rdann(str(record), "atr")
    is_kind = np.array(notes.symbol) == symbol
    marks = notes.sample[1:-1][is_kind[:-2] & is_kind[1:-1] & is_kind[2:]][5 : 5 + _BEATS]
    onsets = marks - round(_ONSET_S * source.fs)
    if symbol == "/":
        near = marks[:, None] + np.arange(-round(0.15 * source.fs), round(0.02 * source.fs))
        sharpness = np.abs(np.diff(source.p_signal, 2, axis=0)).sum(axis=1)[near]
        onsets = near[np.arange(len(near)), sharpness.argmax(axis=1)]
    rows = source.p_signal[
        onsets[:, None] + np.arange(-round(_BEFORE_S * source.fs), round(_AFTER_S * source.fs))
    ]
    rows = resample_poly(
        rows - np.linspace(rows[:, 0], rows[:, -1], rows.shape[1], axis=1), RATE_HZ, source.fs, axis=1
    )
    from_an_end_s = np.minimum(np.arange(rows.shape[1]), np.arange(rows.shape[1])[::-1]) / RATE_HZ
    return np.asarray(rows * np.minimum(from_an_end_s / _FADE_S, 1)[:, None])


def _signal_mv(
    made: device.Course,
    own_mv: NDArray[np.float64],
    paced_mv: NDArray[np.float64],
    length_s: int,
    random: Generator,
) -> Floats:
    signal_mv = np.column_stack(
        [pacemaker.chip_noise_mv(length_s * RATE_HZ, RATE_HZ, random) for _ in range(2)]
    )
    for times_s, beats_mv in ((made.own_s, own_mv), (made.paced_s, paced_mv)):
        for time_s in times_s:
            stretch = signal_mv[round((time_s - _BEFORE_S) * RATE_HZ) :][: beats_mv.shape[1]]
            stretch += random.choice(beats_mv)[: len(stretch)]
    heights_mv = tuple(random.uniform(2, 30, 2) * random.choice((-1, 1), 2))
    for time_s in made.spikes_s:
        pacemaker.add_pulse(signal_mv, pacemaker.Pulse(time_s, 0.0006, heights_mv, 0, True), RATE_HZ)
    return signal_mv


def _analysed(signal_mv: Floats, rate_hz: int) -> holter.Analysis:
    channels = tuple(Channel(f"ECG {lead + 1}", "mV", pacemaker.COUNTS_PER_MV) for lead in range(2))
    return holter.analyze(in_memory(StreamInfo(rate_hz, channels), pacemaker.quantised(signal_mv)))


def _under_spikes(record: Path) -> list[int]:
    signal_mv = np.nan_to_num(wfdb.rdrecord(str(record)).p_signal).astype(np.float32)
    plain = _analysed(signal_mv, VT_RATE_HZ)
    for time_s in np.arange(1, len(signal_mv) / VT_RATE_HZ - 1, 1.0003).tolist():
        pacemaker.add_pulse(signal_mv, pacemaker.Pulse(time_s, 0.001, (30.0, -8.0), 0, False), VT_RATE_HZ)
    figures = [
        (
            int(np.diff(spans.merged(e for e in each.episodes if e.kind in ("vt", "vf"))).sum())
            // VT_RATE_HZ,
            len(each.beats),
            each.summary["counts"]["P"],
        )
        for each in (plain, _analysed(signal_mv, VT_RATE_HZ))
    ]
    return [figure for pair in zip(*figures, strict=True) for figure in pair]
