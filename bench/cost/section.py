"""Lost samples, CPU and memory of a recording, in turns with a bare C timer loop."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bench.cost.bare_loop import has_chip
from bench.cost.frames import time_frames
from bench.cost.recorder import Recorder, peaks_mb, recording_live, users_environment
from bench.cost.tables import Bare, Measured, Turn, cost_table, loss_table
from bench.run import Run
from bench.table import Table
from holter import HolterError
from holter.sources.demo.names import SINUS
from holter.sources.demo.rhythms import ONSET_S
from holter.sources.demo.source import DemoSource
from holter.storage.recording.writer import new_recording

ROOT = Path(__file__).resolve().parents[2]
AF = "af"


class Turns(NamedTuple):
    """In each, the recorder is suspended while the bare loop runs. Then it settles, and is measured."""

    count: int
    bare_s: float
    settle_s: float  # and then up to the next flush
    flushes: int
    timer_s: float = 0


class Case(NamedTuple):
    rate_hz: int
    rhythm: str
    lead_in_s: float
    for_cpu: Turns
    for_loss: Turns | None = None


# The analysis takes seconds to get over a gap, and capture only milliseconds.
LONG, SHORT = Turns(5, 1.0, 2.8, 5, timer_s=0.4), Turns(40, 0.8, 0.15, 1)
WHOLE = (
    *(Case(rate_hz, SINUS, 10, LONG, SHORT) for rate_hz in (4000, 8000)),
    *(Case(rate_hz, AF, 40, LONG) for rate_hz in (4000, 8000)),
)
QUICK = (Case(4000, SINUS, 0, Turns(1, 0.2, 0.15, 1, timer_s=0.1), Turns(2, 0.2, 0.15, 1)),)


def measure(run: Run) -> Iterator[Table]:
    if sys.platform != "linux":
        run.notify("Skipped cost: recording needs Linux.")
        return
    if os.geteuid():
        run.notify("Real-time priority may be refused, and more samples lost: use sudo.")
    emulated, measured = not has_chip(), []
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        library = Path(scratch, "bare_loop.so")
        flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
        _output_of("cc", *flags, Path(__file__).with_name("bare_loop.c"), "-o", library, "-lrt")
        peaks_mb(4000, 1)  # compiles any kernel that is not cached
        for case in QUICK if run.quick else WHOLE:
            if emulated or case.rhythm == SINUS:
                emulator = _emulator(Path(scratch), case.rhythm) if emulated else {}
                measured.append(_measured(case, library, users_environment() | emulator, emulated))
    yield cost_table(measured, emulated)
    yield loss_table([case for case in measured if case.loss_turns], emulated)


def _measured(case: Case, library: Path, environment: Mapping[str, str], emulated: bool) -> Measured:
    with (
        recording_live(case.rate_hz, environment) as (recorder, first_sample_s),
        _bare_loop(library, case.rate_hz, environment, emulated) as bare,
    ):
        recorder.pause(case.lead_in_s)
        for_cpu = _turns(case.for_cpu, case.rate_hz, recorder, bare)
        for_loss = _turns(case.for_loss, case.rate_hz, recorder, bare) if case.for_loss else []
        if case.rhythm == AF and "Atrial fibrillation" not in recorder.messages:
            raise HolterError("the recorder did not find the patient's AF: run this on an idle machine")
        peak_mb, beats = recorder.peak_mb(), recorder.stop()
    name = f"{case.rate_hz / 1000:g} kHz" + ", AF" * (case.rhythm == AF)
    return Measured(name, for_cpu, for_loss, first_sample_s, peak_mb, beats, time_frames(case.rate_hz))


def _turns(plan: Turns, rate_hz: int, recorder: Recorder, bare: Callable[[str, float], Bare]) -> list[Turn]:
    turns = []
    for _ in range(plan.count):
        with recorder.suspended():
            timer = bare("wait", plan.timer_s) if plan.timer_s else None
            reading = bare("read", plan.bare_s)
            past_gap = recorder.flushed().lost + 0.9 * plan.bare_s * rate_hz
        recorder.pause(plan.settle_s)
        early = recorder.next_flush(recorder.flushed())
        while early.lost < past_gap:  # on a slow card
            early = recorder.next_flush(early)
        turns.append(Turn(reading, recorder.turn(early, plan.flushes), timer))
    return turns


@contextmanager
def _bare_loop(
    library: Path, rate_hz: int, environment: Mapping[str, str], emulated: bool
) -> Iterator[Callable[[str, float], Bare]]:
    chip, pipe = "emulated" if emulated else "real", subprocess.PIPE
    command = [sys.executable, "-m", "bench.cost.bare_loop", str(library), str(rate_hz), chip]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=ROOT, env=environment) as process:

        def run(work: str, length_s: float) -> Bare:
            assert process.stdin and process.stdout
            with suppress(BrokenPipeError):
                os.write(process.stdin.fileno(), f"{work} {length_s}\n".encode())
            if not (figures := process.stdout.readline().split()):
                raise HolterError("the bare loop failed: see its message above")
            return Bare(*map(float, figures))

        yield run


def _emulator(scratch: Path, rhythm: str) -> dict[str, str]:
    """The variables that attach the emulated chip, with a minute of the demo patient on its electrodes."""
    emulator, signal = ROOT / "tests/emulator", scratch / rhythm
    if not signal.exists():
        patient = DemoSource(1000, 8, rhythm=rhythm)
        patient.read(round(1000 * (ONSET_S + 2)))
        writer = new_recording(scratch, patient.info, settings={}, raw=True, analysis=False)
        writer.write(replace(patient.read(60_000), start=0))
        writer.close(None)
        header = writer.folder / f"{writer.folder.name}.hea"
        _output_of(sys.executable, emulator / "convert_record.py", header, signal)
    library = _output_of(sys.executable, emulator / "run", "--", "printenv", "LD_PRELOAD").strip()
    return {"LD_PRELOAD": library, "ADS1198_SIGNAL": str(signal)}


def _output_of(*command: str | Path) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    except FileNotFoundError:
        raise HolterError(f"{command[0]} is not installed: run sh .ci/system-packages") from None
    if done.returncode:
        raise HolterError(done.stderr.strip().rpartition("\n")[2] or f"{command[0]} failed")
    return done.stdout
