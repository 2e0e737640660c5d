"""Makes the source that the flags ask for. Each kind is imported only when it is used."""

import argparse
import logging
from dataclasses import asdict

from holter.cli.options.config import chip_settings
from holter.cli.options.inputs import file_hints
from holter.dsp.limits import LOWEST_RATE_HZ
from holter.errors import UsageError
from holter.model.channels import may_be_ecg
from holter.model.stream import StreamInfo
from holter.sources.base import Source

Description = dict[str, object]

_log = logging.getLogger(__name__)


def open_source(options: argparse.Namespace) -> tuple[Source, Description]:
    """The source, not yet started, and what recording.json should say of it."""
    if options.file:
        return _open_file(options)
    if options.bitalino:
        return _open_bitalino(options)
    chip = chip_settings(options)
    if options.demo:
        from holter.sources.demo.source import DemoSource

        described = {"source": "demo", "rate_hz": chip.rate_hz, "channels": chip.channels}
        return DemoSource(chip.rate_hz, chip.channels), described
    from holter.sources.chip import ChipSource

    return ChipSource(chip), {"source": "ads1198", **asdict(chip), "lead_names": chip.channel_names}


def check_bus(options: argparse.Namespace) -> None:
    """Open the SPI device and send nothing, so that nobody waits to learn that it is missing or taken."""
    from holter.ads1198.board import open_bus

    open_bus(chip_settings(options)).close()


def has_ecg(info: StreamInfo) -> bool:
    return info.rate_hz >= LOWEST_RATE_HZ and any(map(may_be_ecg, info.channels))


def _open_bitalino(options: argparse.Namespace) -> tuple[Source, Description]:
    from holter.sources.bitalino.settings import choose
    from holter.sources.bitalino.source import BitalinoSource

    settings = choose(
        str(options.bitalino), options.frequency, options.channels, options.leads, options.sensor
    )
    if options.analysis:
        _check_beats_can_be_found(settings.info)
    return BitalinoSource(settings), {
        "source": "bitalino",
        **asdict(settings),
        "channels": len(settings.leads),
    }


def _check_beats_can_be_found(info: StreamInfo) -> None:
    otherwise = "or leave out -a (--no-analysis, if the settings turn it on)"
    if info.rate_hz < LOWEST_RATE_HZ:
        raise UsageError(f"beats cannot be found at {info.rate_hz:g} Hz: give -F 100 or 1000, {otherwise}")
    if not has_ecg(info):
        raise UsageError(f"-a finds beats, but no channel is an ECG: name one with --sensor, {otherwise}")
    if not any(channel.sensor == "ecg" for channel in info.channels):
        names = ", ".join(channel.name for channel in info.channels if may_be_ecg(channel))
        _log.warning("--sensor names no ECG, so beats are looked for in the counts of %s", names)


def _open_file(options: argparse.Namespace) -> tuple[Source, Description]:
    from holter.sources.replay import ReplaySource
    from holter.storage.reader import open_signal

    signal = open_signal(options.file, rate_hz=options.frequency, **file_hints(options))
    if options.channels is not None:
        if not 1 <= options.channels <= len(signal.channels):
            raise UsageError(
                f"cannot take {options.channels} channels from {options.file}, which has "
                f"{len(signal.channels)}: change -c, or leave it out"
            )
        signal = signal.select(range(1, options.channels + 1))
    described = {"source": "file", "file": str(options.file), "rate_hz": signal.rate_hz}
    return ReplaySource(signal), {**described, "channels": len(signal.channels)}
