"""Runs `holter spectrum`: the FFT and the Welch density of each channel."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from holter.errors import HolterError, UsageError
from holter.lab.common.base import Json, LabResult, Row, with_null_reasons
from holter.lab.common.blocks import Scratch, longest_run, pieces
from holter.lab.common.spectral import Amplitudes, Density, amplitudes, check_band, welch
from holter.lab.common.traces import Traces, by_rate, channels_for, is_long, load
from holter.lab.spectrum.settings import SEGMENT_S, Settings
from holter.storage.signal import Signal

MIN_SAMPLES = 8
MAX_SEGMENT = 1 << 21  # samples
MAX_SEGMENT_VALUES = 1 << 23  # of all channels, whose densities are held together

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class ChannelResult:
    name: str
    unit: str
    rate_hz: float
    segment_s: float
    density: Density
    amplitudes: Amplitudes


@dataclass(frozen=True, eq=False)
class Result(LabResult):
    settings: Settings
    channels: list[ChannelResult]

    def figures(self) -> Json:
        channels = [_channel_dict(channel, self.settings) for channel in self.channels]
        return {"overlap_percent": self.settings.overlap_percent, "channels": channels}

    def curves(self) -> Iterator[Row]:
        yield "channel", "curve", "unit", "frequency_hz", "value"
        for channel in self.channels:
            unit = channel.unit or "a.u."
            density, lines = channel.density, channel.amplitudes
            for kind, curve_unit, step_hz, values in (
                ("density", f"{unit}^2/Hz", density.step_hz, density.values),
                ("amplitude", unit, lines.step_hz, lines.values),
            ):
                for at, value in enumerate(chain.from_iterable(piece.tolist() for piece in pieces(values))):
                    yield channel.name, kind, curve_unit, at * step_hz, value


def run(signal: Signal, settings: Settings) -> Result:
    groups = by_rate(channels_for(signal, settings.leads))
    channels = [each for group in groups for each in _spectra(load(group, settings), settings)]
    if averaged := [channel for channel in channels if channel.amplitudes.segments > 1]:
        _log.warning(
            "%s: too long for one FFT, so the amplitudes are the RMS of FFTs of %.4g s each",
            ", ".join(channel.name for channel in averaged),
            1 / averaged[0].amplitudes.step_hz,
        )
    return Result(settings, channels)


def _spectra(traces: Traces, settings: Settings) -> Iterator[ChannelResult]:
    rate_hz, segment_s, overlap = traces.rate_hz, settings.segment_s, settings.overlap_percent / 100
    for band in settings.bands_hz.values():
        check_band(band, rate_hz, "--band")
    most = min(MAX_SEGMENT, max(MAX_SEGMENT_VALUES // len(traces.names), round(SEGMENT_S * rate_hz)))
    if segment_s and is_long(traces.columns) and most < min(round(segment_s * rate_hz), traces.samples):
        remedy = "lower --segment" + ", or choose fewer --leads" * (most < MAX_SEGMENT)
        raise UsageError(f"segments of over {most / rate_hz:g} s take too much memory; {remedy}")
    scratch = None if isinstance(traces.columns[0], np.ndarray) else Scratch()
    for name, unit, values in zip(traces.names, traces.units, traces.columns, strict=True):
        if (longest := longest_run(values)) < MIN_SAMPLES:
            raise HolterError(f"{name} has no {MIN_SAMPLES} samples in a row; choose other --leads or times")
        default = min(max(round(SEGMENT_S * rate_hz), MIN_SAMPLES), longest, most)
        length = round(segment_s * rate_hz) if segment_s else default
        if not (MIN_SAMPLES <= length <= longest and (density := welch(values, rate_hz, length, overlap))):
            least_s, most_s = MIN_SAMPLES / rate_hz, longest / rate_hz
            raise UsageError(f"{name} allows segments of {least_s:.3g} to {most_s:g} s; change --segment")
        if length == round((asked_s := segment_s or SEGMENT_S) * rate_hz):
            density = replace(density, nominal_step_hz=1 / asked_s)
        for band_name, band in settings.bands_hz.items():
            if not len(density.band(band).values):
                raise UsageError(
                    f"{band_name} lies between bins {density.step_hz:.3g} Hz apart; "
                    "widen --band, or raise --segment"
                )
        lines = amplitudes(values, rate_hz)
        lines = replace(lines, values=scratch.stored(lines.values)) if scratch else lines
        yield ChannelResult(name, unit, rate_hz, length / rate_hz, density, lines)


def _channel_dict(channel: ChannelResult, settings: Settings) -> Json:
    density = channel.density
    fft_peak_hz, fft_amplitude = channel.amplitudes.peak or (None, None)
    values = {
        "name": channel.name,
        "unit": channel.unit,
        "rate_hz": channel.rate_hz,
        "segment_s": channel.segment_s,
        "peak_hz": density.peak_hz,
        "median_hz": density.median_hz,
        "total_power": density.power,
        "fft_peak_hz": fft_peak_hz,
        "fft_amplitude": fft_amplitude,
        "fft_segments": channel.amplitudes.segments,
        "fft_segment_s": 1 / channel.amplitudes.step_hz,
        "bands": {
            name: {"low_hz": band[0], "high_hz": band[1], "power": density.band(band).power}
            for name, band in settings.bands_hz.items()
        },
    }
    return with_null_reasons(values, "the signal is flat")
