"""Writes EDF+, a block of records at a time."""

import logging
import unicodedata
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.errors import HolterError
from holter.storage.formats import edf_header, edf_numbers
from holter.storage.formats.edf_header import SIGNAL_FIELDS, Fields
from holter.storage.formats.edf_schedule import SPARE_BYTES, Layout, Schedule
from holter.storage.signal import Signal, block_ranges, derived, exact_scales, frame_samples, stored_samples
from holter.stream import FULL_SCALE, LOST, Channel, Counts

MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"

log = logging.getLogger(__name__)


def files(path: Path) -> list[Path]:
    return [path]


def write(signal: Signal, path: Path) -> None:
    signal = _with_stated_scales(signal)
    start = _start_time(signal)
    layout = _layout(signal)
    schedule = Schedule(signal, layout, start.microsecond if start else 0)
    lows, highs = np.zeros((2, len(signal.channels)), np.int16)
    own_rows = [-(-np.arange(own) * layout.rows // own) for own in layout.samples]
    clipped = 0
    with path.open("wb") as file:
        # The header comes last, as its scales are the more exact for knowing which counts occur.
        file.seek((len(signal.channels) + 2) * edf_header.BLOCK_BYTES)
        for first, last in block_ranges(signal, layout.rows):
            counts, beyond = _counts(signal, first, last)
            clipped += beyond
            columns = np.ascontiguousarray(counts.T, "<i2")
            lows, highs = np.minimum(lows, columns.min(axis=1)), np.maximum(highs, columns.max(axis=1))
            notes = schedule.next_records(columns.min(axis=0) == LOST)
            padded = np.pad(columns, ((0, 0), (0, -len(counts) % layout.rows)), "edge")
            tracks = [
                records if len(rows) == layout.rows else records[:, rows]
                for records, rows in zip(padded.reshape(len(columns), -1, layout.rows), own_rows, strict=True)
            ]
            file.write(np.hstack([*tracks, notes]).astype("<i2", copy=False).tobytes())
        signals = _signal_fields(signal, layout, lows.tolist(), highs.tolist())
        file.seek(0)
        file.write(edf_header.encode_header(_file_fields(signal, layout, start), [*signals, schedule.fields]))
    if not signal.counts_are_exact:
        log.warning("EDF holds 16 bits, so the values were rounded; --format wfdb keeps more")
    if clipped:
        log.warning("%d samples at -32768 became -32767, as -32768 marks a lost sample", clipped)
    if schedule.lost_samples:
        message = "%d lost samples are annotated, and stand at the digital minimum, which other programs draw"
        log.warning(message, schedule.lost_samples)


def _with_stated_scales(signal: Signal) -> Signal:
    if signal.counts_are_exact:
        return signal
    pairs = zip(signal.channels, exact_scales(signal), strict=True)
    channels = [channel if channel == exact else edf_numbers.widened(channel) for channel, exact in pairs]
    return derived(signal, signal.read, channels=channels)


def _counts(signal: Signal, start: int, stop: int) -> tuple[Counts, int]:
    """The counts, and how many of them had to give way to the mark of a lost sample."""
    stored = stored_samples(signal, start, stop)
    counts = derived(signal, lambda *_: stored).counts(start, stop)
    if stored.dtype == np.int16:
        return counts, 0
    gains, zeros = np.array([(each.counts_per_unit, each.zero_count) for each in signal.channels]).T
    return counts, int(np.count_nonzero(stored * gains + zeros < -FULL_SCALE - 0.5))


def _start_time(signal: Signal) -> datetime | None:
    start, first_year = signal.start_time, edf_header.FIRST_YEAR
    if start and not first_year <= start.year < first_year + 100:
        log.warning("EDF holds dates from %d to %d, so the start is left out", first_year, first_year + 99)
        return None
    return start


def _layout(signal: Signal) -> Layout:
    frame_rows = frame_samples(signal)
    per_frame = [round(rate_hz / signal.rate_hz * frame_rows) for rate_hz in signal.channel_rates_hz]
    frame_rate_hz = signal.true_rate_hz / frame_rows
    if len(per_frame) >= edf_header.MAX_SIGNALS or not 1e-5 < frame_rate_hz <= edf_header.RATE_LIMITS_HZ[1]:
        raise HolterError("EDF cannot hold so many channels, or such rates; use --leads, or --format wfdb")
    frames, duration = edf_numbers.choose_record(frame_rate_hz, 2 * sum(per_frame), 2 * SPARE_BYTES)
    drift_s = abs(float(duration) * frame_rate_hz / frames - 1) * edf_numbers.DAY_S
    if drift_s * signal.duration_s / edf_numbers.DAY_S > edf_numbers.GOOD_DRIFT_S:
        log.warning("EDF cannot state the rate exactly: times drift by %.0f ms a day", drift_s * 1000)
    rows = frames * frame_rows
    return Layout(rows, [frames * own for own in per_frame], duration, -(-signal.samples // rows))


def _file_fields(signal: Signal, layout: Layout, start: datetime | None) -> Fields:
    date = f"{start:%d}-{MONTHS[3 * start.month - 3 : 3 * start.month]}-{start.year}" if start else "X"
    notes = [edf_header.EQUIPMENT, edf_header.LOST_NOTE]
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


def _signal_fields(signal: Signal, layout: Layout, lows: list[int], highs: list[int]) -> list[Fields]:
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
