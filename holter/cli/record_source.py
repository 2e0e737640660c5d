"""Makes the source that the flags ask for. Each kind is imported only when it is used."""

import argparse
from dataclasses import asdict

from holter.cli.config import chip_settings
from holter.cli.input_options import file_hints
from holter.errors import UsageError
from holter.sources.base import Source

Description = dict[str, object]


def open_source(options: argparse.Namespace) -> tuple[Source, Description]:
    """The source, not yet started, and what recording.json should say of it."""
    if options.file:
        return _open_file(options)
    chip = chip_settings(options)
    if options.demo:
        from holter.sources.demo import DemoSource

        described = {"source": "demo", "rate_hz": chip.rate_hz, "channels": chip.channels}
        return DemoSource(chip.rate_hz, chip.channels), described
    from holter.sources.chip import ChipSource

    return ChipSource(chip), {"source": "ads1198", **asdict(chip), "lead_names": chip.channel_names}


def check_bus(options: argparse.Namespace) -> None:
    """Open the SPI device and send nothing, so that nobody waits to learn that it is missing or taken."""
    from holter.ads1198.board import open_bus

    open_bus(chip_settings(options)).close()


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
