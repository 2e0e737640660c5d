"""The formats that Holter writes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from holter.errors import UsageError
from holter.storage.formats.edf import writer as edf_writer
from holter.storage.formats.ishne import writer as ishne_writer
from holter.storage.formats.text import writer as table_writer
from holter.storage.formats.wav import writer as wav_writer
from holter.storage.formats.wfdb import writer as wfdb_writer


@dataclass(frozen=True, slots=True)
class Format:
    suffix: str
    write: Callable[..., None]  # takes the signal and the path
    files: Callable[[Path], list[Path]]  # all that `write` may make
    holds_beats: bool = True


FORMATS = {
    "edf": Format(".edf", edf_writer.write, edf_writer.files),
    "ishne": Format(".ecg", ishne_writer.write, ishne_writer.files),
    "wfdb": Format(".hea", wfdb_writer.write, wfdb_writer.files),
    "flac": Format(".hea", wfdb_writer.write_flac, wfdb_writer.files),
    "csv": Format(".csv", table_writer.write_csv, lambda path: [path], holds_beats=False),
    "text": Format(".txt", table_writer.write_text, lambda path: [path, table_writer.delineation_path(path)]),
    "wav": Format(".wav", wav_writer.write, wav_writer.files, holds_beats=False),
}


def format_name(name: str | None, path: Path) -> str:
    """The one that is named, or else the one that the path's ending stands for."""
    found = name or next((key for key, each in FORMATS.items() if each.suffix == path.suffix.lower()), None)
    if found not in FORMATS:
        raise UsageError(f"cannot tell the format of {path}; give --format, one of {', '.join(FORMATS)}")
    return found
