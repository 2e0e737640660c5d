"""The header of an EDF+ file that is being written. It holds nothing of the patient."""

import logging
import unicodedata
from datetime import datetime

from holter.errors import HolterError
from holter.model.stream import Channel
from holter.storage.formats.edf import header as edf_header
from holter.storage.formats.edf import numbers as edf_numbers
from holter.storage.formats.edf.header import SIGNAL_FIELDS, Fields
from holter.storage.formats.edf.schedule import Layout
from holter.storage.signal import Signal

MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"

log = logging.getLogger(__name__)


def file_fields(signal: Signal, layout: Layout, start: datetime | None, has_lost: bool) -> Fields:
    date = f"{start:%d}-{MONTHS[3 * start.month - 3 : 3 * start.month]}-{start.year}" if start else "X"
    notes = [edf_header.EQUIPMENT, edf_header.LOST_NOTE if has_lost else edf_header.NO_LOSS_NOTE]
    if signal.measured_rate_hz:
        notes.append(f"{edf_header.NOMINAL_NOTE}{signal.rate_hz:.12g}")
    return {
        "version": "0",
        "patient": "X X X X",
        "recording": f"Startdate {date} X X {' '.join(notes)}",
        "date": f"{start or edf_header.UNKNOWN_START:%d.%m.%y}",
        "time": f"{start or edf_header.UNKNOWN_START:%H.%M.%S}",
        "header size": str((len(signal.channels) + 2) * edf_header.BLOCK_BYTES),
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
        if plain["label"] in edf_header.ANNOTATION_LABELS:
            plain["label"] = plain["label"].replace(" ", "_")
        changed += [f"{text!r} is {plain[name]!r}" for name, text in texts.items() if text != plain[name]]
        inexact += [repr(channel.name)] if scale.error_counts > 0.5 else []
        signals.append(scale.fields | plain | {"samples per record": str(samples)})
    if changed:
        log.warning("EDF holds short ASCII names and units, so %s", ", ".join(changed))
    if inexact:
        message = "EDF's 8 characters put the scale of %s off by over half a count; --format wfdb is exact"
        log.warning(message, ", ".join(inexact))
    return signals


def _scale(channel: Channel, low: int, high: int) -> edf_numbers.Scale:
    scale = edf_numbers.choose_scale(channel, low, high)
    if float(scale.fields["physical min"]) == float(scale.fields["physical max"]):
        raise HolterError(
            f"EDF's 8 characters cannot hold the scale of {channel.name!r}; leave it out with --leads"
        )
    return scale


def _ascii(text: str) -> str:
    parts = unicodedata.normalize("NFKD", text.replace("°", "deg")).replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in parts if not unicodedata.combining(c))
