"""The memory and time that each lab tool takes as its input grows."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.run import Run
from bench.scale import Usage, linked_recording, usage_of
from bench.table import Table, at_most, under
from holter.model.stream import Channel, Counts, StreamInfo
from holter.storage.recording.layout import SEGMENT_S

RATE_HZ, COUNTS_PER_MV = 4000, 10_000
HOUR_S, QUICK_S = 3600, 10
MANY_CHANNELS = 8
MOST_MB, MOST_TIMES = 400, 11
TOOLS = {
    "spectrum": "",
    "clean": "-o {}/clean.edf --force",
    "evoked": "--period 0.5 --band 1,30",
    "emg": "--fatigue -o {}/table.csv",
    "eeg": "--by-epoch -o {}/table.csv",
}
METHOD = (
    "The whole command with --json and --plot, on five minutes of made signal at 4 kHz repeated: noise,"
    " 10 Hz, hum, a response every 0.5 s and a contraction every 6 s. The segments are links to one file."
)


def measure(run: Run) -> Iterator[Table]:
    short_s = QUICK_S if run.quick else HOUR_S
    short, long = f"{short_s / 3600:.2g} h", f"{short_s / 360:.2g} h"
    shapes = (1, short_s), (1, 10 * short_s), (MANY_CHANNELS, short_s // 6 + 2)
    wide = f"{MANY_CHANNELS} channels of {shapes[2][1] / 60:.2g} min"
    memory = Table("Lab tools: peak memory, MB", ["Tool", short, long, wide], METHOD)
    time = Table(
        "Lab tools: time, s", ["Tool", short, long, "Ratio", f"CPU, {short}", f"CPU, {long}", "Ratio of CPU"]
    )
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        inputs = [recording(Path(scratch, str(n)), *shape) for n, shape in enumerate(shapes[: 3 - run.quick])]
        for tool in TOOLS:
            small, large, *others = used = [_usage(tool, each, scratch) for each in inputs]
            peaks_mb = [each.peak_mb for each in used]
            memory.add(tool, *peaks_mb, *[None] * (not others), target=under(max(peaks_mb), MOST_MB))
            wall = small.wall_s, large.wall_s, large.wall_s / small.wall_s
            cpu = small.cpu_s, large.cpu_s, large.cpu_s / small.cpu_s
            time.add(tool, *wall, *cpu, target=at_most(wall[2], MOST_TIMES))
    yield memory
    yield time


def recording(parent: Path, channels: int, length_s: int) -> Path:
    info = StreamInfo(RATE_HZ, tuple(Channel(f"E{n + 1}", "mV", COUNTS_PER_MV) for n in range(channels)))
    return linked_recording(parent, info, _segment(channels, min(length_s, SEGMENT_S)), length_s)


def _segment(channels: int, length_s: float) -> Counts:
    time_s, random = np.arange(round(length_s * RATE_HZ))[:, None] / RATE_HZ, np.random.default_rng(0)
    noise_mv = random.normal(0, 0.01, (len(time_s), channels)) * np.where(abs(time_s % 6 - 3) < 1, 8, 1)
    waves_mv = 0.01 * np.sin(2 * np.pi * 10.1 * time_s) + 0.05 * np.sin(2 * np.pi * 50 * time_s)
    response_mv = 0.005 * np.exp(-np.square((time_s % 0.5 - 0.1) / 0.02))
    return np.asarray(np.rint(COUNTS_PER_MV * (noise_mv + waves_mv + response_mv)), np.int16)


def _usage(tool: str, source: Path, scratch: str) -> Usage:
    flags = [flag.format(scratch) for flag in f"{TOOLS[tool]} --json --plot {{}}/plot.png".split()]
    return usage_of(sys.executable, "-m", "holter", tool, source, *flags)
