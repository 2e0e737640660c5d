"""Runs the recorder as a subprocess, and measures its lost samples, CPU time and memory."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from holter import HolterError
from holter.model.losses import dropped
from holter.storage.recording import layout

SCREEN = "1920x1080x32"
ON_THE_CARD = "/var/tmp"  # /tmp may be in memory, where a flush costs nothing
IN_MEMORY = "/dev/shm"  # like a framebuffer, it is never written back
POLL_S = 0.02


class Count(NamedTuple):
    """Of the samples that are durable."""

    samples: int
    lost: int
    dropped: int  # by Holter itself


class Live(NamedTuple):
    lost_percent: float
    dropped_percent: float
    cpu_percent: float


class Recorder:
    def __init__(self, process: subprocess.Popen[bytes], output: Path) -> None:
        self.process, self.output = process, output

    @property
    def messages(self) -> str:
        return (self.output / "messages").read_text(errors="replace")

    def pause(self, length_s: float) -> None:
        time.sleep(length_s)
        if self.process.poll() is not None:
            cause = self.messages.strip().rpartition("\n")[2]
            raise HolterError(f"the recorder ended with status {self.process.returncode}: {cause}")

    def flushed(self) -> Count:
        for path in self.output.glob(f"*/{layout.MANIFEST}"):
            manifest = json.loads(path.read_bytes())
            drops = dropped(manifest.get("lost_by_cause", {}))
            return Count(manifest["samples"], manifest["lost_samples"], drops)
        return Count(0, 0, 0)

    def next_flush(self, last: Count) -> Count:
        while (count := self.flushed()).samples == last.samples:
            self.pause(POLL_S)
        return count

    @contextmanager
    def suspended(self) -> Iterator[None]:
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def turn(self, early: Count, flushes: int) -> Live:
        """From a flush that has just come, to about so many later."""
        early_cpu_s, early_s = self.cpu_s(), time.monotonic()
        self.pause((flushes - 0.5) * layout.FLUSH_S)
        last = self.flushed()
        self.pause(layout.FLUSH_S / 2 - 2 * POLL_S)
        late = self.next_flush(last)
        samples, lost, drops = (after - before for before, after in zip(early, late, strict=True))
        cpu_percent = 100 * (self.cpu_s() - early_cpu_s) / (time.monotonic() - early_s)
        return Live(100 * lost / samples, 100 * drops / samples, cpu_percent)

    def cpu_s(self) -> float:
        clock = ctypes.c_int()
        ctypes.CDLL(None).clock_getcpuclockid(self.process.pid, ctypes.byref(clock))
        return time.clock_gettime(clock.value)

    def peak_mb(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def stop(self) -> int:
        """Returns the number of beats. A part that failed would have made the run look cheap."""
        self.process.terminate()
        summary = self.process.communicate()[0]
        errors = [line for line in self.messages.splitlines() if line.startswith("holter: error")]
        if self.process.returncode or errors:
            raise HolterError(f"the recorder failed, with status {self.process.returncode}: {errors[:1]}")
        return int(json.loads(summary)["beats"])


def users_environment() -> dict[str, str]:
    """Without the limits on threads that the other sections run under."""
    return {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}


@contextmanager
def recording_live(rate_hz: int, environment: Mapping[str, str]) -> Iterator[tuple[Recorder, float]]:
    """From the chip, once its kernels are loaded. Also gives the seconds until a sample was durable."""
    with tempfile.NamedTemporaryFile(prefix="holter-bench-", dir=IN_MEMORY) as screen:
        began_s = time.monotonic()
        with _recorder(rate_hz, environment, "-s", "--fb", screen.name) as recorder:
            recorder.next_flush(Count(0, 0, 0))
            first_sample_s = time.monotonic() - began_s
            while "the kernels were ready" not in recorder.messages:
                if "the warm-up failed" in recorder.messages:
                    raise HolterError("the kernels do not load: run holter --demo -t 1 -a -v to see why")
                recorder.pause(5 * POLL_S)
            yield recorder, first_sample_s


def peaks_mb(rate_hz: int, *lengths_s: float) -> list[float]:
    """Peak memory as one run of the demo patient, at full speed, passes each length."""
    peaks = []
    with _recorder(rate_hz, users_environment(), "--demo", "--screenshot", "last.png") as recorder:
        for length_s in lengths_s:
            while recorder.flushed().samples < length_s * rate_hz:
                recorder.pause(10 * POLL_S)
                for finished in sorted(recorder.output.glob("*/*.dat"))[:-2]:  # a day would take 11 GB
                    finished.unlink()
            peaks.append(recorder.peak_mb())
        recorder.stop()
    return peaks


@contextmanager
def _recorder(rate_hz: int, environment: Mapping[str, str], *more: str) -> Iterator[Recorder]:
    flags = f"-F {rate_hz} -c 8 -r -a -t 7d --fb-mode {SCREEN} -o . -v --json".split()
    with (
        tempfile.TemporaryDirectory(prefix="holter-bench-", dir=ON_THE_CARD) as output,
        Path(output, "messages").open("wb") as messages,
        subprocess.Popen(
            [sys.executable, "-m", "holter", *flags, *more],
            cwd=output,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=messages,
        ) as process,
    ):
        try:
            yield Recorder(process, Path(output))
        finally:
            process.terminate()
