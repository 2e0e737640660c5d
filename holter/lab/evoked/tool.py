"""Runs `holter evoked`: picks the channels and the stimuli, averages the trials, and measures the result."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from holter.errors import HolterError, UsageError
from holter.lab.common.base import Json, LabResult, Row
from holter.lab.common.blocks import mapped
from holter.lab.common.filters import band_pass
from holter.lab.common.spectral import check_band
from holter.lab.common.traces import Traces, channels_for, load
from holter.lab.evoked import stimuli
from holter.lab.evoked.average import (
    Average,
    Span,
    average,
    baseline_samples,
    check_window,
    extremes,
    less_baseline,
)
from holter.lab.evoked.erg import quality_warning, waves
from holter.lab.evoked.settings import ERG_WINDOW_MS, WINDOW_MS, Settings
from holter.storage.selection import Selection
from holter.storage.signal import Signal

LONGEST_LEAD_S = 2  # from the beginning of a sweep to its flash
LONGEST_SWEEP_S = 5  # of a file that does not say where its flash is

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class ChannelResult:
    name: str
    unit: str  # "uV" for every voltage
    points: Json  # the peak and the trough, or an ERG's a-wave and b-wave


@dataclass(frozen=True, eq=False)
class Result(LabResult):
    settings: Settings
    channels: list[ChannelResult]
    average: Average
    rate_hz: float
    codes: dict[str, int]  # how many stimuli have each

    def figures(self) -> Json:
        mean, band_hz, first = self.average, self.settings.band_hz, self.channels[0].points
        reasons = {} if mean.baseline_ms else {"baseline_ms": "--baseline is off"}
        reasons |= {} if band_hz else {"band_hz": "no --band is given"}
        return {
            "stimuli": mean.trials + mean.rejected + mean.incomplete,
            "trials": mean.trials,
            "rejected": mean.rejected,
            "incomplete": mean.incomplete,
            "codes": self.codes,
            "rate_hz": self.rate_hz,
            "window_ms": mean.time_ms[[0, -1]].tolist(),
            "baseline_ms": mean.baseline_ms and list(mean.baseline_ms),
            "band_hz": band_hz and list(band_hz),
            **{key: first[key] for key in ("a_wave", "b_wave") if self.settings.erg},
            "null_reasons": reasons | (first["null_reasons"] if self.settings.erg else {}),
            "channels": [{"name": c.name, "unit": c.unit, **c.points} for c in self.channels],
        }

    def curves(self) -> Iterator[Row]:
        yield "channel", "unit", "time_ms", "mean", "standard_error"
        mean, errors = self.average.mean, self.average.standard_error
        for column, channel in enumerate(self.channels):
            for at, time_ms in enumerate(self.average.time_ms.tolist()):
                error = None if errors is None else errors[at, column]
                yield channel.name, channel.unit or "a.u.", time_ms, mean[at, column], error


def run(signal: Signal, settings: Settings) -> Result:
    found = _stimuli(signal, settings)
    may_be_sweep = settings.erg and (signal.origin_s < 0 or signal.duration_s <= LONGEST_SWEEP_S)
    if found is None and not may_be_sweep:
        raise UsageError(
            f"{settings.input_name} has no markers; say when the stimuli came with --trigger or --period"
        )
    traces = _prepared(signal, settings)
    # Markers on one sample are one stimulus.
    places = ((round((each.time_s - traces.start_s) * traces.rate_hz), each.code) for each in found or ())
    codes = {at: code for at, code in places if 0 <= at < traces.samples}
    is_sweep, found = found is None, None  # there may be a million
    mean = _sweep(traces, signal.origin_s, settings) if is_sweep else _averaged(traces, codes, settings)
    channels = []
    for column, (name, unit, values) in enumerate(zip(traces.names, traces.units, mean.mean.T, strict=True)):
        points = waves(mean.time_ms, values, unit == "uV") if settings.erg else extremes(mean, column)
        channels.append(ChannelResult(name, unit, points))
        if settings.erg and (warning := quality_warning(mean.time_ms, values)):
            _log.warning("%s: %s", name, warning)
    counts = dict(sorted(Counter(filter(None, codes.values())).items()))
    return Result(settings, channels, mean, traces.rate_hz, counts)


def open_erg(path: Path, selection: Selection) -> Signal:
    """An ERG's time column without a unit is in ms, where seconds make no sense."""
    try:
        in_seconds = selection.open(path)
    except UsageError:
        in_seconds = None
    if in_seconds and in_seconds.origin_s >= -LONGEST_LEAD_S:
        return in_seconds
    signal = replace(selection, time_unit="ms").open(path)
    if not in_seconds or in_seconds.rate_hz != signal.rate_hz:
        _log.warning(
            "%s: its times are taken for ms, which give %.6g Hz; --rate overrides that", path, signal.rate_hz
        )
    return signal


def _stimuli(signal: Signal, settings: Settings) -> list[stimuli.Stimulus] | None:
    """None if neither the user nor the file names any."""
    if settings.period_s:
        return stimuli.periodic(
            settings.period_s, settings.first_s or 0.0, min(signal.duration_s, settings.end_s or np.inf)
        )
    if settings.trigger is not None:
        return stimuli.with_codes(
            stimuli.triggered(load(signal.select(settings.trigger), settings, bridged=False)), settings.codes
        )
    found = stimuli.marked(signal.events, signal.true_rate_hz)
    if numbers := [number for number, each in enumerate(signal.channels, start=1) if each.sensor == "marker"]:
        # A column called "trigger" may hold a voltage, of which the reader makes no markers, or far too many.
        column = load(signal.select(numbers[0]), settings, bridged=False)
        if not stimuli.holds_codes(column.columns[0]):
            _log.info("taking the pulses of %s for stimuli", column.names[0])
            found = stimuli.triggered(column)
        elif not settings.codes and stimuli.idle_code(column.columns[0]):
            found = stimuli.triggered(column)
    return stimuli.with_codes(found, settings.codes) if found or settings.codes else None


def _channels(signal: Signal, settings: Settings) -> Signal:
    if settings.leads is None and settings.trigger is not None:
        triggers = signal.select(settings.trigger).channels
        if len(triggers) > 1:
            raise UsageError("--trigger takes one channel; name only one")
        if not (others := [n for n, each in enumerate(signal.channels, start=1) if each is not triggers[0]]):
            raise UsageError(
                "the input holds nothing but the trigger; to average that, name it in --leads too"
            )
        signal = signal.select(others)
    return channels_for(signal, settings.leads, "erg" if settings.erg else "")


def _prepared(signal: Signal, settings: Settings) -> Traces:
    """Filtered, and with voltages in µV."""
    traces = load(_channels(signal, settings), settings)
    gains = [(1000 if unit == "mV" else 1) * (-1 if settings.invert else 1) for unit in traces.units]
    columns = [mapped(c, partial(np.multiply, gain)) for c, gain in zip(traces.columns, gains, strict=True)]
    units = tuple("uV" if unit == "mV" else unit for unit in traces.units)
    # What ERG systems export is µV. Sound files and a converter's counts are surely not.
    if settings.erg and "" in units and settings.assume_uv and signal.format in ("text", "octave", "npy"):
        _log.warning("the file states no unit, so µV is assumed; if that is wrong, give --unit")
        units = tuple(unit or "uV" for unit in units)
    if settings.band_hz:
        check_band(settings.band_hz, traces.rate_hz, "--band")
        columns = [band_pass(column, traces.rate_hz, settings.band_hz) for column in columns]
    return replace(traces, columns=columns, units=units)


def _averaged(traces: Traces, onsets: Collection[int], settings: Settings) -> Average:
    if not onsets:
        raise HolterError("no stimulus lies in the chosen time; check --start, --end and --first")
    window_ms = settings.window_ms or (ERG_WINDOW_MS if settings.erg else WINDOW_MS)
    if settings.period_s and not settings.window_ms:  # short of the next stimulus
        window_ms = window_ms[0], min(window_ms[1], 1000 * (settings.period_s - 1 / traces.rate_hz))
    baseline_ms = _baseline_ms(settings, window_ms)
    return average(traces.columns, traces.rate_hz, onsets, window_ms, baseline_ms, settings.reject)


def _sweep(traces: Traces, origin_s: float, settings: Settings) -> Average:
    """The file is one trial, with the flash at 0 on its own time column."""
    low_ms, high_ms = settings.window_ms or (-np.inf, np.inf)
    near = (np.array([low_ms, high_ms]) / 1000 - origin_s - traces.start_s) * traces.rate_hz + (-2, 2)
    first, last = near.clip(0, traces.samples).astype(int).tolist()
    check_window(last - first, traces.columns, traces.rate_hz)
    time_s = origin_s + traces.start_s + np.arange(first, last) / traces.rate_hz
    time_ms = np.round(1000 * time_s, 9) + 0.0  # neither 15.000000000000004 nor -0
    inside = (time_ms >= low_ms - 1e-6) & (time_ms <= high_ms + 1e-6)
    time_ms, values = (
        time_ms[inside],
        np.column_stack([column[first:last] for column in traces.columns])[inside],
    )
    if len(time_ms) < 2 or time_ms[0] > 1000 / traces.rate_hz or time_ms[-1] <= 0:
        raise UsageError("the sweep does not span time 0; say when the flash came with --period and --first")
    if np.isnan(values).any():
        raise HolterError("the sweep has a gap; leave it out with --window or --leads")
    if time_ms[0] > -1e-6 and settings.baseline_ms is None:
        _log.warning("the sweep begins with the flash, so its first 3 ms are the baseline; see --baseline")
        settings = replace(settings, baseline_ms=(time_ms[0], min(time_ms[0] + 3, time_ms[-1])))
    baseline_ms = _baseline_ms(settings, (time_ms[0], time_ms[-1]))
    mean = less_baseline(values, baseline_samples(time_ms, baseline_ms))
    if settings.reject is not None and np.abs(mean).max() > settings.reject:
        raise HolterError("the only sweep is rejected; raise --reject")
    return Average(time_ms, baseline_ms, mean, None)


def _baseline_ms(settings: Settings, window_ms: Span) -> Span | None:
    if settings.baseline_ms == "off":
        return None
    if given := settings.baseline_ms:
        if given[0] < window_ms[0] - 1e-6 or given[1] > window_ms[1] + 1e-6:
            raise UsageError(
                f"the baseline lies outside the window, {window_ms[0]:g} to {window_ms[1]:g} ms; "
                "change --baseline or --window"
            )
        return given
    if window_ms[0] >= 0:
        raise UsageError("the window has no time before the stimulus; give --baseline FROM,TO or off")
    return window_ms[0], 0.0
