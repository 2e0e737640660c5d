"""The flags of `holter [options]`, and the combinations that make no sense."""

import argparse
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from holter.ads1198.settings import GAINS, MAX_CHANNELS, RATES_HZ, ChipSettings
from holter.cli.options import config, device
from holter.cli.options.arguments import (
    Parser,
    duration_s,
    frequency_hz,
    megahertz,
    names,
    subject_id,
    whole_number,
)
from holter.cli.options.groups import (
    FILE_OPTIONS,
    add_delineator_option,
    add_file_options,
    add_threshold_option,
)
from holter.cli.options.screen import add_screen_options, check_screen_options
from holter.cli.options.sensors import SENSOR_FLAGS, add_sensor_options
from holter.errors import UsageError
from holter.sources.demo.names import RHYTHMS, SINUS

DEFAULT_DURATION_S = 24 * 3600
DEFAULT_OUTPUT = Path("recordings")
SERVICE_OUTPUT = Path("/var/lib/holter")
_SWITCH = argparse.BooleanOptionalAction  # --no-raw and the like overrule the file of settings
_CHIP = ChipSettings()
_LEAD_NAMES = ",".join(_CHIP.channel_names)
# The flags that only the chip takes, by their field of ChipSettings: flag, type, metavar and help.
CHIP_OPTIONS: dict[str, tuple[str, Callable[[str], object], str, str]] = {
    "gain": ("--gain", whole_number, "G", f"{', '.join(map(str, GAINS))} (default {_CHIP.gain})"),
    "lead_names": ("--lead-names", names, "A,B", f"one for each channel (default {_LEAD_NAMES})"),
    "spi_device": ("--spi", str, "PATH", f"SPI device (default {_CHIP.spi_device})"),
    "spi_mhz": ("--spi-speed", megahertz, "MHZ", f"SPI clock for the samples (default {_CHIP.spi_mhz:g})"),
    "gpio_chip": ("--gpio-chip", str, "CHIP", "path or label of the GPIO chip (default: the Pi's header)"),
    "reset_pin": ("--reset-pin", whole_number, "N", f"default {_CHIP.reset_pin}"),
    "start_pin": ("--start-pin", whole_number, "N", f"default {_CHIP.start_pin}"),
    "drdy_pin": ("--drdy-pin", whole_number, "N", f"default {_CHIP.drdy_pin}"),
    "capture_core": ("--capture-core", whole_number, "N", "keep this processor core, from 0, for capture"),
}
_CHIP_FLAGS = {"test_signal": "--test"} | {field: flag for field, (flag, *_) in CHIP_OPTIONS.items()}
_DESCRIPTION = (
    "Record an ECG from an ADS1198, a BITalino, a file or a simulated patient. Not a medical device."
)
_EPILOG = """\
keys:
  1 previous lead   2 next lead   a all leads   3 raw or filtered
  4 zoom in   5 zoom out   m or F9 event marker   Ctrl+C stop

examples:
  sudo holter -F 4000 -c 8 -s -r -a     24 hours from the chip, on the screen
  holter --demo -t 60 -r -a             a minute of a simulated patient
  holter --demo --rhythm vt -a -s       one who goes into ventricular tachycardia
  holter -f mitdb/100.hea -a            the beats of a WFDB record
  holter --bitalino /dev/rfcomm0 --leads A1,A2 --sensor emg,ecg -r -s
"""

_log = logging.getLogger(__name__)


def parse_record(argv: Sequence[str], commands: Sequence[tuple[str, str]]) -> argparse.Namespace:
    others = "".join(f"  {name:<10}{job}\n" for name, job in commands)
    parser = Parser("holter", _DESCRIPTION, f"{_EPILOG}\nother commands, each with its own --help:\n{others}")
    parser.usage = "%(prog)s [options]\n       %(prog)s COMMAND ...   (listed at the end)"
    config.add_config_option(parser)
    _add_recording(parser)
    add_threshold_option(parser)
    add_delineator_option(parser)
    _add_source(parser)
    add_screen_options(parser)
    _add_chip(parser)
    add_sensor_options(parser)
    device.add_device_options(parser)
    options = parser.parse(argv)
    flags = argparse.Namespace(**vars(options))
    config.fill_in(options, ignored=_not_for_this_source(options))
    _check_source(flags, bitalino=options.bitalino is not None)
    _fill_in_defaults(options)
    _check_resume(options)
    device.check_device_flags(flags, options)
    if (flags.threshold or flags.on_alert) and not options.analysis:
        raise UsageError("--threshold and --on-alert are for the alerts, which need the analysis: add -a")
    finds_beats = options.analysis or options.screen or options.screenshot
    if flags.delineator and not finds_beats:
        _log.warning("no beat is saved or drawn, so --delineator is ignored in the results: add -a or -s")
    check_screen_options(options, flags)
    return options


def _add_recording(parser: Parser) -> None:
    add = parser.add_argument_group("recording").add_argument
    rates = ", ".join(map(str, RATES_HZ))
    rates += f" (default {_CHIP.rate_hz}); with -f, the rate of a file that states none"
    add("-F", "--frequency", type=frequency_hz, metavar="HZ", help=rates)
    channels = f"the first N channels (default: the chip's {MAX_CHANNELS}, or all of a file's)"
    add("-c", "--channels", type=whole_number, metavar="N", help=channels)
    time = "seconds, or 90m, 24h, 7d (default: 24h, or all of a file)"
    add("-t", "--time", type=duration_s, metavar="T", help=time)
    add("-r", "--raw", action=_SWITCH, help="save the samples")
    add("-a", "--analysis", action=_SWITCH, help="find, label and save the beats, and raise alerts")
    on_alert = "run this in a shell on each alert, with $HOLTER_MESSAGE and more"
    add("--on-alert", metavar="COMMAND", help=on_alert)
    output = f"where the recording's folder is made (default {DEFAULT_OUTPUT})"
    add("-o", "--output", type=Path, metavar="DIR", help=output)
    subject = "who is recorded: a code for the recording, its report and its exports"
    add("--subject", type=subject_id, metavar="ID", help=subject)
    resume = "go on with the newest unfinished recording of this subject and settings; SIGTERM only pauses it"
    add("--resume", action="store_true", help=resume)
    service = f"as systemd runs it: --resume, and by default -r -a -s -o {SERVICE_OUTPUT}"
    add("--service", action="store_true", help=service)


def _add_source(parser: Parser) -> None:
    group = parser.add_argument_group(
        "in place of the chip (-f and --demo: at full speed, or in real time with -s)"
    )
    either = group.add_mutually_exclusive_group().add_argument
    either("-f", "--file", type=Path, metavar="PATH", help="a recording's folder, or another device's file")
    either("--demo", action="store_true", help="a simulated patient")
    bitalino = "a BITalino's serial port; it takes -F 1, 10, 100 or 1000 (default), and -c up to 6 (default)"
    either("--bitalino", type=Path, metavar="PORT", help=bitalino)
    rhythms = f"the simulated patient's (default {SINUS}): {', '.join(RHYTHMS)}"
    group.add_argument("--rhythm", type=_rhythm, metavar="NAME", help=rhythms)
    group.add_argument("--leads", type=names, metavar="A,B", help="the BITalino's inputs, from A1 to A6")
    add_file_options(group)


def _rhythm(text: str) -> str:
    name = text.lower().replace("-", "_")
    if name not in RHYTHMS:
        raise argparse.ArgumentTypeError(f"there is no rhythm {text!r}: choose from {', '.join(RHYTHMS)}")
    return name


def _add_chip(parser: Parser) -> None:
    group = parser.add_argument_group("chip and wiring (pins have BCM numbers)")
    test = "the chip's square wave in place of the electrodes"
    group.add_argument("-T", "--test", dest="test_signal", action=_SWITCH, help=test)
    for field, (flag, kind, metavar, text) in CHIP_OPTIONS.items():
        group.add_argument(flag, dest=field, type=kind, metavar=metavar, help=text)


def _not_for_this_source(options: argparse.Namespace) -> list[str]:
    """A file has its own rate, channels and length, whatever the settings say of the chip's."""
    if options.file:
        return [
            *_CHIP_FLAGS,
            "frequency",
            "channels",
            "time",
            "subject",
            *config.BITALINO_KEYS,
            *SENSOR_FLAGS,
            *device.OPTIONS,
        ]
    return [*_CHIP_FLAGS, *config.BITALINO_KEYS, *SENSOR_FLAGS, *device.OPTIONS] if options.demo else []


def _fill_in_defaults(options: argparse.Namespace) -> None:
    for switch in ("raw", "analysis", "screen"):
        if getattr(options, switch) is None:
            setattr(options, switch, options.service)
    options.output = options.output or (SERVICE_OUTPUT if options.service else DEFAULT_OUTPUT)
    options.resume |= options.service


def _check_resume(options: argparse.Namespace) -> None:
    flag = "--service" if options.service else "--resume"
    if options.resume and options.file:
        raise UsageError(f"{flag} goes on with a live recording, and -f reads a file: leave one of them out")
    if options.resume and not (options.raw or options.analysis):
        raise UsageError(
            f"{flag} goes on with a recording, but nothing is saved: turn on raw (-r) or analysis (-a)"
        )


def _check_source(options: argparse.Namespace, *, bitalino: bool) -> None:
    """A flag that would be ignored is refused: its user expects something that will not happen."""
    if options.demo or options.file or bitalino:
        for field, flag in _CHIP_FLAGS.items():
            if getattr(options, field) is not None:
                other = "--demo" if options.demo else "-f" if options.file else "--bitalino"
                raise UsageError(f"{flag} is for the chip, which {other} replaces: leave one of them out")
    if options.rhythm is not None and not options.demo:
        raise UsageError("--rhythm chooses the simulated patient's rhythm: add --demo, or leave it out")
    if options.leads is not None and not bitalino:
        raise UsageError("--leads chooses a BITalino's inputs: add --bitalino PORT, or use -c")
    if options.sensor is not None and not (options.file or bitalino):
        raise UsageError("--sensor describes a BITalino or its file: add --bitalino PORT or -f PATH")
    for name in FILE_OPTIONS:
        if getattr(options, name) is not None and not options.file and name != "sensor":
            raise UsageError(f"--{name.replace('_', '-')} describes a file: add -f PATH, or leave it out")
