"""Opens each kind of source, not yet started, and says what recording.json should hold of it.

A kind is imported only when it is used.
"""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

from holter.ads1198.settings import ChipSettings
from holter.errors import UsageError
from holter.model.channels import may_be_ecg
from holter.model.stream import LOWEST_RATE_HZ, StreamInfo
from holter.sources.base import Source
from holter.sources.bitalino.settings import BitalinoSettings
from holter.sources.demo.names import SINUS

Opened = tuple[Source, dict[str, object]]

_log = logging.getLogger(__name__)


def open_chip(chip: ChipSettings) -> Opened:
    from holter.sources.chip import ChipSource

    return ChipSource(chip), {"source": "ads1198", **asdict(chip), "lead_names": chip.channel_names}


def open_demo(rate_hz: int, channels: int, rhythm: str | None = None) -> Opened:
    from holter.sources.demo.source import DemoSource

    description: dict[str, object] = {"source": "demo", "rate_hz": rate_hz, "channels": channels}
    if rhythm in (None, SINUS):
        return DemoSource(rate_hz, channels), description
    return DemoSource(rate_hz, channels, rhythm=str(rhythm)), {**description, "rhythm": rhythm}


def open_bitalino(settings: BitalinoSettings, *, finds_beats: bool) -> Opened:
    from holter.sources.bitalino.source import BitalinoSource

    if finds_beats:
        _check_beats_can_be_found(settings.info)
    description = {"source": "bitalino", **asdict(settings), "channels": len(settings.leads)}
    return BitalinoSource(settings), description


def open_file(path: Path, channels: int | None, **hints: Any) -> Opened:
    from holter.sources.replay import ReplaySource
    from holter.storage.reader import open_signal

    signal = open_signal(path, **hints)
    if channels is not None:
        if not 1 <= channels <= len(signal.channels):
            raise UsageError(
                f"cannot take {channels} channels from {path}, which has "
                f"{len(signal.channels)}: change -c, or leave it out"
            )
        signal = signal.select(range(1, channels + 1))
    description = {"source": "file", "file": str(path), "rate_hz": signal.rate_hz}
    return ReplaySource(signal), {**description, "channels": len(signal.channels)}


def has_ecg(info: StreamInfo) -> bool:
    return info.rate_hz >= LOWEST_RATE_HZ and any(map(may_be_ecg, info.channels))


def _check_beats_can_be_found(info: StreamInfo) -> None:
    otherwise = "or leave out -a (--no-analysis, if the settings turn it on)"
    if info.rate_hz < LOWEST_RATE_HZ:
        raise UsageError(f"beats cannot be found at {info.rate_hz:g} Hz: give -F 100 or 1000, {otherwise}")
    if not has_ecg(info):
        raise UsageError(f"-a finds beats, but no channel is an ECG: name one with --sensor, {otherwise}")
    if not any(channel.sensor == "ecg" for channel in info.channels):
        names = ", ".join(channel.name for channel in info.channels if may_be_ecg(channel))
        _log.warning("--sensor names no ECG, so beats are looked for in the counts of %s", names)
