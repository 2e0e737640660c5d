"""/etc/holter.toml: values for the flags that the command line leaves out. Each key is a flag's long name."""

import argparse
import codecs
import difflib
import os
import tomllib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from holter.ads1198.settings import ChipSettings
from holter.cli.options.arguments import (
    Parser,
    duration_s,
    frequency_hz,
    from_flags,
    megahertz,
    names,
    subject_id,
    whole_number,
)
from holter.cli.options.groups import threshold_pair
from holter.cli.options.sensors import curve
from holter.errors import UsageError
from holter.model.thresholds import delineator_named, thresholds_from

SYSTEM_FILE = Path("/etc/holter.toml")
BITALINO_KEYS = ("bitalino", "leads", "sensor")
_LARGEST_BYTES = 1 << 20

Reader = Callable[[object], object]


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise argparse.ArgumentTypeError(f"{value!r} is neither on nor off: write true or false, unquoted")
    return value


def _text(value: object) -> str:
    if not (isinstance(value, str) and value and value.isprintable()):
        raise argparse.ArgumentTypeError(f"{value!r} is no name: write printable text in quotes")
    return value


def _subject(value: object) -> str:
    if not isinstance(value, str):  # as a number, 007 or 1.10 would not stay as it was written
        raise argparse.ArgumentTypeError(f"{value!r} is not text: write it in quotes")
    return subject_id(value)


def _path(value: object) -> Path:
    name = os.fsdecode(_text(value).encode())  # the same bytes in any locale
    return Path(os.path.expanduser(name))  # noqa: PTH111 - Path's own raises for an unknown user


def _names(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value)) if isinstance(value, list) else names(_text(value))


def _listed(value: object) -> str:
    """As a flag has it, from text, a number or a list of them."""
    items = value if isinstance(value, list) else [value]
    return ",".join(str(item) if isinstance(item, int) else _text(item) for item in items)


def _like_flag(parse: Callable[[str], object]) -> Reader:
    return lambda value: parse(str(value))


def _thresholds(value: object) -> list[tuple[str, str]]:
    settings = [threshold_pair(_text(item)) for item in (value if isinstance(value, list) else [value])]
    thresholds_from(dict(settings))
    return settings


# Each key, with the option that it sets and the reader of its value.
KEYS: dict[str, tuple[str, Reader]] = {
    "frequency": ("frequency", _like_flag(frequency_hz)),
    "channels": ("channels", _like_flag(whole_number)),
    "time": ("time", _like_flag(duration_s)),
    "raw": ("raw", _switch),
    "analysis": ("analysis", _switch),
    "output": ("output", _path),
    "subject": ("subject", _subject),
    "threshold": ("threshold", _thresholds),
    "delineator": ("delineator", delineator_named),
    "spo2-curve": ("spo2_curve", curve),
    "on-alert": ("on_alert", _text),
    "screen": ("screen", _switch),
    "fb": ("fb", _path),
    "fb-mode": ("fb_mode", _text),
    "blank": ("blank_s", _like_flag(duration_s)),
    "bitalino": ("bitalino", _path),
    "leads": ("leads", lambda value: names(_listed(value))),
    "sensor": ("sensor", _listed),
    "motion": ("motion", _switch),
    "pulse": ("pulse", _switch),
    "test": ("test_signal", _switch),
    "gain": ("gain", _like_flag(whole_number)),
    "lead-names": ("lead_names", _names),
    "spi": ("spi_device", _text),
    "spi-speed": ("spi_mhz", _like_flag(megahertz)),
    "gpio-chip": ("gpio_chip", _text),
    "reset-pin": ("reset_pin", _like_flag(whole_number)),
    "start-pin": ("start_pin", _like_flag(whole_number)),
    "drdy-pin": ("drdy_pin", _like_flag(whole_number)),
    "capture-core": ("capture_core", _like_flag(whole_number)),
    "event-button": ("event_button", _like_flag(whole_number)),
    "start-button": ("start_button", _like_flag(whole_number)),
    "led": ("led", _like_flag(whole_number)),
    "buzzer": ("buzzer", _like_flag(whole_number)),
    "hook-up": ("hook_up", _switch),
    "battery": ("battery", _text),
}


def add_config_option(parser: Parser) -> None:
    text = f"the file with values for the flags that are left out (default {SYSTEM_FILE})"
    parser.add_argument("--config", type=Path, metavar="PATH", help=text)


def fill_in(options: argparse.Namespace, ignored: Collection[str] = ()) -> None:
    """Give each of `options` that is None the file's value, unless it is one of the `ignored`."""
    chosen = options.config or os.environ.get("HOLTER_CONFIG")
    if not chosen and not os.path.lexists(SYSTEM_FILE):
        return
    path = Path(chosen or SYSTEM_FILE)
    try:
        values = _values(_table(path))
        uses_bitalino = hasattr(options, "bitalino") and "bitalino" not in ignored
        uses_bitalino = uses_bitalino and bool(options.bitalino or "bitalino" in values)
        if uses_bitalino != ("bitalino" in values):  # the file's rate and channels are another device's
            ignored = [*ignored, "frequency", "channels"]
        if uses_bitalino and (options.channels, options.leads) != (None, None):  # either flag overrules both
            ignored = [*ignored, "channels", "leads"]
        values = {name: value for name, value in values.items() if name not in ignored}
        if not uses_bitalino:
            chip_settings(argparse.Namespace(**values))
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    if "lead_names" in values:  # -c takes the first channels, and so the first names
        values["lead_names"] = values["lead_names"][: getattr(options, "channels", None)]
    if "threshold" in values:  # a flag overrules only the threshold that it names
        options.threshold = values["threshold"] + (getattr(options, "threshold", None) or [])
    for name, value in values.items():
        if getattr(options, name, None) is None:
            setattr(options, name, value)


def chip_settings(options: argparse.Namespace) -> ChipSettings:
    return from_flags(ChipSettings, options, rate_hz=getattr(options, "frequency", None))


def _table(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
        if len(data) > _LARGEST_BYTES:
            raise UsageError("far too long for a file of settings: give --config a TOML file")
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise UsageError(f"{error.strerror}: give --config a readable TOML file") from None
    except UnicodeDecodeError:
        raise UsageError("not UTF-8 text: save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise UsageError(
            f'{error}: write each key once, as in gain = 6, raw = true or time = "24h"'
        ) from None


def _values(table: dict[str, object]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            raise UsageError(f"there are no sections: take out [{key}], and keep the keys under it")
        if key not in KEYS:
            meant = difflib.get_close_matches(key.lower(), KEYS, n=1)
            remedy = f"did you mean {meant[0]}?" if meant else f"choose from {', '.join(KEYS)}"
            raise UsageError(f"there is no key {key!r}: {remedy}")
        name, read = KEYS[key]
        try:
            values[name] = read(value)
        except argparse.ArgumentTypeError as error:
            raise UsageError(f"{key}: {error}") from None
    return values
