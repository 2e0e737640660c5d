"""The memory and time that `holter analyze` takes as a recording grows."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bench.run import Run
from bench.signals import demo_segment
from bench.table import Table, at_most, under
from holter import HolterError
from holter.model.stream import Block, Counts, StreamInfo
from holter.storage.recording import layout
from holter.storage.recording.writer import new_recording

DAY_S = 24 * 3600
QUICK_S = 1800
METHOD = (
    "The whole command, start-up included, on five minutes of the simulated patient repeated. The segments"
    " are links to one file, so the disk's speed plays no part."
)


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(run: Run) -> Iterator[Table]:
    long_s = QUICK_S if run.quick else DAY_S
    info, counts = demo_segment()
    _analyze(info, counts, 10)  # compiles any kernel that is not cached
    (short, short_beats), (long, long_beats) = (_analyze(info, counts, s) for s in (long_s // 10, long_s))
    columns = ["Figure", f"{long_s / 36000:g} h", f"{long_s / 3600:g} h", "Ratio"]
    table = Table("Scale: 8 channels at 4 kHz", columns, METHOD)
    for label, small, large, target in (
        ("Beats", short_beats, long_beats, None),
        ("Peak memory, MB", short.peak_mb, long.peak_mb, under(long.peak_mb, 400)),
        ("CPU time, s", short.cpu_s, long.cpu_s, at_most(long.cpu_s / short.cpu_s, 11)),
        ("Wall time, s", short.wall_s, long.wall_s, None),
    ):
        table.add(label, small, large, large / small if small else None, target=target)
    yield table
    yield _labelling_cost(info, counts, long_s, 1 if run.quick else 3)


def _labelling_cost(info: StreamInfo, segment: Counts, length_s: int, rounds: int) -> Table:
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        recording = linked_recording(Path(scratch), info, segment, length_s)
        commands = (
            ("bench.detection_only", recording, scratch),
            ("holter", "analyze", recording, "-o", Path(scratch, "all")),
        )
        turns = [[usage_of(sys.executable, "-m", *command) for command in commands] for _ in range(rounds)]
    without, whole = (
        Usage(*map(statistics.median, zip(*each, strict=True))) for each in zip(*turns, strict=True)
    )
    title = f"Labels, episodes, averages and the summary: {length_s / 3600:g} h of 8 channels at 4 kHz"
    table = Table(
        title, ["Figure", "Without", "With", "Ratio"], f"Medians of {rounds} turns of each whole command."
    )
    for label, a, b, target in (
        ("CPU time, s", without.cpu_s, whole.cpu_s, at_most(whole.cpu_s / without.cpu_s, 1.5)),
        ("Peak memory, MB", without.peak_mb, whole.peak_mb, under(whole.peak_mb, 500)),
    ):
        table.add(label, a, b, b / a, target=target)
    return table


def usage_of(*command: str | Path) -> Usage:
    meter = [sys.executable, "-I", str(Path(__file__).with_name("usage.py"))]
    done = subprocess.run([*meter, *command], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise HolterError(f"the measured command ended with status {done.returncode}: {cause}")
    wall_s, cpu_s, peak_bytes = map(float, done.stdout.split())
    return Usage(wall_s, cpu_s, peak_bytes / 1e6)


def linked_recording(parent: Path, info: StreamInfo, segment: Counts, length_s: int) -> Path:
    """A recording that repeats one whole segment, and takes no more room than three."""
    samples = round(length_s * info.rate_hz)
    writer = new_recording(parent, info, settings={}, raw=True, analysis=False)
    first = writer.folder / f"{writer.folder.name}.dat"
    for index, start in enumerate(range(0, samples, len(segment))):
        writer.write(Block(start, segment[: samples - start]))
        if index > 1:  # the one before is closed now
            earlier = first.with_stem(f"{layout.segment_time(first.stem, index - 1):{layout.NAME_FORMAT}}")
            earlier.unlink()
            earlier.hardlink_to(first)
        if index % 64 == 63:
            writer.sync(None)  # which is when the writer sees that the room is still free
    writer.close(None)
    return writer.folder


def _analyze(info: StreamInfo, segment: Counts, length_s: int) -> tuple[Usage, int]:
    """What the command used, and how many beats it found."""
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        recording, results = (
            linked_recording(Path(scratch), info, segment, length_s),
            Path(scratch, "results"),
        )
        usage = usage_of(sys.executable, "-m", "holter", "analyze", recording, "-o", results)
        return usage, json.loads((results / recording.name / "summary.json").read_text())["beats"]
