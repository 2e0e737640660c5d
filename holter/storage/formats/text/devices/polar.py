"""Logs of a Polar H10. They are tables, whose time stamps must confirm the strap's only rate."""

import re

from holter.storage.formats.text import table
from holter.storage.formats.text.source import TextSource
from holter.storage.signal import Signal

ECG_RATE_HZ = 130


def recognises(head: list[str]) -> bool:
    """Polar Sensor Logger's names, or a script's log of the strap's two streams."""
    names = [" ".join(re.findall(r"\w+", line[:200].lower())) for line in head[:10]]
    if any(line.startswith("phone timestamp sensor timestamp ns") and "ecg" in line for line in names):
        return True
    return "timestamp source value" in names and any("ECG" in line for line in head)


def open_source(source: TextSource) -> Signal:
    return table.open_source(source, "polar", ECG_RATE_HZ)
