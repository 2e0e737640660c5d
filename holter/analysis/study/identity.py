"""Tells one input from another, and whether it has changed."""

import contextlib
import hashlib
from pathlib import Path

from holter.analysis.study.edits_file import FILE_NAME
from holter.storage.files import reporting_read_errors
from holter.storage.reader import HEAD_BYTES, files_of, recording_folder
from holter.storage.recording.manifest import DamagedManifestError, read_manifest
from holter.storage.signal import Signal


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
