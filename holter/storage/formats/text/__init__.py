"""Reads text: a device's own layout if it is one, and otherwise a table."""

import csv
from pathlib import Path

from holter.errors import HolterError
from holter.storage.formats.text.devices import apple_watch, octave, openbci, opensignals, polar
from holter.storage.formats.text.source import Source, encoding_of
from holter.storage.formats.text.table import open_table
from holter.storage.hints import Hints
from holter.storage.signal import Signal

__all__ = ["encoding_of", "open_text"]

_DEVICES = (opensignals, openbci, octave, apple_watch, polar)


def open_text(path: Path, encoding: str, hints: Hints) -> Signal:
    source = Source(path, encoding, hints)
    try:
        opener = next((each.open_source for each in _DEVICES if each.recognises(source.head)), open_table)
        return opener(source)
    except csv.Error as error:
        raise HolterError(f"{path} is not a table ({error}); give text with one sample a row") from error
