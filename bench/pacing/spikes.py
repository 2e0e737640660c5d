"""Pacing spikes: simulated pulses on real ECG, as no public paced ECG is sampled fast enough."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

import holter
from bench.databases import Positions, ReferenceBeats, reference_beats
from bench.pacing import pacemaker
from bench.pacing.pacemaker import Pulse
from bench.run import Run
from bench.scoring import UNPAIRED, WINDOW_S, partners
from bench.signals import in_memory
from bench.table import Cell, Table, at_least, spread, under
from holter.model.beats import Spikes
from holter.model.stream import Channel, Floats, StreamInfo

RECORDS = ("101", "106", "108", "118", "119", "203", "207", "208")  # none paced; 108, 203 and 207 are noisy
QUICK_S = 120
SPIKE_WINDOW_S = 0.002

KINDS: dict[str, Callable[[Pulse], bool]] = {
    "2 mV and 0.5 ms": lambda pulse: (
        max(map(abs, pulse.heights_mv)) == pacemaker.SMALLEST_MV and pulse.width_s == pacemaker.SHORTEST_S
    ),
    "in one lead only": lambda pulse: 0 in pulse.heights_mv,
    "with a recharge tail": lambda pulse: pulse.tail > 0,
    "with no beat after": lambda pulse: not pulse.captured,
}


@dataclass(frozen=True)
class Outcome:
    hours: float
    pulses: list[tuple[Pulse, tuple[float, float] | None]]  # with the errors of onset and end in µs, if found
    false: int
    false_unpaced: int
    beats: int
    beats_lost: int
    beats_invented: int


def measure(run: Run) -> Iterator[Table]:
    records = run.records("mitdb", RECORDS)
    if not (records and run.can_import("spikes", "scipy")):
        return
    method = (
        f"Simulated pulses of 2 to 200 mV and 0.5 to 2 ms on mitdb {' '.join(r.name for r in records)}, with"
        " the chip's sinc3 filter, noise and quantisation, and a lone bad sample every 10 s on average. A"
        " spike is found when its peak is within 2 ms of the pulse's middle. Beats lost and invented are"
        " counted against the same signal without pulses."
    )
    for rate_hz in pacemaker.NOISE_RMS_MV:
        trial = partial(_trial, rate_hz=rate_hz, length_s=QUICK_S if run.quick else None)
        outcomes = run.map(trial, records, f"spikes at {rate_hz} Hz")
        yield _totals(rate_hz, outcomes, method)
        if run.per_record:
            yield _by_record(rate_hz, records, outcomes)


def _trial(record: Path, rate_hz: int, length_s: int | None) -> Outcome:
    random = np.random.default_rng([zlib.crc32(record.name.encode()), rate_hz])
    signal_mv = _unpaced_mv(record, rate_hz, length_s, random)
    samples, leads = signal_mv.shape
    reference = _at_rate(reference_beats(record), rate_hz, samples)
    pulses = pacemaker.plan_pulses(reference.samples / rate_hz, leads, random)
    channels = tuple(Channel(f"ECG {lead + 1}", "mV", pacemaker.COUNTS_PER_MV) for lead in range(leads))
    info = StreamInfo(rate_hz, channels)
    unpaced = holter.analyze(in_memory(info, pacemaker.quantised(signal_mv)))
    for pulse in pulses:
        pacemaker.add_pulse(signal_mv, pulse, rate_hz)
    paced = holter.analyze(in_memory(info, pacemaker.quantised(signal_mv)))
    errors_us = timing_errors_us(pulses, paced.spikes, rate_hz)
    return Outcome(
        samples / rate_hz / 3600,
        list(zip(pulses, errors_us, strict=True)),
        len(paced.spikes) - sum(errors is not None for errors in errors_us),
        len(unpaced.spikes),
        len(reference.samples),
        *beats_harmed(reference, unpaced.beats["sample"], paced.beats["sample"]),
    )


def _unpaced_mv(record: Path, rate_hz: int, length_s: int | None, random: Generator) -> Floats:
    from scipy.signal import resample_poly

    source = holter.read(record.with_suffix(".hea"))
    source_hz = round(source.rate_hz)
    ecg_mv = source.read(0, length_s and length_s * source_hz).astype(np.float32)
    signal_mv: Floats = resample_poly(ecg_mv, rate_hz, source_hz, padtype="edge")
    for lead in signal_mv.T:
        lead += pacemaker.chip_noise_mv(len(lead), rate_hz, random)
    pacemaker.add_bad_samples(signal_mv, rate_hz, random)
    return signal_mv


def _at_rate(reference: ReferenceBeats, rate_hz: int, samples: int) -> ReferenceBeats:
    factor = rate_hz / reference.rate_hz
    beats = np.rint(reference.samples * factor).astype(np.int64)
    flutter = [(round(start * factor), round(stop * factor)) for start, stop in reference.flutter]
    return ReferenceBeats(rate_hz, beats[beats < samples], flutter)


def timing_errors_us(pulses: list[Pulse], spikes: Spikes, rate_hz: int) -> list[tuple[float, float] | None]:
    middles_s = np.array([pulse.onset_s + pulse.width_s / 2 for pulse in pulses])
    onsets_s, peaks_s, ends_s = (spikes[point] / rate_hz for point in ("pace_on", "pace", "pace_off"))
    return [
        None if k == UNPAIRED else (1e6 * (onsets_s[k] - pulse.onset_s), 1e6 * (ends_s[k] - pulse.end_s))
        for pulse, k in zip(pulses, partners(middles_s, peaks_s, SPIKE_WINDOW_S), strict=True)
    ]


def beats_harmed(reference: ReferenceBeats, unpaced: Positions, paced: Positions) -> tuple[int, int]:
    """True beats that were found only without the pulses, and false ones found only with them."""
    window = WINDOW_S * reference.rate_hz
    annotated, unpaced, paced = map(reference.outside_flutter, (reference.samples, unpaced, paced))
    before, after = partners(annotated, unpaced, window), partners(annotated, paced, window)
    false_before = np.delete(unpaced, before[before != UNPAIRED])
    false_after = np.delete(paced, after[after != UNPAIRED])
    lost = (before != UNPAIRED) & (after == UNPAIRED)
    return int(lost.sum()), int((partners(false_after, false_before, window) == UNPAIRED).sum())


def _share_found(outcomes: list[Outcome], kind: Callable[[Pulse], bool]) -> tuple[int, float | None]:
    found = [errors is not None for outcome in outcomes for pulse, errors in outcome.pulses if kind(pulse)]
    return len(found), 100 * sum(found) / len(found) if found else None


def _totals(rate_hz: int, outcomes: list[Outcome], method: str) -> Table:
    hours, beats = sum(o.hours for o in outcomes), sum(o.beats for o in outcomes)
    table = Table(f"Pacing spikes at {rate_hz} Hz, {hours:.1f} h", ["Figure", "Out of", "Holter"], method)
    count, share = _share_found(outcomes, lambda _: True)
    table.add("Found, %", count, share, target=at_least(share, 99))
    for label, kind in KINDS.items():
        table.add(f"Found, %: {label}", *_share_found(outcomes, kind))
    errors_us = np.array([errors for o in outcomes for _, errors in o.pulses if errors]).reshape(-1, 2)
    table.add("Onset error, µs", len(errors_us), spread(errors_us[:, 0]))
    table.add("End error, µs", len(errors_us), spread(errors_us[:, 1]))
    false = {"with": sum(o.false for o in outcomes), "without": sum(o.false_unpaced for o in outcomes)}
    for word, count in false.items():
        table.add(f"False an hour, {word} pulses", None, count / hours, target=under(count / hours, 1))
    table.add("Beats lost", beats, sum(o.beats_lost for o in outcomes))
    table.add("Beats invented", beats, sum(o.beats_invented for o in outcomes))
    return table


def _by_record(rate_hz: int, records: list[Path], outcomes: list[Outcome]) -> Table:
    columns = ["Record", "Pulses", "Found %", "False", "False without pulses", "Beats lost", "Beats invented"]
    table = Table(f"Pacing spikes by record, at {rate_hz} Hz", columns)
    for record, o in zip(records, outcomes, strict=True):
        mistakes: tuple[Cell, ...] = (o.false, o.false_unpaced, o.beats_lost, o.beats_invented)
        table.add(record.name, *_share_found([o], lambda _: True), *mistakes)
    return table
