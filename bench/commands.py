"""Whole commands by the clock, in turns with a peer or with release 0.1. The cores must be idle."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench.peers import SLEEPECG
from bench.run import Run
from bench.scale import DAY_S, Usage, linked_recording, usage_of
from bench.signals import demo_segment
from bench.speed import WHOLE_S, scipy_filters
from bench.table import Table, at_least, under
from holter.storage.recording.layout import SEGMENT_S

RELEASE = "efc8075"
CHECKOUT = Path(__file__).resolve().parents[1]
SCRIPT = """
import sys, sleepecg, wfdb
record = wfdb.rdrecord(sys.argv[1])
sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs)
"""
METHOD = (
    "Medians of turns in alternation, and of their ratios. Each turn has an empty folder for its results."
    " The memory is that of Holter's largest process."
)

Turn = Callable[[], Usage]


class Holter:
    """One checkout, with a cache of kernels of its own."""

    def __init__(self, checkout: Path, scratch: Path) -> None:
        self._checkout, self._scratch = checkout, scratch
        self._cache = tempfile.mkdtemp(dir=scratch)

    def run(self, *arguments: str | Path) -> Usage:
        settings = f"PYTHONPATH={self._checkout}", f"NUMBA_CACHE_DIR={self._cache}"
        return usage_of("env", *settings, sys.executable, "-P", "-m", "holter", *arguments)

    def analyze(self, source: Path) -> Usage:
        return self.run("analyze", source, "-o", tempfile.mkdtemp(dir=self._scratch))

    def analyze_first(self, source: Path) -> Usage:
        self._cache = tempfile.mkdtemp(dir=self._scratch)
        return self.analyze(source)

    def report(self, source: Path) -> Usage:
        return self.run("report", source, "-o", Path(tempfile.mkdtemp(dir=self._scratch), "report.pdf"))


def measure(run: Run) -> Iterator[Table]:
    columns = ["Command", "Holter, s", "MB", "Peer", "Peer, s", "Times faster"]
    table, memory = Table("Whole commands", columns, METHOD), Table("Their memory", ["Command", "MB"])

    def compare(task: str, ours: Turn, peer: str, theirs: Turn, target: float, rounds: int) -> float:
        turns = [(ours(), theirs()) for _ in range(1 if run.quick else rounds)]
        own_s, peer_s = (statistics.median(turn.wall_s for turn in side) for side in zip(*turns, strict=True))
        ratio = statistics.median(other.wall_s / own.wall_s for own, other in turns)
        peak_mb = max(own.peak_mb for own, _ in turns)
        table.add(task, own_s, round(peak_mb), peer, peer_s, ratio, target=at_least(ratio, target))
        return peak_mb

    def limit(task: str, peak_mb: float) -> None:
        memory.add(task, round(peak_mb), target=under(peak_mb, 300))

    info, segment = demo_segment()
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as name:
        scratch = Path(name)
        hours_s, day_s = (SEGMENT_S, 2 * SEGMENT_S) if run.quick else (WHOLE_S, DAY_S)
        short, hours, day = (
            linked_recording(scratch / str(s), info, segment, s) for s in (60, hours_s, day_s)
        )
        new, old = Holter(CHECKOUT, scratch), _release(run, scratch)
        if old:
            task = "The first `analyze`, which compiles"
            turns = partial(new.analyze_first, short), "0.1", partial(old.analyze_first, short)
            limit(task, compare(task, *turns, target=2, rounds=3))
        new.analyze(hours)

        filters = partial(scipy_filters, info, segment.T.astype(np.float32, order="C"))
        filters(1)
        turns = partial(new.analyze, hours), "SciPy's filters", partial(_timed, filters, hours_s // SEGMENT_S)
        compare(f"`analyze`, {hours_s / 3600:.2g} h of 8 channels at 4 kHz", *turns, target=3.5, rounds=5)
        if old:
            task = f"`analyze`, {day_s / 3600:.2g} h of that"
            turns = partial(new.analyze, day), "0.1", partial(old.analyze, day)
            limit(task, compare(task, *turns, target=2.2, rounds=3))

        for record in run.records("mitdb", ["100"]):
            header = record.with_suffix(".hea")
            for each in filter(None, (new, old)):
                each.report(header)  # compiles what this rate needs
            if run.peers(SLEEPECG):
                script = partial(usage_of, sys.executable, "-c", SCRIPT, record.with_suffix(""))
                turns = partial(new.analyze, header), "wfdb and sleepecg", script
                compare(f"`analyze`, mitdb {record.name}", *turns, target=2, rounds=9)
            if old:
                turns = partial(new.report, header), "0.1", partial(old.report, header)
                compare(f"`report`, mitdb {record.name}", *turns, target=2, rounds=5)
    yield table
    if memory.rows:
        yield memory


def _release(run: Run, scratch: Path) -> Holter | None:
    archive, checkout = scratch / "release.tar", scratch / "release"
    command = ["git", "-C", CHECKOUT, "archive", "--prefix=release/", "-o", archive, RELEASE, "holter"]
    if subprocess.run(command, capture_output=True).returncode:
        run.notify(f"Skipped release 0.1: this checkout lacks commit {RELEASE}; fetch its whole history.")
        return None
    subprocess.run(["tar", "-xf", archive, "-C", scratch], check=True)
    return Holter(checkout, scratch)


def _timed(job: Callable[[int], None], repeats: int) -> Usage:
    began_s, began_cpu_s = time.monotonic(), time.process_time()
    job(repeats)
    return Usage(time.monotonic() - began_s, time.process_time() - began_cpu_s, np.nan)
