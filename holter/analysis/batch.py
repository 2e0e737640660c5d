"""Analyses many inputs side by side. One that fails does not stop the others."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from holter.analysis.run import detect, summarise_detection
from holter.analysis.study.cache import detection_key, store
from holter.errors import HolterError
from holter.model.thresholds import Thresholds
from holter.storage.reader import recording_folder
from holter.storage.recording import layout
from holter.storage.recording.folder import is_being_recorded
from holter.storage.selection import Selection

DEFAULT_OUTPUT = Path("results")

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Outcome:
    input: Path
    folder: Path
    result: dict[str, Any] | HolterError  # the summary, or why there is none


def result_folders(inputs: Sequence[Path], output: Path | None, selection: Selection) -> list[Path]:
    """A whole, finished recording keeps its results. All others get a folder of their own under `output`."""
    folders: dict[str, Path] = {}
    for path in inputs:
        own = recording_folder(path) or path
        at_home = output is None and selection.is_whole and recording_folder(path)
        stem = path.absolute().resolve().name if path.is_dir() else path.stem
        folder = wanted = own if at_home and not is_being_recorded(own) else (output or DEFAULT_OUTPUT) / stem
        copies = 1
        while str(folder).casefold() in folders or _is_recording(folder, own):
            copies += 1
            folder = wanted.with_name(f"{wanted.name}-{copies}")
        if copies > 1:
            _log.warning("%s is taken, so the results of %s go to %s", wanted, path, folder)
        folders[str(folder).casefold()] = folder
    return list(folders.values())


def _is_recording(folder: Path, own: Path) -> bool:
    """Another recording's results are not ours to replace, nor those that a recorder is still writing."""
    if not (folder / layout.MANIFEST).exists():
        return False
    return is_being_recorded(folder) or not (own.exists() and folder.samefile(own))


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
            signal = selection.open(inputs[index])
            key, ecg = detection_key(inputs[index], signal, selection), signal.select_ecg()
            detection = detect(ecg, selection.start_s, selection.end_s, lambda done: advance(index, done))
            analysis = summarise_detection(detection, ecg, limits)
            store(folder, key, detection, analysis)
            return Outcome(inputs[index], folder, analysis.summary)
        except HolterError as error:
            advance(index, 1)
            return Outcome(inputs[index], folder, error)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield from pool.map(analyze_one, range(len(inputs)), result_folders(inputs, output, selection))
        finally:
            stopping.set()
