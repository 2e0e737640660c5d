"""Reads WAV and FLAC audio. Full scale is 1, as in audio programs."""

import logging
import os
import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from holter.errors import HolterError
from holter.model.episodes import Episode
from holter.model.stream import LOST, Counts
from holter.storage.files import read_exactly
from holter.storage.formats.array import from_rows, numbered
from holter.storage.formats.wav.chunks import MAX_CHUNK_BYTES, read_contents
from holter.storage.hints import Hints
from holter.storage.scaling import make_channel
from holter.storage.signal import Signal, Values, derived

MAX_FLAC_SAMPLES = 1 << 36  # all that its header can state

_SAMPLE_BYTES = {
    **{"PCM_U8": 1, "PCM_S8": 1, "ULAW": 1, "ALAW": 1},
    **{"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8},
}
_Rows = Callable[[int, int], Values]

_log = logging.getLogger(__name__)


def open_file(path: Path, hints: Hints) -> Signal:
    import soundfile

    try:
        with soundfile.SoundFile(os.fsencode(path)) as sound:
            pass
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        raise HolterError(f"{path} cannot be read ({cause}); save it again as PCM WAV") from error
    if sound.subtype not in _SAMPLE_BYTES:
        raise HolterError(f"{path} is compressed as {sound.subtype}; save it as PCM WAV or FLAC")
    kind, opener = ("flac", _open_flac) if sound.format == "FLAC" else ("wav", _open_wav)
    rows, samples, markers = opener(path.absolute(), sound)
    names, size = numbered(sound.channels), _SAMPLE_BYTES[sound.subtype]
    if size > 2:  # floats are often 16-bit counts too
        full_scale = 2 ** (8 * size - 1) if sound.subtype.startswith("PCM") else -LOST
        signal = from_rows(rows, kind, names, samples, sound.samplerate, hints.unit, full_scale)
    else:
        channels = [make_channel(name, hints.unit or "", -LOST) for name in names]

        def fetch(start: int, stop: int) -> Counts | Values:
            counts = rows(start, stop) * -LOST
            return counts / channels[0].counts_per_unit if counts.min() == LOST else counts.astype(np.int16)

        signal = Signal(fetch, format=kind, rate_hz=sound.samplerate, channels=channels, samples=samples)
    markers += _spike_recorder_events(path, sound.samplerate)
    inside = [replace(each, stop=min(each.stop, samples)) for each in markers if each.start <= samples]
    if len(inside) < len(markers):
        _log.warning(
            "%s: %d markers lie outside the samples, and are left out", path, len(markers) - len(inside)
        )
    return derived(signal, events=sorted(dict.fromkeys(inside), key=lambda marker: marker.start))


def _open_wav(path: Path, sound: Any) -> tuple[_Rows, int, list[Episode]]:
    """The samples are decoded as raw ones, since soundfile would stop where a stale size says."""
    import soundfile

    offset, size, markers = read_contents(path)
    frame_bytes = sound.channels * _SAMPLE_BYTES[sound.subtype]
    layout = {name: getattr(sound, name) for name in ("samplerate", "channels", "subtype")}
    endian = "BIG" if sound.endian == "BIG" else "LITTLE"

    def rows(start: int, stop: int) -> Values:
        data = BytesIO(read_exactly(path, offset + start * frame_bytes, (stop - start) * frame_bytes))
        return np.asarray(soundfile.read(data, always_2d=True, format="RAW", endian=endian, **layout)[0])

    return rows, size // frame_bytes, markers


def _open_flac(path: Path, sound: Any) -> tuple[_Rows, int, list[Episode]]:
    import soundfile

    def decoded(start: int, stop: int) -> Values | None:
        try:
            values = soundfile.read(os.fsencode(path), stop - start, start, always_2d=True)[0]
        except soundfile.LibsndfileError:
            return None
        return np.asarray(values) if values.shape == (stop - start, sound.channels) else None

    def rows(start: int, stop: int) -> Values:
        if (values := decoded(start, stop)) is None:
            raise HolterError(f"{path} is damaged after sample {start}; copy it again, or end before that")
        return values

    samples = min(sound.frames, MAX_FLAC_SAMPLES)
    if samples and decoded(samples - 1, samples) is None:
        samples = bisect_left(range(samples), True, key=lambda at: decoded(at, at + 1) is None)
        _log.warning("%s is cut short, or states no length; its first %d samples are read", path, samples)
    return rows, samples, []


def _spike_recorder_events(path: Path, rate_hz: float) -> list[Episode]:
    """Backyard Brains keeps a name and a time in seconds on each line of a file beside the sound."""
    beside = path.with_name(f"{path.stem}-events.txt")
    if not os.path.isfile(beside):  # noqa: PTH113 - never raises
        return []
    with beside.open(encoding="utf-8-sig", errors="replace") as file:
        lines = [line for line in file.read(MAX_CHUNK_BYTES).splitlines() if line.strip() and line[0] != "#"]
    markers = []
    for name, _, time_s in (line.rpartition(",") for line in lines):
        if name and re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", time_s.strip()):
            at = round(float(time_s) * rate_hz)
            markers.append(Episode("marker", at, at, name.strip()))
    if len(markers) < len(lines):
        _log.warning("%s: %d lines are damaged, and were skipped", beside, len(lines) - len(markers))
    return markers
