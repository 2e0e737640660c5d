"""The functions that `import holter` offers."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from holter.analysis.result import Analysis, naming_input
from holter.model.thresholds import NETWORK, delineator_named, thresholds_from
from holter.storage.formats.array import from_array
from holter.storage.reader import open_signal
from holter.storage.signal import Signal

__all__ = ["Analysis", "Signal", "analyze", "read"]


def read(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    delimiter: str | None = None,
    skip_rows: int | None = None,
    sensor: str | None = None,
) -> Signal:
    """Open a recording's folder, or a file in any format that Holter reads.

    `rate_hz` and `unit` (V, mV, uV, nV or counts) are for a file that states none. `delimiter` and
    `skip_rows` override the guess of a table's layout, and `sensor` an OpenSignals file's sensors.
    Raises HolterError, with the cause and the remedy, when the input cannot be read.
    """
    return open_signal(
        path, rate_hz=rate_hz, unit=unit, delimiter=delimiter, skip_rows=skip_rows, sensor=sensor
    )


def analyze(
    source: str | os.PathLike[str] | Signal | ArrayLike,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: str | int | Iterable[str | int] | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    thresholds: Mapping[str, float] | None = None,
    delineator: str = NETWORK,
) -> Analysis:
    """Find, measure and label every beat. Nothing is written until `Analysis.save` is called.

    `source` is a path, a Signal, or an array of shape (samples,) or (samples, leads) with its
    `rate_hz`. `leads` are names in any letter case or numbers from 1; by default, every ECG channel.
    `thresholds` changes some of those that the summary lists, such as {"pause_s": 3}.
    `delineator` is "network", or "derivative" for the method that has no learnt weights.
    """
    from holter.analysis.run import analyze_signal  # brings in the compiler, which `read` does without
    from holter.analysis.study.clock import read_clock

    limits, delineator = thresholds_from(thresholds or {}), delineator_named(delineator)
    path = source if isinstance(source, str | os.PathLike) else None
    if isinstance(source, str | os.PathLike):
        source = read(source, rate_hz=rate_hz, unit=unit)
    elif not isinstance(source, Signal):
        source = from_array(source, rate_hz, unit)
    signal = source if leads is None else source.select(leads)
    clock = read_clock(None if path is None else Path(path), signal).stretches
    return naming_input(analyze_signal(signal, start_s, end_s, None, limits, delineator, clock), path)
