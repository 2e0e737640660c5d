"""From an input to its averaged response: which channels, which stimuli, and in what unit."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from holter.errors import HolterError, UsageError
from holter.lab.common.filters import band_pass
from holter.lab.common.spectral import Band, check_band
from holter.lab.common.traces import Traces, channels_for, load
from holter.lab.evoked import stimuli
from holter.lab.evoked.average import Average, Span, average, baseline_samples, less_baseline
from holter.storage.selection import Selection
from holter.storage.signal import Signal

WINDOW_MS, ERG_WINDOW_MS = (-100.0, 500.0), (-20.0, 250.0)
LONGEST_LEAD_S = 2  # from the beginning of a sweep to its flash
LONGEST_SWEEP_S = 5  # of a file that does not say where its flash is

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    trigger: str | None = None
    codes: Sequence[str] | None = None
    period_s: float | None = None
    first_s: float = 0.0
    window_ms: Span | None = None
    baseline_ms: Span | None = None  # all before the stimulus, unless given
    has_baseline: bool = True
    band: Band | None = None
    limit: float | None = None  # as `average` takes it
    is_erg: bool = False
    is_inverted: bool = False


@dataclass(frozen=True, eq=False)
class Response:
    average: Average
    names: tuple[str, ...]
    units: tuple[str, ...]  # "uV" for every voltage
    rate_hz: float
    baseline_ms: Span | None
    codes: dict[str, int]  # how many stimuli have each


def response_in(path: Path, chosen: Selection, settings: Settings) -> Response:
    signal = _open(path, replace(chosen, leads=None), settings.is_erg)
    found = _stimuli(signal, chosen, settings)
    is_sweep = found is None
    if is_sweep and not (settings.is_erg and (signal.origin_s < 0 or signal.duration_s <= LONGEST_SWEEP_S)):
        raise UsageError(f"{path} has no markers; say when the stimuli came with --trigger or --period")
    traces = _prepared(load(_channels(signal, chosen, settings), chosen), signal, chosen, settings)
    if found is None:
        return _sweep(traces, signal.origin_s, settings)
    # Markers on one sample are one stimulus.
    codes = {round((each.time_s - traces.start_s) * traces.rate_hz): each.code for each in found}
    codes = {at: code for at, code in codes.items() if 0 <= at < len(traces.values)}
    if not codes:
        raise HolterError("no stimulus lies in the chosen time; check --start, --end and --first")
    window_ms = settings.window_ms or (ERG_WINDOW_MS if settings.is_erg else WINDOW_MS)
    if settings.period_s and not settings.window_ms:  # short of the next stimulus
        window_ms = window_ms[0], min(window_ms[1], 1000 * (settings.period_s - 1 / traces.rate_hz))
    baseline_ms = _baseline_ms(settings, window_ms)
    mean = average(traces.values, traces.rate_hz, list(codes), window_ms, baseline_ms, settings.limit)
    counts = dict(sorted(Counter(filter(None, codes.values())).items()))
    return Response(mean, traces.names, traces.units, traces.rate_hz, baseline_ms, counts)


def _open(path: Path, chosen: Selection, is_erg: bool) -> Signal:
    """An ERG's time column without a unit is in ms, where seconds make no sense."""
    usual = None
    try:
        usual = chosen.open(path)
    except UsageError:
        if not is_erg:
            raise
    if usual and not (is_erg and usual.origin_s < -LONGEST_LEAD_S):
        return usual
    signal = replace(chosen, time_unit="ms").open(path)
    if not usual or usual.rate_hz != signal.rate_hz:
        _log.warning(
            "%s: its times are taken for ms, which give %.6g Hz; --rate overrides that", path, signal.rate_hz
        )
    return signal


def _stimuli(signal: Signal, chosen: Selection, settings: Settings) -> list[stimuli.Stimulus] | None:
    """None if neither the user nor the file names any."""
    if settings.period_s:
        return stimuli.periodic(
            settings.period_s, settings.first_s, min(signal.duration_s, chosen.end_s or np.inf)
        )
    if settings.trigger is not None:
        return stimuli.with_codes(
            stimuli.triggered(load(signal.select(settings.trigger), chosen, bridged=False)), settings.codes
        )
    found = stimuli.marked(signal.events, signal.true_rate_hz)
    if numbers := [number for number, each in enumerate(signal.channels, start=1) if each.sensor == "marker"]:
        # A column called "trigger" may hold a voltage, of which the reader makes no markers, or far too many.
        column = load(signal.select(numbers[0]), chosen, bridged=False)
        if not stimuli.holds_codes(column.values[:, 0]):
            _log.info("taking the pulses of %s for stimuli", column.names[0])
            found = stimuli.triggered(column)
        elif not settings.codes and stimuli.idle_code(column.values[:, 0]):
            found = stimuli.triggered(column)
    return stimuli.with_codes(found, settings.codes) if found or settings.codes else None


def _channels(signal: Signal, chosen: Selection, settings: Settings) -> Signal:
    if chosen.leads is not None:
        return signal.select(chosen.leads)
    if settings.trigger is not None:
        triggers = signal.select(settings.trigger).channels
        if len(triggers) > 1:
            raise UsageError("--trigger takes one channel; name only one")
        if not (others := [n for n, each in enumerate(signal.channels, start=1) if each is not triggers[0]]):
            raise UsageError(
                "the input holds nothing but the trigger; to average that, name it in --leads too"
            )
        signal = signal.select(others)
    return channels_for(signal, chosen, "erg" if settings.is_erg else "")


def _prepared(traces: Traces, signal: Signal, chosen: Selection, settings: Settings) -> Traces:
    """Filtered, and with voltages in µV."""
    values = traces.values * [1000 if unit == "mV" else 1 for unit in traces.units]
    values *= -1 if settings.is_inverted else 1
    units = tuple("uV" if unit == "mV" else unit for unit in traces.units)
    # What ERG systems export is µV. Sound files and a converter's counts are surely not.
    if settings.is_erg and "" in units and chosen.unit is None and signal.format in ("text", "octave", "npy"):
        _log.warning("the file states no unit, so µV is assumed; if that is wrong, give --unit")
        units = tuple(unit or "uV" for unit in units)
    if settings.band:
        check_band(settings.band, traces.rate_hz, "--band")
        values = band_pass(values, traces.rate_hz, settings.band)
    return replace(traces, values=values, units=units)


def _sweep(traces: Traces, origin_s: float, settings: Settings) -> Response:
    """The file is one trial, with the flash at 0 on its own time column."""
    time_s = origin_s + traces.start_s + np.arange(len(traces.values)) / traces.rate_hz
    time_ms = np.round(1000 * time_s, 9) + 0.0  # neither 15.000000000000004 nor -0
    low_ms, high_ms = settings.window_ms or (-np.inf, np.inf)
    inside = (time_ms >= low_ms - 1e-6) & (time_ms <= high_ms + 1e-6)
    time_ms, values = time_ms[inside], traces.values[inside]
    if len(time_ms) < 2 or time_ms[0] > 1000 / traces.rate_hz or time_ms[-1] <= 0:
        raise UsageError("the sweep does not span time 0; say when the flash came with --period and --first")
    if np.isnan(values).any():
        raise HolterError("the sweep has a gap; leave it out with --window or --leads")
    if time_ms[0] > -1e-6 and settings.has_baseline and not settings.baseline_ms:
        _log.warning("the sweep begins with the flash, so its first 3 ms are the baseline; see --baseline")
        settings = replace(settings, baseline_ms=(time_ms[0], min(time_ms[0] + 3, time_ms[-1])))
    baseline_ms = _baseline_ms(settings, (time_ms[0], time_ms[-1]))
    mean = less_baseline(values, baseline_samples(time_ms, baseline_ms))
    if settings.limit is not None and np.abs(mean).max() > settings.limit:
        raise HolterError("the only sweep is rejected; raise --reject")
    return Response(Average(time_ms, mean, None), traces.names, traces.units, traces.rate_hz, baseline_ms, {})


def _baseline_ms(settings: Settings, window_ms: Span) -> Span | None:
    if given := settings.baseline_ms:
        if given[0] < window_ms[0] - 1e-6 or given[1] > window_ms[1] + 1e-6:
            raise UsageError(
                f"the baseline lies outside the window, {window_ms[0]:g} to {window_ms[1]:g} ms; "
                "change --baseline or --window"
            )
        return given
    if settings.has_baseline and window_ms[0] >= 0:
        raise UsageError("the window has no time before the stimulus; give --baseline FROM,TO or off")
    return (window_ms[0], 0.0) if settings.has_baseline else None
