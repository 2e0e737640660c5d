"""Tells one input from another, and whether it has changed."""

import contextlib
import hashlib
from pathlib import Path

from holter.analysis.study.edits_file import FILE_NAME
from holter.storage.files import reporting_read_errors
from holter.storage.formats.wfdb.annotations import SUFFIXES
from holter.storage.formats.wfdb.header import NULL_SEGMENT, read_header
from holter.storage.reader import HEAD_BYTES, main_file, recording_folder
from holter.storage.recording import layout
from holter.storage.recording.manifest import DamagedManifestError, read_manifest
from holter.storage.signal import Signal

_ENDINGS_BESIDE = (*SUFFIXES, *map(str.upper, SUFFIXES))


def header_of(path: Path, signal: Signal) -> Path | None:
    return main_file(path) if signal.format == "wfdb" and not recording_folder(path) else None


def input_id(path: Path, signal: Signal) -> str:
    """The same after a copy, for any choice of leads, and while a recording grows."""
    with reporting_read_errors(path):
        if folder := recording_folder(path):
            with contextlib.suppress(DamagedManifestError):
                return f"recording {read_manifest(folder).first_segment}"
            return f"recording {_sample_files(path, signal)[0].stem}"
        with _sample_files(path, signal)[0].open("rb") as file:
            return f"sha256 {hashlib.sha256(file.read(HEAD_BYTES)).hexdigest()}"


def input_state(path: Path, signal: Signal) -> str:
    """A digest that changes with the samples, or with how they are read."""
    with reporting_read_errors(path):
        files = [(f.name, f.stat().st_size, f.stat().st_mtime_ns) for f in _sample_files(path, signal)]
    rates_hz = float(signal.rate_hz), float(signal.true_rate_hz)
    state = files, rates_hz, signal.channels, signal.samples, signal.events, input_id(path, signal)
    return hashlib.sha256(repr(state).encode(errors="replace")).hexdigest()


def input_files(path: Path, signal: Signal) -> list[Path]:
    """All that must never be written over."""
    if folder := recording_folder(path):
        beside = [folder / name for name in (*layout.OWN_FILES, FILE_NAME)]
    else:
        endings = _ENDINGS_BESIDE if signal.format in ("wfdb", "ishne") else ()
        beside = [main_file(path), *(main_file(path).with_suffix(end) for end in endings)]
    samples = _sample_files(path, signal)
    headers = [file.with_suffix(".hea") for file in samples if signal.format in ("holter", "wfdb")]
    return [file for file in (*beside, *samples, *headers) if file.exists()]


def _sample_files(path: Path, signal: Signal) -> list[Path]:
    if folder := recording_folder(path):
        return sorted(folder.glob("*.dat"))
    if not (header := header_of(path, signal)):
        samples = main_file(path).with_suffix(".ecg")  # an ISHNE record may be named by its .ann
        return [samples if path.suffix.lower() == ".ann" and samples.exists() else main_file(path)]
    names = [name for name, frames in read_header(header).segments if frames and name != NULL_SEGMENT]
    headers = [header.with_name(f"{name}.hea") for name in names] or [header]
    lines = [line for each in headers for line in read_header(each).signals]
    return [header.with_name(line.file_name) for line in lines if line.format] or [header]  # 0 has no file
