"""What `holter spectrum` finds for each channel."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from holter.errors import HolterError, UsageError
from holter.lab.common.spectral import Amplitudes, Band, Density, amplitudes, check_band, longest_run, welch
from holter.lab.common.traces import Traces

SEGMENT_S = 4.0
FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Spectrum:
    name: str
    unit: str
    density: Density
    amplitudes: Amplitudes
    figures: dict[str, Any]


def spectra(
    traces: Traces, segment_s: float | None, overlap: float, bands: Mapping[str, Band]
) -> list[Spectrum]:
    """Without `segment_s`, segments last 4 s, or as long as the signal does."""
    rate_hz, found = traces.rate_hz, []
    for band in bands.values():
        check_band(band, rate_hz, "--band")
    for name, unit, values in zip(traces.names, traces.units, traces.values.T, strict=True):
        if (longest := longest_run(values)) < FEWEST_SAMPLES:
            raise HolterError(
                f"{name} has no {FEWEST_SAMPLES} samples in a row; choose other --leads or times"
            )
        usual = min(max(round(SEGMENT_S * rate_hz), FEWEST_SAMPLES), longest)
        length = round(segment_s * rate_hz) if segment_s else usual
        if not (FEWEST_SAMPLES <= length <= longest and (density := welch(values, rate_hz, length, overlap))):
            least_s, most_s = FEWEST_SAMPLES / rate_hz, longest / rate_hz
            raise UsageError(f"{name} allows segments of {least_s:.3g} to {most_s:g} s; change --segment")
        if length == round((asked_s := segment_s or SEGMENT_S) * rate_hz):
            density = replace(density, nominal_step_hz=1 / asked_s)
        lines = amplitudes(values, rate_hz)
        settings = {"name": name, "unit": unit, "rate_hz": rate_hz, "segment_s": length / rate_hz}
        found.append(Spectrum(name, unit, density, lines, settings | _figures(density, lines, bands)))
    return found


def _figures(density: Density, lines: Amplitudes, bands: Mapping[str, Band]) -> dict[str, Any]:
    for name, band in bands.items():
        if not len(density.band(band).values):
            raise UsageError(
                f"{name} lies between bins {density.step_hz:.3g} Hz apart; widen --band, or raise --segment"
            )
    fft_peak_hz, fft_amplitude = lines.peak or (None, None)
    figures = {
        "peak_hz": density.peak_hz,
        "median_hz": density.median_hz,
        "total_power": density.power,
        "fft_peak_hz": fft_peak_hz,
        "fft_amplitude": fft_amplitude,
    }
    return figures | {
        "bands": {
            name: {"low_hz": band[0], "high_hz": band[1], "power": density.band(band).power}
            for name, band in bands.items()
        },
        "null_reasons": {key: "the signal is flat" for key, value in figures.items() if value is None},
    }
