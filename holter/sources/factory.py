"""Opens each kind of source, not yet started, and says what recording.json should hold of it.

A kind is imported only when it is used.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from holter.ads1198.cores import check_core
from holter.ads1198.settings import ChipSettings
from holter.errors import UsageError
from holter.model.channels import may_be_ecg
from holter.model.sensors import SENSORS, SETTING, Sensor
from holter.model.stream import LOWEST_RATE_HZ, StreamInfo
from holter.sources.base import Source
from holter.sources.bitalino.settings import BitalinoSettings
from holter.sources.demo.names import SINUS
from holter.sources.sensors.source import Feed, WithSensors

Opened = tuple[Source, dict[str, object]]
Choices = Mapping[str, bool | None]  # by each sensor's name; None where the user did not say

_log = logging.getLogger(__name__)


def open_chip(chip: ChipSettings, sensors: Choices | None = None) -> Opened:
    from holter.sources.chip import ChipSource

    if chip.capture_core is not None:
        check_core(chip.capture_core)
    feeds: list[Feed] = []
    for sensor in _asked_for(sensors):
        from holter.sources.sensors.live import LiveFeed

        feeds.append(LiveFeed(sensor))
    description = {"source": "ads1198", **asdict(chip), "lead_names": chip.channel_names}
    # These give no sample its meaning, so a recording resumes whatever they are.
    del description["spi_mhz"], description["capture_core"]
    return _with_feeds(ChipSource(chip), description, feeds)


def open_demo(
    rate_hz: int, channels: int, rhythm: str | None = None, sensors: Choices | None = None
) -> Opened:
    from holter.sources.demo.sensors import DemoFeed
    from holter.sources.demo.source import DemoSource

    rhythm = rhythm or SINUS
    description: dict[str, object] = {"source": "demo", "rate_hz": rate_hz, "channels": channels}
    if rhythm != SINUS:
        description["rhythm"] = rhythm
    feeds = [DemoFeed(sensor, rate_hz, rhythm) for sensor in _asked_for(sensors)]
    return _with_feeds(DemoSource(rate_hz, channels, rhythm=rhythm), description, feeds)


def open_bitalino(settings: BitalinoSettings, *, finds_beats: bool) -> Opened:
    from holter.sources.bitalino.source import BitalinoSource

    if finds_beats:
        _check_beats_can_be_found(settings.info)
    description = {"source": "bitalino", **asdict(settings), "channels": len(settings.leads)}
    return BitalinoSource(settings), description


def open_file(path: Path, channels: int | None, sensors: Choices | None = None, **hints: Any) -> Opened:
    from holter.sources.replay import ReplaySource
    from holter.sources.sensors.replay import ReplayFeed
    from holter.storage.reader import open_signal
    from holter.storage.recording.streams.channels import columns_of, without_streams

    whole = open_signal(path, **hints)
    signal, held = without_streams(whole), [sensor for sensor in SENSORS if columns_of(sensor, whole)]
    if lacking := [sensor.name for sensor in _asked_for(sensors) if sensor not in held]:
        raise UsageError(f"{path} is no recording with a {lacking[0]} sensor: leave out --{lacking[0]}")
    feeds = [ReplayFeed(sensor, whole) for sensor in held if (sensors or {}).get(sensor.name) is not False]
    if channels is not None:
        if not 1 <= channels <= len(signal.channels):
            raise UsageError(
                f"cannot take {channels} channels from {path}, which has "
                f"{len(signal.channels)}: change -c, or leave it out"
            )
        signal = signal.select(range(1, channels + 1))
    description = {"source": "file", "file": str(path), "rate_hz": signal.rate_hz}
    return _with_feeds(ReplaySource(signal), {**description, "channels": len(signal.channels)}, feeds)


def _asked_for(sensors: Choices | None) -> list[Sensor]:
    return [sensor for sensor in SENSORS if sensors and sensors.get(sensor.name)]


def _with_feeds(source: Source, description: dict[str, object], feeds: Sequence[Feed]) -> Opened:
    if not feeds:
        return source, description
    return WithSensors(source, feeds), {**description, SETTING: [feed.sensor.name for feed in feeds]}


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
