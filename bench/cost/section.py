"""Lost samples, CPU and memory of a recording, beside a bare C timer loop."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from bench.cost.bare_loop import has_chip
from bench.cost.frames import Frames, time_frames
from bench.cost.recorder import SCREEN, Live, peaks_mb, record_live, users_environment
from bench.run import Run
from bench.table import Table, at_most, counted, under
from holter import HolterError
from holter.sources.demo.source import DemoSource
from holter.storage.recording.writer import new_recording

ROOT = Path(__file__).resolve().parents[2]
SAME_MEMORY = 1.02


class Plan(NamedTuple):
    rates_hz: tuple[int, ...]
    rounds: int
    bare_s: float
    live_s: float
    simulated_h: tuple[float, float]


WHOLE = Plan((4000, 8000), rounds=5, bare_s=8, live_s=12, simulated_h=(1, 24))
QUICK = Plan((4000,), rounds=1, bare_s=0.5, live_s=1, simulated_h=(0.01, 0.1))


class Bare(NamedTuple):
    missed_percent: float
    cpu_percent: float


class Round(NamedTuple):
    timer: Bare
    bare: Bare
    live: Live
    frames: Frames
    load: float


def measure(run: Run) -> Iterator[Table]:
    if sys.platform != "linux":
        run.notify("Skipped cost: recording needs Linux.")
        return
    if os.geteuid():
        run.notify("Real-time priority may be refused, and more samples lost: use sudo.")
    plan = QUICK if run.quick else WHOLE
    emulated = not has_chip()
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        library = Path(scratch, "bare_loop.so")
        flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
        _output_of("cc", *flags, Path(__file__).with_name("bare_loop.c"), "-o", library, "-lrt")
        environment = users_environment() | (_emulator(Path(scratch)) if emulated else {})
        peaks_mb(plan.rates_hz[0], 1)  # compiles any kernel that is not cached
        for rate_hz in plan.rates_hz:
            rounds = [_round(plan, rate_hz, library, environment) for _ in range(plan.rounds)]
            yield cost_table(rate_hz, rounds, emulated)
    yield _memory_table(plan)


def cost_table(rate_hz: int, rounds: list[Round], emulated: bool) -> Table:
    method = (
        f"holter -F {rate_hz} -c 8 -s -r -a at {SCREEN}, on the {'emulator' if emulated else 'chip'}:"
        f" medians of {counted(len(rounds), 'turn')}, with the least and the greatest. {platform.machine()},"
        f" {os.cpu_count()} cores, load average up to {max(each.load for each in rounds):.1f}."
    )
    table = Table(f"Loss and cost at {rate_hz} Hz", ["Figure", "Median", "Least", "Greatest"], method)
    timer, bare, live, frames, _ = zip(*rounds, strict=True)

    def add(label: str, figures: Iterable[float], most: float = 0, below: float = 0) -> float:
        values = list(figures)
        median = statistics.median(values)
        target = at_most(median, most) if most else under(median, below) if below else None
        table.add(label, median, min(values), max(values), target=target)
        return median

    missed_percent = add("Bare loop: ticks missed, %", (b.missed_percent for b in bare))
    add("Samples lost, %", (x.lost_percent for x in live), most=round(1.5 * missed_percent + 0.05, 3))
    add("Samples lost with start-up, %", (x.whole_lost_percent for x in live))
    add("Timer alone: CPU, % of a core", (t.cpu_percent for t in timer))
    add("Bare loop: CPU, % of a core", (b.cpu_percent for b in bare))
    add("CPU, % of a core", (x.cpu_percent for x in live))
    add("CPU over the bare loop's", (r.live.cpu_percent / r.bare.cpu_percent for r in rounds), most=2)
    if emulated:
        add("The same, with the emulator's taken off both", map(_without_emulator, rounds), most=2)
    add("Start-up: CPU, s", (x.start_up_cpu_s for x in live))
    add("CPU of this short run with start-up, % of a core", (x.whole_cpu_percent for x in live))
    add("A frame: CPU, µs", (f.frame_us for f in frames))
    add("Clearing and redrawing: CPU, µs", (f.redraw_us for f in frames))
    add("A frame, % of that", (100 * f.frame_us / f.redraw_us for f in frames), below=10)
    add("First sample flushed to disk, s", (x.first_sample_s for x in live), most=3)
    add("Peak resident memory, MB", (x.peak_mb for x in live), below=250)
    add("Beats found", (x.beats for x in live))
    return table


def _without_emulator(turn: Round) -> float:
    emulator_percent = turn.bare.cpu_percent - turn.timer.cpu_percent
    return (turn.live.cpu_percent - emulator_percent) / turn.timer.cpu_percent


def _round(plan: Plan, rate_hz: int, library: Path, environment: Mapping[str, str]) -> Round:
    def loop(work: str, length_s: float) -> Bare:
        command = sys.executable, "-m", "bench.cost.bare_loop", library, str(rate_hz), str(length_s), work
        return Bare(*map(float, _output_of(*command, environment=environment).split()))

    timer, bare = loop("wait", plan.bare_s / 2), loop("read", plan.bare_s)
    live = record_live(rate_hz, plan.live_s, environment)
    return Round(timer, bare, live, time_frames(rate_hz), os.getloadavg()[0])


def _memory_table(plan: Plan) -> Table:
    columns = ["Rate, Hz", *(f"After {hours:g} h, MB" for hours in plan.simulated_h), "Ratio"]
    method = "Peak resident memory in one run of holter --demo -c 8 -r -a --screenshot, at full speed."
    table = Table("Memory over a simulated day", columns, method)
    for rate_hz in plan.rates_hz:
        early_mb, late_mb = peaks_mb(rate_hz, *(3600 * hours for hours in plan.simulated_h))
        ratio = late_mb / early_mb
        table.add(rate_hz, early_mb, late_mb, ratio, target=at_most(ratio, SAME_MEMORY))
    return table


def _emulator(scratch: Path) -> dict[str, str]:
    """The variables that attach the emulated chip, with the demo patient on its electrodes."""
    patient = DemoSource(1000, 8)
    writer = new_recording(scratch, patient.info, settings={}, raw=True, analysis=False)
    writer.write(patient.read(60_000))
    writer.close(None)
    header = writer.folder / f"{writer.folder.name}.hea"
    emulator = ROOT / "tests/emulator"
    _output_of(sys.executable, emulator / "convert_record.py", header, scratch / "signal")
    library = _output_of(sys.executable, emulator / "run", "--", "printenv", "LD_PRELOAD").strip()
    return {"LD_PRELOAD": library, "ADS1198_SIGNAL": str(scratch / "signal")}


def _output_of(*command: str | Path, environment: Mapping[str, str] | None = None) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=environment)
    except FileNotFoundError:
        raise HolterError(f"{command[0]} is not installed: run sh .ci/system-packages") from None
    if done.returncode:
        raise HolterError(done.stderr.strip().rpartition("\n")[2] or f"{command[0]} failed")
    return done.stdout
