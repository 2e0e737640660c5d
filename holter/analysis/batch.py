"""Analyses many inputs side by side. One that fails does not stop the others."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from holter.analysis.result import naming_input
from holter.analysis.run import detect, summarise
from holter.analysis.study.cache import detection_key, store
from holter.analysis.study.clock import read_clock
from holter.analysis.study.folders import ResultsFolder, result_folders
from holter.analysis.study.identity import open_input
from holter.errors import HolterError, refusal
from holter.model.thresholds import Thresholds
from holter.storage.selection import Selection


@dataclass(frozen=True, slots=True)
class Outcome:
    input: Path
    folder: Path
    result: dict[str, Any] | HolterError  # the summary, or why there is none


def analyze_many(
    inputs: Sequence[Path],
    output: Path | None,
    selection: Selection,
    limits: Thresholds,
    jobs: int,
    progress: Callable[[float], None],
) -> Iterator[Outcome]:
    """Outcomes in the inputs' order. Threads will do, since the kernels let go of the interpreter."""
    shares, stopping = [0.0] * len(inputs), threading.Event()

    def advance(index: int, share: float) -> None:
        if stopping.is_set():
            raise CancelledError
        shares[index] = share
        progress(sum(shares) / len(shares))

    def analyze_one(index: int, folder: Path) -> Outcome:
        try:
            results = ResultsFolder(open_input(inputs[index], selection), folder)
            key, ecg = detection_key(results, selection), results.source.chosen.select_ecg()
            span = selection.start_s, selection.end_s
            detection = detect(ecg, *span, partial(advance, index), selection.delineator)
            clock = read_clock(inputs[index], ecg)
            analysis = naming_input(summarise(detection, ecg, limits, clock.stretches), inputs[index])
            store(results, key, detection, analysis)
            return Outcome(inputs[index], results.wanted, analysis.summary)
        except (HolterError, OSError) as error:
            advance(index, 1)
            return Outcome(inputs[index], folder, refusal(error) if isinstance(error, OSError) else error)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield from pool.map(analyze_one, range(len(inputs)), result_folders(inputs, output, selection))
        finally:
            stopping.set()
