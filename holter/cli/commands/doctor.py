"""`holter doctor`: check the Pi and the wiring."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from holter.cli import console
from holter.cli.options import config
from holter.cli.options.arguments import Parser, duration_s, frequency_hz, whole_number
from holter.cli.options.device import add_device_options, device_settings
from holter.cli.options.record import CHIP_OPTIONS, DEFAULT_DURATION_S, DEFAULT_OUTPUT
from holter.cli.options.sensors import SENSOR_FLAGS
from holter.doctor.check import Check
from holter.errors import HolterError

_DESCRIPTION = "Check the Pi and the ADS1198, for a recording with the same options. Not a medical device."
_EPILOG = """\
examples:
  sudo holter doctor
  sudo holter doctor -F 8000 -c 3 -s -o /var/lib/holter
"""
_STATUS_WORDS = {True: "ok", False: "FAILED", None: "unchecked"}


def run(argv: Sequence[str]) -> None:
    options = _parse(argv)
    if sys.platform != "linux":
        raise HolterError("recording needs Linux, so there is nothing to check here: run this on the Pi")
    checks = []
    for check in _checks(options):
        checks.append(check)
        if not options.json:
            console.print_result(_lines(check))
    failures = [check.name for check in checks if check.ok is False]
    if options.json:
        console.print_result(json.dumps({"ok": not failures, "checks": list(map(asdict, checks))}, indent=2))
    if failures:
        raise HolterError(f"{', '.join(failures)} failed: follow the remedies, and run this again")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = Parser("holter doctor", _DESCRIPTION, _EPILOG)
    config.add_config_option(parser)
    add = parser.add_argument_group("as for recording (see holter --help)").add_argument
    add("-F", "--frequency", type=frequency_hz, metavar="HZ")
    add("-c", "--channels", type=whole_number, metavar="N")
    add("-t", "--time", type=duration_s, metavar="T")
    add("-o", "--output", type=Path, metavar="DIR")
    add("-s", "--screen", action=argparse.BooleanOptionalAction)
    add("--fb", type=Path, metavar="PATH")
    add("--fb-mode", metavar="WxHxBPP")
    for field, (flag, kind, metavar, _) in CHIP_OPTIONS.items():  # no --test: both ways are checked
        add(flag, dest=field, type=kind, metavar=metavar)
    for name in SENSOR_FLAGS:
        add(f"--{name}", action=argparse.BooleanOptionalAction)
    add_device_options(parser, hook_up=False)
    options = parser.parse(argv)
    if options.fb and options.screen is None:
        options.screen = True
    config.fill_in(options)
    return options


def _checks(options: argparse.Namespace) -> Iterator[Check]:
    from holter.doctor import worn
    from holter.doctor.run import run_checks
    from holter.model.sensors import SENSORS

    chip, folder = config.chip_settings(options), options.output or DEFAULT_OUTPUT
    duration_s = options.time or DEFAULT_DURATION_S
    sensors = tuple(sensor for sensor in SENSORS if getattr(options, sensor.name))
    device = device_settings(options)
    yield from run_checks(
        chip, folder, duration_s, options.fb, options.fb_mode, screen=bool(options.screen), sensors=sensors
    )
    yield from worn.check_pins(device.pins, device.gpio_chip)
    yield from worn.check_battery(device.battery, wanted=options.battery is not None)


def _lines(check: Check) -> str:
    text = f"{_STATUS_WORDS[check.ok]:<10} {check.name:<14} {console.printable(check.detail)}"
    return f"{text}\n{'':<10} {'remedy:':>14} {console.printable(check.remedy)}" if check.remedy else text
