"""How long a text table takes to open and read, beside pandas.read_csv."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from bench.run import Run
from bench.table import Table, at_most
from holter.storage.reader import open_signal
from holter.storage.signal import block_ranges

RATE_HZ = 500
REPEATS = 5


def measure(run: Run) -> Iterator[Table]:
    table = Table(
        "Reading text",
        ["Table", "Rows", "MB", "Holter, s", "pandas, s", "Ratio"],
        f"The least processor time of {REPEATS} turns each. Holter opens the file, untold of its layout, "
        "and reads every sample; pandas.read_csv is told the layout, and parses dates where there are some.",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, frame, options in _tables(100_000 if run.quick else 1_000_000):
            frame.to_csv(path, index=False, **options)
            dates = {"parse_dates": ["timestamp"]} if "timestamp" in frame else {}
            ours_s, theirs_s = np.min(
                [
                    (_seconds(_read, path), _seconds(pandas.read_csv, path, **options, **dates))
                    for _ in range(REPEATS)
                ],
                axis=0,
            ).tolist()
            ratio, size_mb = ours_s / theirs_s, path.stat().st_size / 1e6
            table.add(name, len(frame), size_mb, ours_s, theirs_s, ratio, target=at_most(ratio, 1.5))
    yield table


def _tables(rows: int) -> Iterator[tuple[str, pandas.DataFrame, dict[str, str]]]:
    random, times_s = np.random.default_rng(0), np.arange(rows) / RATE_HZ
    leads = {f"V{k} (mV)": random.normal(size=rows).round(3) for k in range(1, 9)}
    timed = pandas.DataFrame({"time_s": times_s, **leads})
    stamps = pandas.Timestamp("2024-01-02") + pandas.to_timedelta(np.arange(rows) * 2, "ms")
    yield "one column of integers", pandas.DataFrame({"ecg": random.integers(0, 1024, 4 * rows)}), {}
    yield "time and 1 lead", timed.iloc[:, :2], {}
    yield "time and 8 leads", timed, {}
    yield "the same with ; and decimal commas", timed, {"sep": ";", "decimal": ","}
    yield "ISO date-times and 1 lead", pandas.DataFrame({"timestamp": stamps, "ecg": leads["V1 (mV)"]}), {}


def _read(path: Path) -> None:
    signal = open_signal(path, rate_hz=RATE_HZ)
    for start, stop in block_ranges(signal):
        signal.read(start, stop)


def _seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start
