"""Runs `holter clean`: looks for hum, cleans the channels, and measures the hum that is left."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from holter.analysis.study.clock import exported_start
from holter.errors import HolterError, UsageError
from holter.lab.clean.channel import GAUSSIAN_CYCLES, clean
from holter.lab.clean.output import cleaned
from holter.lab.clean.settings import LOW_PASS_HZ, Settings
from holter.lab.clean.survey import Progress, Survey, periodograms, survey
from holter.lab.common.base import Json, LabResult, with_null_reasons
from holter.lab.common.blocks import Scratch
from holter.lab.common.filters import check_edges
from holter.lab.common.mains import SHORTEST_S, mains_candidates_hz, no_mains_reason
from holter.lab.common.padding import aliased
from holter.lab.common.spectral import Density, check_band
from holter.model.channels import CODE_SENSORS
from holter.model.stream import FULL_SCALE
from holter.storage.parts import part, whole_frames
from holter.storage.selection import sample_range
from holter.storage.signal import Signal, derived

HALF_BAND_HZ = 0.5  # for each order of the harmonic
BESIDE_HZ = 3
HIGHEST_RATE_HZ = 2_500_000  # as a frame lasts 4 s
WIDEST_LOW_PASS = 1 << 20  # samples on each side
ProgressBar = Callable[[str], AbstractContextManager[Progress]]  # takes the title of a pass

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HumMeasures:
    """Of the strongest harmonic, in the channel's unit."""

    null_reason: str
    mains_hz: float | None = None
    hum_rms_before: float | None = None
    hum_rms_after: float | None = None
    hum_fall_db: float | None = None
    hum_over_floor_db: float | None = None
    harmonics: list[int] = field(default_factory=list)

    def to_dict(self) -> Json:
        values = asdict(self)
        return with_null_reasons(values, values.pop("null_reason"))


def measure_hum(before: Survey, after: Density, was_sought: bool) -> HumMeasures:
    average, hum = before.average, before.hum
    harmonics = sorted(hum.orders) if hum else []
    if was_sought and not average.can_show_hum:
        reason = f"there is no {SHORTEST_S:g} s without a loss to look for hum in"
        return HumMeasures(reason, harmonics=harmonics)
    if hum is None:
        return HumMeasures(no_mains_reason(was_sought))
    order = hum.orders[0]
    half_hz = max(order * HALF_BAND_HZ, 2 * after.step_hz)
    distance_hz = np.abs(after.frequency_hz - float(aliased(order * hum.mains_hz, average.rate_hz)))
    inside = distance_hz <= half_hz
    beside = ~inside & (distance_hz <= half_hz + max(BESIDE_HZ, 3 * after.step_hz))
    was, now = (float(each.values[inside].sum() * each.step_hz) for each in (average.density, after))
    floor = float(np.median(after.values[beside]) * inside.sum() * after.step_hz) if beside.any() else 0
    levels = math.sqrt(was), math.sqrt(now), _decibels(was, now), _decibels(now, floor)
    return HumMeasures("the signal has no power there", hum.mains_hz, *levels, harmonics)


def _decibels(power: float, other: float) -> float | None:
    return 10 * (math.log10(power) - math.log10(other)) if power and other else None


@dataclass(frozen=True, eq=False)
class ChannelResult:
    name: str
    unit: str
    before: Signal
    after: Signal
    density_before: Density
    density_after: Density
    hum: HumMeasures


@dataclass(frozen=True, eq=False)
class Result(LabResult):
    settings: Settings
    channels: list[ChannelResult]
    signal: Signal  # the cleaned channels, among those that are only copied
    source: Signal  # the same channels of the input, in their whole length
    start: int  # the sample of `source` at which `signal` begins

    def figures(self) -> Json:
        """The command puts the format and the files that it wrote before these."""
        low_pass_hz, band_hz = self.settings.gaussian_hz, self.settings.band_hz
        reasons = {} if low_pass_hz else {"low_pass_hz": "--low-pass is off"}
        return {
            "rate_hz": self.signal.true_rate_hz,
            "samples": self.signal.samples,
            "low_pass_hz": low_pass_hz,
            "band_hz": band_hz and list(band_hz),
            "null_reasons": reasons | ({} if band_hz else {"band_hz": "no --band is given"}),
            "channels": [{"name": c.name, "unit": c.unit, **c.hum.to_dict()} for c in self.channels],
        }

    def dated(self, input_path: Path | None) -> Signal:
        """`signal`, with its start time by the input's own clock."""
        return derived(self.signal, start_time=exported_start(input_path, self.source, self.start))

    def warn_of_clipping(self) -> None:
        """For a sound that is written as a sound file. A channel's 16-bit scale just holds its values."""
        channels, is_sound = self.signal.channels, self.source.format in ("wav", "flac")
        peak = max((FULL_SCALE - 1 + abs(c.zero_count)) / c.counts_per_unit for c in channels)
        if is_sound and peak > 1.001 and not channels[0].unit and not self.signal.counts_are_exact:
            message = "values reach %.3g of full scale; the file holds them, but an audio program may clip"
            _log.warning(message, peak)


def no_progress_bar(_title: str) -> AbstractContextManager[Progress]:
    return nullcontext(lambda _: None)


def run(signal: Signal, settings: Settings, progress_bar: ProgressBar = no_progress_bar) -> Result:
    """What cannot be done is refused before the first pass over the samples."""
    source = signal if settings.leads is None else signal.select(settings.leads)
    start, stop = whole_frames(source, *sample_range(source, settings.start_s, settings.end_s))
    signal, rate_hz = part(source, start, stop), source.true_rate_hz
    _check_filters(settings, rate_hz)
    candidates_hz = mains_candidates_hz(settings.mains_hz, rate_hz)
    if not (columns := _signal_columns(signal)):
        raise UsageError("the fastest channels hold only codes; choose a signal with --leads")
    before = _selected(signal, columns)
    noises = _noise_densities(settings.noise, before) if settings.noise else [None] * len(columns)
    rates = zip(signal.channels, signal.channel_rates_hz, strict=True)
    if slower := [c.name for c, hz in rates if hz != signal.rate_hz and c.sensor not in CODE_SENSORS]:
        _log.warning("%s: copied for a lower rate; clean them alone with --leads", ", ".join(slower))

    scratch = Scratch(settings.scratch_folder)
    with progress_bar("Looking for hum") as progress:
        surveys = survey(before, candidates_hz, progress)
    cleaner = partial(clean, rate_hz=rate_hz, settings=settings)
    cleaners = {
        column: partial(cleaner, hum=found.hum, noise=noise, counts_per_unit=c.counts_per_unit)
        for column, c, found, noise in zip(columns, before.channels, surveys, noises, strict=True)
    }
    with progress_bar("Cleaning") as progress:
        signal = cleaned(signal, cleaners, scratch, progress)
    after = _selected(signal, columns)
    with progress_bar("Measuring") as progress:
        densities = [average.density for average in periodograms(after, progress)]

    channels = []
    for number, (c, found, density) in enumerate(zip(before.channels, surveys, densities, strict=True), 1):
        signals = before.select(number), after.select(number)
        hum = measure_hum(found, density, bool(candidates_hz))
        channels.append(ChannelResult(c.name, c.unit, *signals, found.average.density, density, hum))
    return Result(settings, channels, signal, source, start)


def _check_filters(settings: Settings, rate_hz: float) -> None:
    if settings.band_hz:
        check_band(settings.band_hz, rate_hz, "--band")
        check_edges(settings.band_hz, rate_hz)
    if settings.low_pass_hz:
        check_band((0, settings.low_pass_hz), rate_hz, "--low-pass")
    if rate_hz > HIGHEST_RATE_HZ:
        raise UsageError(
            f"cannot clean at over {HIGHEST_RATE_HZ / 1000:g} kHz; first use holter export --resample"
        )
    if settings.gaussian_hz and settings.gaussian_hz < (
        least_hz := GAUSSIAN_CYCLES * rate_hz / WIDEST_LOW_PASS
    ):
        raise UsageError(
            f"a low-pass below {least_hz:.2g} Hz takes too much memory at this rate; "
            "raise --low-pass, or first use holter export --resample"
        )
    if settings.low_pass_hz is None and settings.band_hz and settings.band_hz[1] > LOW_PASS_HZ:
        _log.warning("the low-pass at %g Hz cuts into --band; --low-pass off keeps all of it", LOW_PASS_HZ)


def _signal_columns(signal: Signal) -> list[int]:
    rates = enumerate(zip(signal.channels, signal.channel_rates_hz, strict=True))
    return [column for column, (c, hz) in rates if hz == signal.rate_hz and c.sensor not in CODE_SENSORS]


def _selected(signal: Signal, columns: list[int]) -> Signal:
    return signal.select([column + 1 for column in columns])


def _noise_densities(noise: Signal, signal: Signal) -> Sequence[Density | None]:
    """For each channel: the noise's only one, or the one of the same name, or of the same place."""
    columns = _signal_columns(noise)
    names = [noise.channels[column].name for column in columns]
    if len(columns) == 1:
        columns *= len(signal.channels)
    elif len(set(names)) == len(names) and all(channel.name in names for channel in signal.channels):
        columns = [columns[names.index(channel.name)] for channel in signal.channels]
    elif len(columns) != len(signal.channels):
        raise UsageError("the noise has other channels; give --noise a recording with one, or the input's")
    noise = _selected(noise, columns)
    if abs(noise.true_rate_hz / signal.true_rate_hz - 1) > 0.02:
        raise UsageError(
            f"the noise is at {noise.true_rate_hz:g} Hz and the input at {signal.true_rate_hz:g} Hz; "
            "give --noise a recording made in the same way"
        )
    for own, channel in zip(noise.channels, signal.channels, strict=True):
        if own.unit != channel.unit:
            raise UsageError(
                f"the noise is in {own.unit or 'a.u.'} and {channel.name} in {channel.unit or 'a.u.'}; "
                "give --noise a recording made in the same way"
            )
    averages = periodograms(noise)
    if noise.duration_s < SHORTEST_S or not all(average.segments for average in averages):
        raise HolterError(
            f"the noise has no {SHORTEST_S:g} s without a loss; give --noise a longer recording"
        )
    return [average.density for average in averages]
