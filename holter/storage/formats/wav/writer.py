"""Writes WAV: the counts in 16 bits where they are exact, and otherwise the values as 32-bit floats."""

import errno
import logging
import os
from pathlib import Path

import numpy as np

from holter.errors import HolterError
from holter.model.stream import FULL_SCALE, LOST
from holter.storage.formats.wav.chunks import encode_markers
from holter.storage.signal import Signal, block_ranges, marks_of

MAX_CHANNELS = 1024  # libsndfile's limit
MAX_RATE_HZ = 10**7
MAX_RIFF_BYTES = 2**32 - 2**16  # a longer file is RF64

_log = logging.getLogger(__name__)


def write(signal: Signal, path: Path) -> None:
    import soundfile

    rate_hz, width, exact = round(signal.true_rate_hz), len(signal.channels), signal.counts_are_exact
    if not 1 <= rate_hz <= MAX_RATE_HZ or width > MAX_CHANNELS:
        limits = f"1 to {MAX_RATE_HZ} Hz and {MAX_CHANNELS} channels"
        raise HolterError(f"WAV holds {limits}; choose another format")
    markers = [event for event in signal.events if event.kind == "marker" and event.stop < 2**32]
    cues = encode_markers(markers) if markers else b""
    large = signal.samples * width * (2 if exact else 4) + len(cues) > MAX_RIFF_BYTES
    gains, zeros = np.array([(each.counts_per_unit, each.zero_count) for each in signal.channels]).T
    lost = 0
    try:
        with soundfile.SoundFile(
            os.fsencode(path),
            "w",
            rate_hz,
            width,
            "PCM_16" if exact else "FLOAT",
            format="RF64" if large else "WAV",
        ) as sound:
            for block in block_ranges(signal):
                values = signal.read(*block)
                lost += int(np.isnan(values).any(axis=1).sum())
                values = np.nan_to_num(values, copy=False)
                if exact:
                    sound.write(np.rint(values * gains + zeros).clip(LOST, FULL_SCALE).astype(np.int16))
                else:
                    sound.write(values.astype(np.float32))
    except soundfile.LibsndfileError as error:
        raise OSError(errno.EIO, error.error_string.rstrip("."), str(path)) from error
    _append(path, cues, large)
    _warn(signal, rate_hz, lost, len(signal.events) + len(marks_of(signal)) - len(markers))


def _append(path: Path, chunks: bytes, large: bool) -> None:
    size_offset, size_bytes = (20, 8) if large else (4, 4)
    with path.open("r+b") as file:
        size = file.seek(0, os.SEEK_END) + file.write(chunks) - 8
        file.seek(size_offset)
        file.write(size.to_bytes(size_bytes, "little"))


def _warn(signal: Signal, rate_hz: int, lost: int, unwritten: int) -> None:
    if abs(drift := signal.true_rate_hz / rate_hz - 1) > 1e-12:
        message = "WAV holds a whole rate: %.9g Hz is stated as %d Hz, so times drift by %.3g s an hour"
        _log.warning(message, signal.true_rate_hz, rate_hz, abs(drift) * 3600)
    if lost:
        _log.warning("WAV has no mark for a lost sample, so %d were written as zero", lost)
    if unwritten:
        _log.warning("WAV holds only markers, so %d beats and episodes are left out", unwritten)
    if signal.counts_are_exact:
        scales = [
            f"(count - {each.zero_count:.9g}) / {each.counts_per_unit:.9g} {each.unit or 'a.u.'}"
            for each in signal.channels
        ]
    else:
        scales = [f"in {each.unit or 'a.u.'}" for each in signal.channels]
    if any(channel.unit for channel in signal.channels):
        named = [f"{scale} for {each.name}" for scale, each in zip(scales, signal.channels, strict=True)]
        stated = scales[:1] if len(set(scales)) == 1 else named
        _log.warning("WAV holds no names or units: a value is %s", "; ".join(stated))
