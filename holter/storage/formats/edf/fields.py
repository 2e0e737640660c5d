"""The header of an EDF+ file that is being written. It holds nothing of the patient."""

import logging
import unicodedata
from datetime import datetime

from holter.errors import HolterError
from holter.model.stream import Channel
from holter.storage.formats.edf.header import (
    ANNOTATION_LABELS,
    BLOCK_BYTES,
    EQUIPMENT,
    LOST_NOTE,
    NO_LOSS_NOTE,
    NOMINAL_NOTE,
    SIGNAL_FIELDS,
    UNKNOWN_START,
    Fields,
)
from holter.storage.formats.edf.numbers import Scale, choose_scale
from holter.storage.formats.edf.schedule import Layout
from holter.storage.signal import Signal

MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"

_log = logging.getLogger(__name__)


def file_fields(signal: Signal, layout: Layout, start: datetime | None, has_lost: bool) -> Fields:
    date = f"{start:%d}-{MONTHS[3 * start.month - 3 : 3 * start.month]}-{start.year}" if start else "X"
    notes = [EQUIPMENT, LOST_NOTE if has_lost else NO_LOSS_NOTE]
    if signal.measured_rate_hz:
        notes.append(f"{NOMINAL_NOTE}{signal.rate_hz:.12g}")
    return {
        "version": "0",
        "patient": "X X X X",
        "recording": f"Startdate {date} X X {' '.join(notes)}",
        "date": f"{start or UNKNOWN_START:%d.%m.%y}",
        "time": f"{start or UNKNOWN_START:%H.%M.%S}",
        "header size": str((len(signal.channels) + 2) * BLOCK_BYTES),
        "variant": "EDF+C",
        "number of records": str(layout.records),
        "record duration": layout.duration,
        "number of signals": str(len(signal.channels) + 1),
    }


def signal_fields(signal: Signal, layout: Layout, lows: list[int], highs: list[int]) -> list[Fields]:
    signals, changed, inexact = [], [], []
    for channel, samples, low, high in zip(signal.channels, layout.samples, lows, highs, strict=True):
        scale = _scale(channel, low, high)
        texts = {"label": channel.name, "transducer": channel.sensor, "unit": scale.fields["unit"]}
        plain = {name: _ascii(text)[: SIGNAL_FIELDS[name]].strip() for name, text in texts.items()}
        if plain["label"] in ANNOTATION_LABELS:
            plain["label"] = plain["label"].replace(" ", "_")
        changed += [f"{text!r} is {plain[name]!r}" for name, text in texts.items() if text != plain[name]]
        inexact += [repr(channel.name)] if scale.error_counts > 0.5 else []
        signals.append(scale.fields | plain | {"samples per record": str(samples)})
    if changed:
        _log.warning("EDF holds short ASCII names and units, so %s", ", ".join(changed))
    if inexact:
        message = "EDF's 8 characters put the scale of %s off by over half a count; --format wfdb is exact"
        _log.warning(message, ", ".join(inexact))
    return signals


def _scale(channel: Channel, low: int, high: int) -> Scale:
    scale = choose_scale(channel, low, high)
    if float(scale.fields["physical min"]) == float(scale.fields["physical max"]):
        raise HolterError(
            f"EDF's 8 characters cannot hold the scale of {channel.name!r}; leave it out with --leads"
        )
    return scale


def _ascii(text: str) -> str:
    parts = unicodedata.normalize("NFKD", text.replace("°", "deg")).replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in parts if not unicodedata.combining(c))
