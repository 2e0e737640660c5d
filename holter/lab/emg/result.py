"""The result of `holter emg`, with its JSON and its tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import chain

import numpy as np

from holter.lab.common.base import Json, LabResult, Listing, Row, reasons_text, with_null_reasons
from holter.lab.common.blocks import Array, Samples, block_length, buffered
from holter.lab.common.mains import no_mains_reason
from holter.lab.common.spectral import Band
from holter.lab.emg import filters
from holter.lab.emg.bursts import envelopes
from holter.lab.emg.fatigue import Fatigue
from holter.lab.emg.settings import Settings


@dataclass(frozen=True, slots=True)
class Measures:
    """Of a stretch's samples that are not lost."""

    start_s: float
    end_s: float
    duration_s: float = 0.0
    mean_absolute: float | None = None
    rms: float | None = None
    integrated: float | None = None
    square_integral: float | None = None
    total_power: float | None = None
    peak_hz: float | None = None
    mean_hz: float | None = None
    median_hz: float | None = None

    def to_dict(self) -> Json:
        reason = "the signal is flat" if self.duration_s else "every sample is lost"
        return with_null_reasons({name: getattr(self, name) for name in _MEASURES}, reason)


_MEASURES = [field.name for field in fields(Measures)]
_FATIGUE = ("slope_hz_per_s", "standard_error_hz_per_s", "initial_hz", "windows")
COLUMNS = (
    *("channel", "unit", "stretch", "burst", *_MEASURES, "percent_of_reference", "reference_rms"),
    *(f"fatigue_{key}" for key in _FATIGUE),
    "null_reasons",
)


@dataclass(frozen=True, slots=True)
class Reference:
    """The contraction that is 100 %. One that was given as a number has only its RMS."""

    rms: float | None
    channel: str | None = None
    start_s: float | None = None
    end_s: float | None = None

    def to_dict(self) -> Json:
        values = {"rms": self.rms, "channel": self.channel, "start_s": self.start_s, "end_s": self.end_s}
        return with_null_reasons(values, "the RMS was given" if self.rms else "every sample is lost")


@dataclass(frozen=True, eq=False)
class ChannelResult:
    name: str
    unit: str
    raw: Samples
    filtered: Samples
    notches_hz: list[float]
    whole: Measures
    bursts: Sequence[Measures]
    whole_fatigue: Fatigue
    burst_fatigues: Sequence[Fatigue]
    reference: Reference | None = None

    def percent_of_reference(self, measures: Measures) -> float | None:
        if measures.rms is None or not self.reference or not self.reference.rms:
            return None
        return 100 * measures.rms / self.reference.rms


@dataclass(frozen=True, eq=False)
class Result(LabResult):
    settings: Settings
    channels: list[ChannelResult]
    rate_hz: float
    start_s: float
    band_hz: Band
    taps: Array

    def figures(self) -> Json:
        channels = [_channel(channel, self.settings) for channel in self.channels]
        return {"rate_hz": self.rate_hz, "band_hz": list(self.band_hz), "channels": channels}

    def curves(self) -> Iterator[Row]:
        yield "channel", "unit", "time_s", "raw", "filtered", "mean_absolute", "rms"
        for c in self.channels:
            for row in chain.from_iterable(self.curve_blocks(c)):
                yield c.name, c.unit or "a.u.", *(None if math.isnan(v) else v for v in row.tolist())

    def curve_blocks(self, channel: ChannelResult) -> Iterator[Array]:
        """Rows of the time and the `traces`."""
        traces, size = self.traces(channel), block_length(channel.raw)
        for at in range(0, len(channel.raw), size):
            columns = [trace[at : at + size] for trace in traces]
            yield np.column_stack([self.start_s + (at + np.arange(len(columns[0]))) / self.rate_hz, *columns])

    def traces(self, channel: ChannelResult) -> tuple[Samples, ...]:
        """Raw, filtered, and the two envelopes. They are quickest when they are read side by side."""
        length, filtered = (
            min(round(self.settings.envelope_s * self.rate_hz), len(channel.raw)),
            buffered(channel.filtered),
        )
        return channel.raw, filtered, *envelopes(filtered, length)


def tidy_rows(data: Json) -> Iterator[Row]:
    """The COLUMNS of each burst, and of each channel's whole range, from a result's figures."""
    for channel in data["channels"]:
        reference_rms = channel.get("reference", {}).get("rms")
        for number, each in chain(enumerate(channel["bursts"], 1), [(None, channel["whole"])]):
            fatigue = each["fatigue"]
            reasons = each["null_reasons"] | {f"fatigue_{k}": v for k, v in fatigue["null_reasons"].items()}
            yield (
                *(channel["name"], channel["unit"] or "a.u.", "burst" if number else "whole", number),
                *(each.get(key) for key in (*_MEASURES, "percent_of_reference")),
                reference_rms,
                *(fatigue[key] for key in _FATIGUE),
                reasons_text(reasons),
            )


def _channel(channel: ChannelResult, settings: Settings) -> Json:
    reasons = {} if channel.notches_hz else {"mains_hz": no_mains_reason(settings.mains_hz != 0)}
    bursts, fatigues = channel.bursts, channel.burst_fatigues
    return {
        "name": channel.name,
        "unit": channel.unit,
        "mains_hz": channel.notches_hz[0] if channel.notches_hz else None,
        "harmonics": filters.orders(channel.notches_hz),
        **({"reference": channel.reference.to_dict()} if channel.reference else {}),
        "whole": _stretch(channel, channel.whole, channel.whole_fatigue),
        "bursts": Listing(len(bursts), lambda k: _stretch(channel, bursts[k], fatigues[k])),
        "null_reasons": reasons,
    }


def _stretch(channel: ChannelResult, measures: Measures, fatigue: Fatigue) -> Json:
    values, percent = measures.to_dict(), channel.percent_of_reference(measures)
    reasons = values.pop("null_reasons")
    if channel.reference:
        values["percent_of_reference"] = percent
        if percent is None:
            reasons["percent_of_reference"] = reasons.get("rms", "the reference is flat or lost")
    return values | {"fatigue": fatigue.to_dict(), "null_reasons": reasons}
