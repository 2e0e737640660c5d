"""`holter doctor`: check the Pi and the wiring."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from holter.cli import console
from holter.cli.commands.record import DEFAULT_DURATION_S
from holter.cli.options import config
from holter.cli.options.arguments import Parser, duration_s, frequency_hz, names, whole_number
from holter.cli.options.record import CHIP_FLAGS, DEFAULT_OUTPUT
from holter.doctor.check import Check
from holter.errors import HolterError

_DESCRIPTION = "Check the Pi and the ADS1198, for a recording with the same options. Not a medical device."
_EPILOG = """\
examples:
  sudo holter doctor
  sudo holter doctor -F 8000 -c 3 -s -o /var/lib/holter
"""
_VERDICTS = {True: "ok", False: "FAILED", None: "unchecked"}
_CHIP_FLAG_TYPES: dict[str, tuple[Callable[[str], object], str]] = {
    "lead_names": (names, "A,B"),
    "spi_device": (str, "PATH"),
    "gpio_chip": (str, "CHIP"),
}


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
    for field, flag in CHIP_FLAGS.items():
        if field != "test_signal":  # both the test wave and the electrodes are checked
            kind, metavar = _CHIP_FLAG_TYPES.get(field, (whole_number, "N"))
            add(flag, dest=field, type=kind, metavar=metavar)
    options = parser.parse(argv)
    if options.fb and options.screen is None:
        options.screen = True
    config.fill_in(options)
    return options


def _checks(options: argparse.Namespace) -> Iterator[Check]:
    from holter.doctor import card, firmware, screen, timer, wiring
    from holter.fb.device import Mode
    from holter.sources.chip import ChipSource

    settings = config.chip_settings(options)
    file_mode = None if options.fb_mode is None else Mode.parse(options.fb_mode)
    info, folder = ChipSource(settings).info, options.output or DEFAULT_OUTPUT
    yield from wiring.check_wiring(settings)
    yield timer.check_timer(settings.rate_hz)
    yield firmware.check_core_clock()
    yield firmware.check_voltage()
    yield screen.check_screen(options.fb or Path("/dev/fb0"), file_mode, wanted=bool(options.screen))
    yield card.check_speed(folder, info)
    yield card.check_space(folder, info, options.time or DEFAULT_DURATION_S)


def _lines(check: Check) -> str:
    text = f"{_VERDICTS[check.ok]:<10} {check.name:<14} {console.printable(check.detail)}"
    return f"{text}\n{'':<10} {'remedy:':>14} {console.printable(check.remedy)}" if check.remedy else text
