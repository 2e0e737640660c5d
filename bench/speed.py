"""CPU time, as ratios to a peer whose runs alternate with Holter's."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import holter
from bench.detection_only import find_beats
from bench.peers import PROMINENCE, SLEEPECG, Peer, releases
from bench.run import Run
from bench.signals import demo_segment, in_memory
from bench.table import Table, at_least, at_most
from holter.analysis.cores import limited
from holter.dsp.beats import BeatFinder
from holter.dsp.filters.decimator import Bridge
from holter.dsp.filters.display import LOW_PASS_HZ, LOW_PASS_TAPS
from holter.dsp.pipeline import Pipeline
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.stream import Counts, Floats, StreamInfo
from holter.model.thresholds import DERIVATIVE, NETWORK
from holter.storage.recording.layout import SEGMENT_S

RECORDS = ("100", "119", "203", "212")
DETECTION_BLOCK_S = 300
PIPELINE_BLOCK_S = 30  # about what `holter analyze` takes at a time
WHOLE_S = 2 * 3600

Job = Callable[[], object]


@dataclass(frozen=True)
class Comparison:
    task: str
    units: float  # how many of the task's units, such as lead-hours, one turn holds
    holter: Job
    peer_name: str
    peer: Job | None
    target: float
    rounds: int


def measure(run: Run) -> Iterator[Table]:
    records = run.records("mitdb", RECORDS)
    method = "Process CPU time on one thread, after a warm-up: medians of turns taken with the peer."
    if records:
        method += f" Lead-hours are of mitdb {' '.join(record.name for record in records)}."
    columns = ["Task", "Holter, CPU ms", "Peer", "Peer, CPU ms", "Times faster"]
    table = Table("Speed", columns, method + releases(run.peers(SLEEPECG, PROMINENCE)))
    for comparison in (*_record_comparisons(run, records), _pipeline_comparison(run)):
        jobs = [comparison.holter, comparison.peer] if comparison.peer else [comparison.holter]
        ours_s, *peer_s = interleaved_cpu_s(jobs, 1 if run.quick else comparison.rounds)
        ours_ms = 1000 * statistics.median(ours_s) / comparison.units
        if not peer_s:
            table.add(comparison.task, ours_ms, None, None, None)
            continue
        ratio = statistics.median(theirs / ours for ours, theirs in zip(ours_s, peer_s[0], strict=True))
        peer_ms = 1000 * statistics.median(peer_s[0]) / comparison.units
        table.add(
            comparison.task,
            ours_ms,
            comparison.peer_name,
            peer_ms,
            ratio,
            target=at_least(ratio, comparison.target),
        )
    yield table
    if records:
        yield _delineators(run, records)


def _delineators(run: Run, records: list[Path]) -> Table:
    columns = ["Task", "Derivative, CPU ms", "Networks, CPU ms", "Derivative / networks"]
    method = "From counts to measured beats, with every filter on the way. The two take turns."
    table = Table("Speed of the two delineators", columns, method)
    for name, leads in (("one lead", [1]), ("two leads", [1, 2])):
        signals = [_loaded(run, record, leads) for record in records]
        lead_hours = sum(counts.size / info.rate_hz for info, counts in signals) / 3600
        jobs = [partial(_analyze_all, signals, delineator) for delineator in (DERIVATIVE, NETWORK)]
        times_s = interleaved_cpu_s(jobs, 1 if run.quick else 9)
        ratio = statistics.median(rules / networks for rules, networks in zip(*times_s, strict=True))
        times_ms = (1000 * statistics.median(taken_s) / lead_hours for taken_s in times_s)
        task = f"Detection and delineation, {name}, a lead-hour"
        table.add(task, *times_ms, ratio, target=at_most(ratio, 1))
    return table


def _loaded(run: Run, record: Path, leads: list[int]) -> tuple[StreamInfo, Counts]:
    signal = holter.read(record.with_suffix(".hea")).select(leads)
    stop = round(DETECTION_BLOCK_S * signal.rate_hz) if run.quick else None
    return StreamInfo(signal.rate_hz, signal.channels), signal.counts(0, stop)


def _analyze_all(signals: list[tuple[StreamInfo, Counts]], delineator: str) -> None:
    for info, counts in signals:
        find_beats(in_memory(info, counts), delineator)


def interleaved_cpu_s(jobs: Sequence[Job], rounds: int) -> list[list[float]]:
    """Each job's CPU seconds in each round. One more round before them loads the kernels and libraries."""
    times_s: list[list[float]] = [[] for _ in jobs]
    for _ in range(1 + rounds):
        for job, taken_s in zip(jobs, times_s, strict=True):
            began_s = time.process_time()
            with limited(lambda: 1):  # as the peers run
                job()
            taken_s.append(time.process_time() - began_s)
    return [taken_s[1:] for taken_s in times_s]


def _record_comparisons(run: Run, records: list[Path]) -> Iterator[Comparison]:
    if records:
        comparison = partial(_record_comparison, run, records)
        yield comparison("Detection, one lead", [1], _detect, SLEEPECG, target=1, rounds=9)
        yield comparison("Detection, two leads", [1, 2], _detect, SLEEPECG, target=1, rounds=9)
        yield comparison(
            "Detection and delineation, one lead", [1], _analyze, PROMINENCE, target=30, rounds=3
        )


def _record_comparison(
    run: Run,
    records: list[Path],
    task: str,
    leads: list[int],
    work: Callable[[StreamInfo, Counts], object],
    peer: Peer,
    target: float,
    rounds: int,
) -> Comparison:
    ours, theirs = [], []
    for record in records:
        signal = holter.read(record.with_suffix(".hea")).select(leads)
        stop = round(DETECTION_BLOCK_S * signal.rate_hz) if run.quick else None
        ours.append((StreamInfo(signal.rate_hz, signal.channels), signal.counts(0, stop)))
        theirs += [(lead_mv.copy(), signal.rate_hz) for lead_mv in signal.read(0, stop).T]
    return Comparison(
        f"{task}, a lead-hour",
        sum(len(lead_mv) / rate_hz for lead_mv, rate_hz in theirs) / 3600,
        lambda: [work(*each) for each in ours],
        peer.name,
        (lambda: [peer.call(*each) for each in theirs]) if run.peers(peer) else None,
        target,
        rounds,
    )


def _detect(info: StreamInfo, counts: Counts) -> None:
    bridge, finder = Bridge(info.rate_hz, len(info.channels)), BeatFinder(info, info.rate_hz)
    block = round(DETECTION_BLOCK_S * info.rate_hz)
    for start in range(0, len(counts), block):
        last = start + block >= len(counts)
        finder.detect(bridge.push(counts[start : start + block], last), last)


def _analyze(info: StreamInfo, counts: Counts) -> None:
    find_beats(in_memory(info, counts))


def _pipeline_comparison(run: Run) -> Comparison:
    info, counts = demo_segment()
    repeats = 1 if run.quick else WHOLE_S // SEGMENT_S
    filters = partial(scipy_filters, info, counts.T.astype(np.float32, order="C"), repeats)
    return Comparison(
        f"Whole analysis, {repeats * SEGMENT_S // 60} min of 8 channels at 4 kHz",
        1,
        partial(_run_pipeline, info, counts, repeats),
        "SciPy's filters alone",
        filters if run.with_peers and run.can_import("SciPy's filters", "scipy") else None,
        target=3,
        rounds=3,
    )


def _run_pipeline(info: StreamInfo, counts: Counts, repeats: int) -> None:
    pipeline, block = Pipeline(info), round(PIPELINE_BLOCK_S * info.rate_hz)
    for _ in range(repeats):
        for start in range(0, len(counts), block):
            pipeline.push(counts[start : start + block])
    pipeline.finish()


def scipy_filters(info: StreamInfo, rows: Floats, repeats: int) -> None:
    """The display filters' work, a lead and five minutes at a time, on samples that are floats already."""
    from scipy import ndimage, signal

    taps = signal.firwin(LOW_PASS_TAPS, LOW_PASS_HZ, fs=FILTERED_RATE_HZ)
    for _ in range(repeats):
        for row in rows:
            slow = signal.resample_poly(row, FILTERED_RATE_HZ, round(info.rate_hz))
            opened = ndimage.grey_opening(slow, round(0.2 * FILTERED_RATE_HZ))
            signal.filtfilt(taps, 1, slow - ndimage.grey_closing(opened, round(0.3 * FILTERED_RATE_HZ)))
