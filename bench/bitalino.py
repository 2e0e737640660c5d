"""A simulated BITalino through the real command: an hour stored exactly, and the lag of the trace."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from bench.cost.recorder import IN_MEMORY, ON_THE_CARD
from bench.run import Run
from bench.table import Table, at_most, under
from holter import HolterError
from holter.fb.layout import Layout
from holter.fb.view import STANDARD
from tests.sources.bitalino.device import Device, body

RATE_HZ, SENSORS = 1000, "emg,ecg,eda,eeg,acc,raw"
WIDTH, HEIGHT = 1280, 720
LAG_LIMIT_S = 0.2
SETTLE_S, POLL_S = 3.0, 0.003
LIT = 128  # the green of the trace is above this, and the paper's below


def measure(run: Run) -> Iterator[Table]:
    yield _stored(60 if run.quick else 3600)
    yield _lags(5 if run.quick else 60)


def _stored(length_s: int) -> Table:
    method = "Every count is random. The device sends as fast as the port takes, and wfdb reads the result."
    table = Table("BITalino: 6 channels at 1000 Hz, stored", ["Seconds", "Samples", "Lost or wrong"], method)
    with (
        tempfile.TemporaryDirectory(prefix="holter-bench-", dir=ON_THE_CARD) as scratch,
        Device(Path(scratch, "port"), paced=False) as device,
        _recorder(device, "-r", "-t", str(length_s)) as process,
    ):
        folder = json.loads(process.communicate()[0] or "{}").get("folder")
        if not folder:
            raise HolterError(f"the recorder failed, with status {process.returncode}")
        counts = wfdb.rdrecord(f"{folder}/recording", physical=False).d_signal
        wrong = int((counts != device.expected(np.arange(len(counts)))).any(axis=1).sum())
    wrong += abs(length_s * RATE_HZ - len(counts))
    table.add(length_s, len(counts), wrong, target=at_most(wrong, 0))
    return table


def _lags(length_s: int) -> Table:
    method = (
        f"{length_s} s at {WIDTH}x{HEIGHT}. Another process watches the framebuffer, and takes the age of "
        "the sample at the head of the trace. A real link's delay and the display's own come on top."
    )
    columns = ["Flags", "Median, s", "99th percentile, s", "Longest, s"]
    table = Table("BITalino: 6 channels at 1000 Hz, lag of the raw trace", columns, method)
    for flags in ("-s", "-s -r -a"):
        figures = np.percentile(_lags_s(flags, length_s), [50, 99, 100]).tolist()
        table.add(flags, *figures, target=under(figures[-1], LAG_LIMIT_S))
    return table


def _lags_s(flags: str, length_s: int) -> list[float]:
    with (
        tempfile.TemporaryDirectory(prefix="holter-bench-", dir=ON_THE_CARD) as scratch,
        tempfile.NamedTemporaryFile(prefix="holter-bench-", dir=IN_MEMORY) as screen,
        Device(Path(scratch, "port"), _flat_first) as device,
    ):
        screen.truncate(WIDTH * HEIGHT * 4)
        green = np.memmap(screen.name, np.uint8, "r", shape=(HEIGHT, WIDTH, 4))[:, :, 1]
        with _recorder(
            device, *flags.split(), "--fb", screen.name, "--fb-mode", f"{WIDTH}x{HEIGHT}x32"
        ) as process:
            return _watch(green, device, process, length_s)


def _flat_first(numbers: NDArray[np.int64], rate_hz: int) -> NDArray[np.int64]:
    return body(numbers, rate_hz) * [0, 1, 1, 1, 1, 1]


def _watch(
    green: NDArray[np.uint8], device: Device, process: subprocess.Popen[bytes], length_s: int
) -> list[float]:
    paper = Layout(WIDTH, HEIGHT).paper(6)
    pane, columns_per_s = paper.panes[0], paper.square_px / STANDARD.seconds
    flat_trace, sweep_s = (
        green[pane.top + paper.lane_px // 2, pane.left : pane.right],
        pane.width / columns_per_s,
    )
    lags_s, from_s = [], np.inf
    while time.monotonic() < from_s + length_s:
        time.sleep(POLL_S)
        if process.poll() is not None:
            raise HolterError(f"the recorder ended with status {process.returncode}")
        lit, now_s = flat_trace > LIT, time.monotonic()
        heads = np.flatnonzero(lit & ~np.roll(lit, -1))
        if len(heads) == 1:  # else nothing is drawn yet, or a frame is half drawn
            from_s = min(from_s, now_s + SETTLE_S)
            if now_s > from_s:
                lags_s.append((now_s - device.began_s - heads[0] / columns_per_s) % sweep_s)
    return lags_s


@contextmanager
def _recorder(device: Device, *more: str) -> Iterator[subprocess.Popen[bytes]]:
    flags = "--bitalino", device.path, "--sensor", SENSORS, "-o", device.path.parent, "--json"
    command = [sys.executable, "-m", "holter", "--config", "/dev/null", *flags, *more]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()
