"""Runs `holter eeg`: cuts the signal into epochs, rejects those with artefacts, and takes their spectra."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from holter.errors import HolterError, UsageError
from holter.lab.common.blocks import Array, Samples, mapped, segments
from holter.lab.common.filters import band_pass, check_edges
from holter.lab.common.mains import find_mains, mains_candidates_hz, notch
from holter.lab.common.spectral import Band, check_band
from holter.lab.common.traces import Traces, channels_for, is_long, load
from holter.lab.eeg.powers import Spectra
from holter.lab.eeg.result import ChannelResult, Result, warnings
from holter.lab.eeg.rules import Mask, measured, outside_limits
from holter.lab.eeg.settings import MICROVOLTS, PASS_BAND_HZ, RULES, Settings
from holter.model.stream import Floats
from holter.storage.signal import Signal

MIN_SAMPLES = 16  # of an epoch
MAX_SAMPLES = 1 << 20
MAX_EPOCHS = 1_000_000
OUTLINE_PARTS = 1 << 16  # at most, or one to an epoch

_log = logging.getLogger(__name__)


def run(signal: Signal, settings: Settings) -> Result:
    result = analyse(load(channels_for(signal, settings.leads, "eeg"), settings), settings)
    for warning in warnings(result):
        _log.warning("%s", warning)
    return result


def analyse(traces: Traces, settings: Settings) -> Result:
    rate_hz = traces.rate_hz
    length = _epoch_samples(traces, settings.epoch_s)
    band_hz = _pass_band(settings.band_hz, rate_hz)
    faults = [_faults(values, length) for values in traces.columns]
    usable = [~(each["lost"] | each["flat"]) for each in faults]
    most_usable = max(each.sum() for each in usable)
    mains_hz = _mains_hz(traces, settings.mains_hz)

    def channel(column: int) -> ChannelResult:
        values, unit, is_usable = traces.columns[column], traces.units[column], usable[column]
        if unit == "mV":
            values, unit = mapped(values, lambda block: 1000 * block), MICROVOLTS
        if mains_hz:
            values = notch(values, rate_hz, mains_hz)
        filtered = band_pass(values, rate_hz, band_hz)
        left_out = _why_left_out(faults[column]) if 2 * is_usable.sum() < max(most_usable, 1) else None
        # If no channel is usable, the faults still reject the epochs.
        rejections = {} if left_out and most_usable else dict(faults[column])
        rules = [r for r in RULES if not left_out and r in settings.rules and settings.applies(r, unit)]
        extremes, measures = _measured(filtered, length, rate_hz, rules, is_usable)
        for rule, each in zip(rules, measures, strict=True):
            rejections[rule] = np.zeros(len(is_usable), bool)
            rejections[rule][is_usable] = outside_limits(rule, settings.limits(rule), each)
        return ChannelResult(traces.names[column], unit, values, filtered, extremes, rejections, left_out)

    channels = [channel(column) for column in range(len(traces.names))]
    spectra = Spectra(rate_hz, length, settings.epoch_s, band_hz, settings.power_bands_hz)
    kept = ~np.any([each.rejects for each in channels], axis=0)
    for column, each in enumerate(channels):
        if kept.any() and not each.left_out:
            density, powers = spectra.of_kept(each.notched, kept, settings.by_epoch)
            channels[column] = replace(each, density=density, powers=powers)
    return Result(settings, channels, rate_hz, traces.start_s, band_hz, mains_hz, len(kept), length, spectra)


def _measured(
    filtered: Samples, length: int, rate_hz: float, rules: Sequence[str], is_usable: Mask
) -> tuple[Floats, list[Array]]:
    """The extremes of each epoch's parts, and each rule's measures of the usable epochs."""
    parts = min(max(1, OUTLINE_PARTS // len(is_usable)), MIN_SAMPLES)
    edges, extremes = np.arange(parts) * length // parts, np.empty((len(is_usable), parts, 2), np.float32)
    measures: list[list[Array]] = [[] for _ in rules]
    at = 0
    for epochs in _epochs(filtered, length):
        own, at = slice(at, at + len(epochs)), at + len(epochs)
        extremes[own, :, 0] = np.minimum.reduceat(epochs, edges, axis=1)
        extremes[own, :, 1] = np.maximum.reduceat(epochs, edges, axis=1)
        if len(usable := epochs[is_usable[own]]):
            for rule, rows in zip(rules, measures, strict=True):
                rows.append(measured(rule, usable, rate_hz))
    return extremes, [np.concatenate(rows) for rows in measures]


def _epoch_samples(traces: Traces, epoch_s: float) -> int:
    length = round(epoch_s * traces.rate_hz)
    if length < MIN_SAMPLES:
        raise UsageError(
            f"an epoch needs {MIN_SAMPLES} samples, which last {MIN_SAMPLES / traces.rate_hz:.3g} s at "
            f"{traces.rate_hz:g} Hz; raise --epoch"
        )
    if length > traces.samples:
        raise HolterError(
            f"the signal lasts {traces.samples / traces.rate_hz:g} s, which is less than one epoch; "
            "lower --epoch, or take more of it"
        )
    if is_long(traces.columns) and length > MAX_SAMPLES:
        raise UsageError(
            f"epochs of over {MAX_SAMPLES / traces.rate_hz:g} s take too much memory; lower --epoch"
        )
    if is_long(traces.columns) and traces.samples // length > MAX_EPOCHS:
        raise UsageError(f"that makes over {MAX_EPOCHS} epochs; raise --epoch, or lower --end")
    return length


def _pass_band(asked: Band | None, rate_hz: float) -> Band:
    low_hz, high_hz = asked or PASS_BAND_HZ
    if not asked and low_hz < rate_hz / 2 < high_hz:
        high_hz = rate_hz / 2
        _log.warning("the band ends at %g Hz, which is half the sample rate; so do the powers", high_hz)
    check_band((low_hz, high_hz), rate_hz, "--band")
    check_edges((low_hz, high_hz), rate_hz)
    return low_hz, high_hz


def _epochs(values: Samples, length: int) -> Iterator[Array]:
    return segments(values, range(0, len(values) - length + 1, length), length)


def _faults(raw: Samples, length: int) -> dict[str, Mask]:
    spans = np.concatenate([np.ptp(epochs, axis=1) for epochs in _epochs(raw, length)])
    return {"lost": np.isnan(spans), "flat": spans == 0}


def _why_left_out(faults: dict[str, Mask]) -> str:
    lost, flat = faults["lost"].sum(), faults["flat"].sum()
    kind = "lacks samples" if not flat else "is flat or railed" if not lost else "is flat or lacks samples"
    return f"the channel {kind} in {lost + flat} of {len(faults['lost'])} epochs"


def _mains_hz(traces: Traces, asked_hz: int | None) -> float | None:
    """Hum gets past the band-pass, and would then trip the extreme rule or count as gamma."""
    candidates_hz = mains_candidates_hz(asked_hz, traces.rate_hz)
    found = sorted(
        hz for values in traces.columns if (hz := find_mains(values, traces.rate_hz, candidates_hz))
    )
    return found[len(found) // 2] if found else asked_hz or None
