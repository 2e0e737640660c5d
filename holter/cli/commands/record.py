"""`holter [options]`: record."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

from holter.cli import console
from holter.cli.main import COMMANDS, DEFAULT_COMMAND
from holter.cli.options import record as record_options
from holter.cli.options.thresholds import thresholds
from holter.recorder.settings import Settings
from holter.recorder.signals import StopRequest

DEFAULT_DURATION_S = 24 * 3600


def run(argv: Sequence[str]) -> None:
    options = record_options.parse(argv, [each for each in COMMANDS.items() if each[0] != DEFAULT_COMMAND])
    stop = StopRequest()
    with stop.on_signals(outlive_terminal=options.raw or options.analysis):
        _record(options, stop)


def _record(options: argparse.Namespace, stop: StopRequest) -> None:
    with stop.at_once():  # NumPy is imported only now, which keeps --help and a wrong flag quick
        from holter.cli.commands.record_output import status_line, summary_json, summary_text
        from holter.cli.commands.record_source import check_bus, has_ecg, open_source
        from holter.cli.service.notify import ServiceReport, notify
        from holter.recorder.session import Session

        source, described = open_source(options)
    shows_line = console.has_status_line() and not options.service
    report = (lambda status: console.show_status(status_line(status))) if shows_line else None
    settings = _settings(options, described, heart_rate=shows_line)
    if options.bitalino:
        settings = replace(settings, scope=True, has_ecg=has_ecg(source.info))
    session = Session(source, settings, stop, ServiceReport() if options.service else report)
    if not (options.file or options.demo or options.bitalino):
        check_bus(options)
    try:
        summary = session.run()
    finally:
        if shows_line:
            console.show_status("")
    console.print_result((summary_json if options.json else summary_text)(summary, source.info))
    if summary.failure:
        raise summary.failure
    if options.service:  # to systemd, an end before READY is a failure, and it would begin a new recording
        notify("READY=1", f"STATUS=ended by {summary.ended_by} at {status_line(summary.status)}")


def _settings(options: argparse.Namespace, source: dict[str, object], *, heart_rate: bool) -> Settings:
    return Settings(
        duration_s=options.time or (None if options.file else DEFAULT_DURATION_S),
        raw=options.raw,
        analysis=options.analysis,
        resume=options.resume,
        heart_rate=heart_rate,
        thresholds=thresholds(options),
        on_alert=options.on_alert,
        output=options.output,
        screen=options.screen,
        fb=options.fb if options.screen else None,
        fb_mode=options.fb_mode,
        screenshot=options.screenshot,
        source=source,
    )
