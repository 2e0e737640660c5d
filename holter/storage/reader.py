"""Opens an input, telling its format from its content."""

import logging
import os
from pathlib import Path
from typing import Any, Protocol

from holter.errors import HolterError
from holter.storage.files import reporting_read_errors
from holter.storage.formats import npy, text
from holter.storage.formats.edf import reader as edf
from holter.storage.formats.ishne import reader as ishne
from holter.storage.formats.wav import reader as wav
from holter.storage.formats.wfdb import header as wfdb_header
from holter.storage.formats.wfdb import reader as wfdb_record
from holter.storage.hints import Hints
from holter.storage.recording import layout
from holter.storage.recording import reader as recording
from holter.storage.recording.manifest import DamagedManifestError
from holter.storage.signal import Signal

__all__ = ["Signal", "main_file", "open_signal", "recording_folder"]

HEAD_BYTES = 65536
_HINTS_FOR = {"delimiter": ("text", "polar"), "skip_rows": ("text", "polar"), "sensor": ("opensignals",)}


class BinaryFormat(Protocol):
    def recognises(self, head: bytes) -> bool: ...

    def open_file(self, path: Path, hints: Hints) -> Signal: ...


BINARY_FORMATS: tuple[BinaryFormat, ...] = (edf, wav, npy, ishne)

log = logging.getLogger(__name__)


def open_signal(path: str | os.PathLike[str], **hints: Any) -> Signal:
    """Open a recording's folder, or a file in any format. `hints` are the fields of `Hints`."""
    signal = open_even_if_empty(Path(path), Hints(**hints))
    check_samples(Path(path), signal)
    return signal


def check_samples(path: Path, signal: Signal) -> None:
    if not signal.channels:
        raise HolterError(f"{path} holds annotations and no signal; see them with holter info")
    if not signal.samples:
        raise HolterError(f"{path} holds no samples; check that it was saved or copied in full")


def open_even_if_empty(path: Path, hints: Hints) -> Signal:
    with reporting_read_errors(path):
        signal = _open(main_file(path), hints)
    if hints.rate_hz not in (None, signal.rate_hz, *signal.channel_rates_hz):
        message = "%s states its own rate, %g Hz, so %g Hz is not used"
        log.warning(message, path, signal.rate_hz, hints.rate_hz)
    for name, formats in _HINTS_FOR.items():
        if getattr(hints, name) is not None and signal.format not in formats:
            flag = f"--{name.replace('_', '-')}"
            log.warning("%s is in the format %s, so %s is not used", path, signal.format, flag)
    return signal


def recording_folder(path: Path) -> Path | None:
    """The folder of the Holter recording that `path` names, if it names one."""
    folder = path.parent if path.name in (layout.MANIFEST, layout.HEADER, Path(layout.HEADER).stem) else path
    return folder if os.path.isfile(folder / layout.MANIFEST) else None  # noqa: PTH113 - never raises


def main_file(path: Path) -> Path:
    """The file that describes the input, which people also name by its folder, stem or data file."""
    if path.is_dir():
        for name in (layout.MANIFEST, layout.HEADER, f"{path.name}.hea"):
            if (path / name).exists():
                return path / name
        inside = max(path.glob(f"*/{layout.MANIFEST}"), default=None)
        remedy = f"name one in it, such as {inside.parent}" if inside else "name a file in it"
        raise HolterError(f"{path} is a folder, but not a recording; {remedy}")
    if not path.exists() and Path(f"{path}.hea").exists():
        return Path(f"{path}.hea")
    if path.suffix in (".dat", ".mat") and path.with_suffix(".hea").exists():
        return path.with_suffix(".hea")
    return path


def _open(path: Path, hints: Hints) -> Signal:
    if folder := recording_folder(path):
        return _open_recording(folder, hints)
    if path.exists() and not path.is_file():
        raise HolterError(f"{path} is a pipe or a device; save its data to a file first")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if path.suffix == ".hea" or wfdb_header.recognises(head):
        return wfdb_record.open_record(path, hints)
    for module in BINARY_FORMATS:
        if module.recognises(head):
            return module.open_file(path, hints)
    if path.suffix in (".atr", ".qrs"):
        raise HolterError(
            f"{path} holds annotations and no signal; name its record's .hea, or use holter hrv"
        )
    if encoding := text.encoding_of(head):
        return text.open_text(path, encoding, hints)
    raise HolterError(f"{path} is in an unknown format; save it as EDF, WFDB, ISHNE, WAV, NumPy or text")


def _open_recording(folder: Path, hints: Hints) -> Signal:
    try:
        return recording.open_recording(folder, hints.unit or "")
    except DamagedManifestError as error:
        if not (folder / layout.HEADER).exists():
            raise
        log.warning(
            "%s; reading %s instead, without the measured rate and events", error.cause, layout.HEADER
        )
        return wfdb_record.open_record(folder / layout.HEADER, Hints(unit=hints.unit))
