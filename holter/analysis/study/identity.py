"""Tells one input from another, and chooses the folder of its results."""

import contextlib
import hashlib
import logging
from collections.abc import Sequence
from pathlib import Path

from holter.analysis.study.edits_file import FILE_NAME
from holter.storage.files import reporting_read_errors
from holter.storage.reader import HEAD_BYTES, files_of, recording_folder
from holter.storage.recording import layout
from holter.storage.recording.folder import is_being_recorded
from holter.storage.recording.manifest import DamagedManifestError, read_manifest
from holter.storage.selection import Selection
from holter.storage.signal import Signal

DEFAULT_OUTPUT = Path("results")

_log = logging.getLogger(__name__)


def input_id(path: Path, signal: Signal) -> str:
    """The same after a copy, for any choice of leads, and while a recording grows."""
    with reporting_read_errors(path):
        if folder := recording_folder(path):
            with contextlib.suppress(DamagedManifestError):
                return f"recording {read_manifest(folder).first_segment}"
        first = files_of(path, signal)[0][0]
        if folder:
            return f"recording {first.stem}"
        with first.open("rb") as file:
            return f"sha256 {hashlib.sha256(file.read(HEAD_BYTES)).hexdigest()}"


def input_state(path: Path, signal: Signal) -> str:
    """A digest that changes with the samples, or with how they are read."""
    with reporting_read_errors(path):
        files = [(f.name, f.stat().st_size, f.stat().st_mtime_ns) for f in files_of(path, signal)[0]]
    rates_hz = float(signal.rate_hz), float(signal.true_rate_hz)
    state = files, rates_hz, signal.channels, signal.samples, signal.events, input_id(path, signal)
    return hashlib.sha256(repr(state).encode(errors="replace")).hexdigest()


def input_files(path: Path, signal: Signal) -> list[Path]:
    """All that must never be written over."""
    samples, others = files_of(path, signal)
    edits = [folder / FILE_NAME] if (folder := recording_folder(path)) else []
    return [file for file in (*samples, *others, *edits) if file.exists()]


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
