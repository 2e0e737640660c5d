"""`holter [options]`: record."""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from holter.cli import console
from holter.cli.main import COMMANDS, DEFAULT_COMMAND
from holter.cli.options.arguments import from_flags
from holter.cli.options.config import chip_settings
from holter.cli.options.device import device_settings, uses_chip
from holter.cli.options.groups import FILE_OPTIONS, thresholds
from holter.cli.options.record import DEFAULT_DURATION_S, parse_record
from holter.cli.options.sensors import sensor_choices
from holter.errors import FlatBatteryError, HolterError
from holter.recorder.settings import Settings
from holter.recorder.signals import StopRequest

if TYPE_CHECKING:
    from holter.recorder.status import Summary
    from holter.sources.factory import Opened

_log = logging.getLogger(__name__)


def run(argv: Sequence[str]) -> None:
    options = parse_record(argv, [each for each in COMMANDS.items() if each[0] != DEFAULT_COMMAND])
    stop = StopRequest()
    with stop.on_signals(saving=options.raw or options.analysis):
        _record(options, stop)


def _record(options: argparse.Namespace, stop: StopRequest) -> None:
    with stop.at_once():  # NumPy is imported only now, which keeps --help and a wrong flag quick
        from holter.cli.service.notify import ServiceReport, notify
        from holter.cli.status import status_line, summary_json, summary_text
        from holter.recorder.device.life import Life
        from holter.sources.factory import has_ecg

        source, description = open_source(options)
    for caution in chip_settings(options).cautions() if uses_chip(options) else ():
        _log.warning("%s", caution)  # here, as each stage of a worn recorder opens the source again
    shows_line = console.has_status_line() and not options.service
    report = (lambda status: console.show_status(status_line(status))) if shows_line else None
    settings = _settings(options, description, heart_rate=shows_line)
    if options.file and options.analysis and not has_ecg(source.info):
        _log.warning("no channel of %s is an ECG, so its beats and alerts may mean nothing", options.file)
    if options.bitalino:
        settings = replace(settings, scope=True, has_ecg=has_ecg(source.info))
    info, earlier = source.info, list["Summary"]()

    def recorded(summary: "Summary") -> None:
        earlier[:] = [summary]
        if not options.json:  # which is one object, the last
            console.print_result(summary_text(summary, info))
        if summary.failure:
            _log.error("%s", summary.failure)

    life = Life(
        source,
        lambda: open_source(options)[0],
        lambda: _check_chip(options),
        settings,
        stop,
        ServiceReport() if options.service else report,
        recorded,
    )
    try:
        summary = life.run(device_settings(options))
    finally:
        if shows_line:
            console.show_status("")
    last = earlier[0] if earlier and not summary.status.samples else summary  # it ended while ready
    if options.json or last is summary:
        console.print_result((summary_json if options.json else summary_text)(last, info))
    is_flat = isinstance(summary.failure, FlatBatteryError)
    # To systemd, an end before READY is a failure, and it would begin a new recording.
    if options.service and (is_flat or not summary.failure):
        notify("READY=1", f"STATUS=ended by {summary.ended_by} at {status_line(summary.status)}")
    if summary.failure:  # only the service switches the machine off
        raise HolterError(str(summary.failure)) if is_flat and not options.service else summary.failure


def _check_chip(options: argparse.Namespace) -> None:
    if uses_chip(options):
        from holter.ads1198.board import open_bus

        open_bus(chip_settings(options)).close()


def open_source(options: argparse.Namespace) -> "Opened":
    from holter.sources import factory
    from holter.sources.bitalino.settings import choose

    sensors = sensor_choices(options)
    if options.file:
        hints = {name: getattr(options, name) for name in FILE_OPTIONS}
        return factory.open_file(options.file, options.channels, sensors, rate_hz=options.frequency, **hints)
    if options.bitalino:
        device = choose(
            str(options.bitalino), options.frequency, options.channels, options.leads, options.sensor
        )
        return factory.open_bitalino(device, finds_beats=options.analysis)
    chip = chip_settings(options)
    if options.demo:
        return factory.open_demo(chip.rate_hz, chip.channels, options.rhythm, sensors)
    return factory.open_chip(chip, sensors)


def _settings(options: argparse.Namespace, source: dict[str, object], *, heart_rate: bool) -> Settings:
    return from_flags(
        Settings,
        options,
        duration_s=options.time or (None if options.file else DEFAULT_DURATION_S),
        heart_rate=heart_rate,
        thresholds=thresholds(options),
        fb=options.fb if options.screen else None,
        source=source,
    )
