"""Runs `holter spectrum`: the FFT and the Welch density of each channel."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from holter.errors import HolterError, UsageError
from holter.lab.common.base import Json, LabResult, Row, with_null_reasons
from holter.lab.common.spectral import Amplitudes, Density, amplitudes, check_band, longest_run, welch
from holter.lab.common.traces import Traces, by_rate, channels_for, load
from holter.lab.spectrum.settings import SEGMENT_S, Settings
from holter.storage.signal import Signal

MIN_SAMPLES = 8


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

    def to_dict(self) -> Json:
        channels = [_channel_dict(channel, self.settings) for channel in self.channels]
        return {"overlap_percent": self.settings.overlap_percent, "channels": channels}

    def curves(self) -> Iterator[Row]:
        yield "channel", "curve", "unit", "frequency_hz", "value"
        for channel in self.channels:
            unit = channel.unit or "a.u."
            for kind, curve_unit, curve in (
                ("density", f"{unit}^2/Hz", channel.density),
                ("amplitude", unit, channel.amplitudes),
            ):
                for point in zip(curve.frequency_hz.tolist(), curve.values.tolist(), strict=True):
                    yield channel.name, kind, curve_unit, *point


def run(signal: Signal, settings: Settings) -> Result:
    groups = by_rate(channels_for(signal, settings.leads))
    return Result(settings, [each for group in groups for each in _spectra(load(group, settings), settings)])


def _spectra(traces: Traces, settings: Settings) -> Iterator[ChannelResult]:
    rate_hz, segment_s, overlap = traces.rate_hz, settings.segment_s, settings.overlap_percent / 100
    for band in settings.bands_hz.values():
        check_band(band, rate_hz, "--band")
    for name, unit, values in zip(traces.names, traces.units, traces.values.T, strict=True):
        if (longest := longest_run(values)) < MIN_SAMPLES:
            raise HolterError(f"{name} has no {MIN_SAMPLES} samples in a row; choose other --leads or times")
        default = min(max(round(SEGMENT_S * rate_hz), MIN_SAMPLES), longest)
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
        yield ChannelResult(name, unit, rate_hz, length / rate_hz, density, amplitudes(values, rate_hz))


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
        "bands": {
            name: {"low_hz": band[0], "high_hz": band[1], "power": density.band(band).power}
            for name, band in settings.bands_hz.items()
        },
    }
    return with_null_reasons(values, "the signal is flat")
