"""Exports a signal as an ISHNE Holter file, with its beats in an .ann file."""

import logging
import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import BinaryIO

import numpy as np

from holter.errors import UsageError
from holter.model.stream import FULL_SCALE, LOST, Channel
from holter.storage.formats.ishne import header
from holter.storage.formats.ishne.header import FIXED, LEAD_CODES, MAX_LEADS, UNUSED, Extras
from holter.storage.formats.ishne.reader import FUSION, TIME_OUT
from holter.storage.formats.subject import subject_field
from holter.storage.signal import Signal, block_ranges, exact_scales, marks_of

MAX_SAMPLES = 2**31 - 1  # a lead
MAX_FIELD = 32767  # a rate, a step, and a distance between marks, which ishneholterlib takes for signed
MAX_SCALE_ERROR = 0.01
NOMINAL_STEP_NV = 1000  # for what is no voltage
MIN_HEADER_BYTES = 4096  # BioSig looks for no sample before that
SCALE_TEXT_BYTES = 50  # the most that a lead's gain and zero grow by in the variable block

_LETTERS = {"N": b"N ", "S": b"S ", "V": b"V ", "F": FUSION, "P": b"P ", "Q": b"X "}
_CODES = {name.casefold(): code for code, name in LEAD_CODES.items()}

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Lead:
    """What is stored is `(count - shift) * factor`."""

    channel: Channel
    step_nv: int
    shift: int
    factor: float

    @property
    def stored(self) -> Channel:
        gain, zero = self.channel.counts_per_unit, self.channel.zero_count
        return replace(
            self.channel, counts_per_unit=gain * self.factor, zero_count=(zero - self.shift) * self.factor
        )


def files(path: Path) -> list[Path]:
    if path.suffix.lower() == ".ann":
        raise UsageError(f"{path.name} is the name of the annotation file; give one that ends in .ecg")
    return [path, path.with_suffix(".ann")]


def write(signal: Signal, path: Path) -> None:
    ecg, ann = files(path)
    _check(signal)
    room = len(_extras(signal, signal.channels)) + SCALE_TEXT_BYTES * len(signal.channels)
    room = max(room + room % 2, MIN_HEADER_BYTES - FIXED.itemsize)
    if room > header.MAX_VARIABLE_BYTES:
        raise UsageError("there are too many markers and episodes for ISHNE; export a part with --end")
    with ecg.open("w+b") as file:
        file.seek(FIXED.itemsize + room)
        leads = list(map(_lead, signal.channels, *_write_counts(signal, file)))
        if any((lead.shift, lead.factor) != (0, 1) for lead in leads):
            file.seek(FIXED.itemsize + room)
            _rescale(signal, file, leads)
        encoded = _header(signal, leads, _extras(signal, [lead.stored for lead in leads]).ljust(room))
        file.seek(0)
        file.write(header.ECG_MAGIC + encoded)
    with ann.open("wb") as file:
        file.write(header.ANN_MAGIC + encoded)
        file.writelines(_marks(signal))
    _warn_of_losses(signal, leads)


def _check(signal: Signal) -> None:
    if len(signal.channels) > MAX_LEADS:
        raise UsageError(f"ISHNE holds {MAX_LEADS} leads, not {len(signal.channels)}; choose with --leads")
    if not 1 <= round(signal.true_rate_hz) <= MAX_FIELD:
        raise UsageError(
            f"ISHNE holds 1 to {MAX_FIELD} Hz, not {signal.true_rate_hz:g}; export another rate or format"
        )
    if signal.samples > MAX_SAMPLES:
        hours = math.floor(MAX_SAMPLES / signal.true_rate_hz / 3600)
        raise UsageError(f"ISHNE holds {hours} hours at this rate; export parts with --start and --end")


def _write_counts(signal: Signal, file: BinaryIO) -> tuple[list[int], list[int]]:
    """Gives each lead's lowest and highest count, which settle how it can be stored."""
    lows, highs = np.full((2, len(signal.channels)), [[FULL_SCALE], [-FULL_SCALE]], np.int16)
    for start, stop in block_ranges(signal):
        counts = signal.counts(start, stop)
        file.write(counts.astype("<i2", copy=False).data)
        by_lead = np.ascontiguousarray(counts.T)
        highs = np.maximum(highs, by_lead.max(axis=1))
        lows = np.minimum(lows, -np.maximum((-by_lead).max(axis=1), -FULL_SCALE))  # -LOST is LOST
    return lows.tolist(), highs.tolist()


def _lead(channel: Channel, low: int, high: int) -> _Lead:
    """ISHNE's zero is count 0, and its step is whole nV. A step that is too large is split."""
    step_nv = 1e6 / abs(channel.counts_per_unit) if channel.unit == "mV" else NOMINAL_STEP_NV
    factor: float = math.ceil(step_nv / MAX_FIELD)
    whole_nv = round(step_nv / factor)
    if abs(whole_nv * factor / step_nv - 1) > MAX_SCALE_ERROR:
        whole_nv = math.ceil(step_nv)
        factor = step_nv / whole_nv
    reach = math.floor(FULL_SCALE / factor)
    if high - low > 2 * reach:
        raise UsageError(f"{channel.name} spans more than ISHNE's 2.1 V; leave it out with --leads")
    shift = round(channel.zero_count)
    if low <= high:
        shift = min(max(shift, high - reach), low + reach)
    return _Lead(channel, whole_nv, shift, math.copysign(factor, channel.counts_per_unit))


def _rescale(signal: Signal, file: BinaryIO, leads: list[_Lead]) -> None:
    shifts, factors = np.array([(lead.shift, lead.factor) for lead in leads], np.float64).T
    for start, stop in block_ranges(signal):
        counts = np.frombuffer(file.read(2 * len(leads) * (stop - start)), "<i2").reshape(-1, len(leads))
        file.seek(-counts.nbytes, 1)
        file.write(np.where(counts == LOST, LOST, np.rint((counts - shifts) * factors)).astype("<i2").data)


def _extras(signal: Signal, channels: Sequence[Channel]) -> bytes:
    episodes = marks_of(signal).others
    rates_hz = signal.rate_hz, signal.measured_rate_hz
    return Extras(*rates_hz, signal.start_time, channels, signal.events, episodes).encoded()


def _header(signal: Signal, leads: list[_Lead], variable: bytes) -> bytes:
    """From the CRC on."""
    fixed, start, unused = np.zeros((), FIXED), signal.start_time, [UNUSED] * (MAX_LEADS - len(leads))
    fields = {
        "variable_bytes": len(variable),
        "samples": signal.samples,
        "variable_offset": FIXED.itemsize,
        "data_offset": FIXED.itemsize + len(variable),
        "version": 1,
        "id": subject_field(signal, "ISHNE", FIXED["id"].itemsize - 1).encode(),
        "date": (start.day, start.month, start.year) if start else 0,
        "file_date": date.today().timetuple()[2::-1],
        "time": (start.hour, start.minute, start.second) if start else 0,
        "leads": len(leads),
        "lead_codes": [_CODES.get(lead.channel.name.casefold(), 0) for lead in leads] + unused,
        "lead_quality": [0] * len(leads) + unused,
        "nv_per_count": [lead.step_nv for lead in leads] + unused,
        "pacemaker": UNUSED,
        "recorder": b"digital",
        "rate_hz": round(signal.true_rate_hz),
    }
    for name, value in fields.items():
        fixed[name] = value
    whole = fixed.tobytes() + variable
    return struct.pack("<H", header.crc(whole)) + whole[header.CRC_START :]


def _marks(signal: Signal) -> Iterator[bytes]:
    marks = marks_of(signal)
    first, _ = next(marks.beats(), (0, ""))
    position = max(0, first - MAX_FIELD)
    yield struct.pack("<I", position)
    for sample, label in marks.beats():
        while sample - position > MAX_FIELD:
            yield struct.pack("<2sH", TIME_OUT + b" ", MAX_FIELD)
            position += MAX_FIELD
        yield struct.pack("<2sH", _LETTERS[label], sample - position)
        position = sample


def _warn_of_losses(signal: Signal, leads: list[_Lead]) -> None:
    rate_hz = signal.true_rate_hz
    if rate_hz != round(rate_hz):
        message = "ISHNE's rate is whole: other programs take %g Hz for %d Hz, and drift by %.3g s a day"
        _log.warning(message, rate_hz, round(rate_hz), abs(rate_hz / round(rate_hz) - 1) * 86400)
    volts = [(lead.stored, lead.step_nv) for lead in leads if lead.channel.unit == "mV"]
    error = max((abs(step_nv * c.counts_per_unit / 1e6 - 1) for c, step_nv in volts), default=0)
    if error > 1e-9:
        _log.warning(
            "ISHNE's step is whole nV: other programs see amplitudes off by up to %.2g %%", 100 * error
        )
    kept = zip(leads, exact_scales(signal), strict=True)
    rates = zip(signal.channels, signal.channel_rates_hz, strict=True)
    losses = {
        "ISHNE has no offset, so other programs see values moved: %s": [
            f"{c.name} by {c.zero_count / c.counts_per_unit:+.3g} mV" for c, _ in volts if c.zero_count
        ],
        "ISHNE holds 16 bits of whole nV, so values are rounded: %s": [
            f"{lead.channel.name} to {1 / lead.stored.counts_per_unit:.3g} {lead.channel.unit}".strip()
            for lead, exact in kept
            if exact != lead.channel or lead.factor % 1
        ],
        "ISHNE holds only voltages, so other programs take a count for 1 uV in %s": [
            channel.name for channel in signal.channels if channel.unit != "mV"
        ],
        "ISHNE has one rate, so samples are repeated in %s": [
            c.name for c, hz in rates if hz != signal.rate_hz
        ],
    }
    for message, names in losses.items():
        if names:
            _log.warning(message, ", ".join(names))
