"""Runs `holter eeg`: cuts the signal into epochs, rejects those with artefacts, and takes their spectra."""

import logging

import numpy as np
from scipy.signal import firwin, periodogram

from holter.errors import HolterError, UsageError
from holter.lab.common.filters import band_pass, convolved
from holter.lab.common.mains import find_mains, mains_candidates_hz, notch
from holter.lab.common.spectral import Array, Band, check_band
from holter.lab.common.traces import Traces, channels_for, load
from holter.lab.eeg.result import ChannelResult, Result, warnings
from holter.lab.eeg.rules import Mask, outside_limits
from holter.lab.eeg.settings import MICROVOLTS, PASS_BAND_HZ, RULES, Settings
from holter.storage.signal import Signal

MIN_SAMPLES = 16  # of an epoch
WIDEST_TRANSITION_HZ = 2
HAMMING_WIDTH = 3.3  # a filter's transition in Hz, times its length in seconds
MAX_TAPS = 2_000_000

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
    faults = [_faults(_cut(values, length)) for values in traces.values.T]
    usable = [~(each["lost"] | each["flat"]) for each in faults]
    most_usable = max(each.sum() for each in usable)
    mains_hz = _mains_hz(traces, settings.mains_hz)

    def channel(column: int) -> ChannelResult:
        values, unit, is_usable = traces.values[:, column], traces.units[column], usable[column]
        if unit == "mV":
            values, unit = 1000 * values, MICROVOLTS
        if mains_hz:
            values = notch(values, rate_hz, mains_hz)
        epochs = _cut(band_pass(values, rate_hz, band_hz), length)
        left_out = _why_left_out(faults[column]) if 2 * is_usable.sum() < max(most_usable, 1) else None
        # If no channel is usable, the faults still reject the epochs.
        rejections = {} if left_out and most_usable else dict(faults[column])
        for rule in () if left_out else RULES:
            if rule in settings.rules and settings.applies(rule, unit):
                rejections[rule] = np.zeros(len(epochs), bool)
                rejections[rule][is_usable] = outside_limits(
                    rule, settings.limits(rule), epochs[is_usable], rate_hz
                )
        densities = _densities(values, rate_hz, band_hz, length)
        return ChannelResult(
            traces.names[column], unit, epochs.astype(np.float32), rejections, densities, left_out
        )

    channels = [channel(column) for column in range(len(traces.names))]
    return Result(settings, channels, rate_hz, traces.start_s, band_hz, mains_hz, len(usable[0]), length)


def _epoch_samples(traces: Traces, epoch_s: float) -> int:
    length = round(epoch_s * traces.rate_hz)
    if length < MIN_SAMPLES:
        raise UsageError(
            f"an epoch needs {MIN_SAMPLES} samples, which last {MIN_SAMPLES / traces.rate_hz:.3g} s at "
            f"{traces.rate_hz:g} Hz; raise --epoch"
        )
    if length > len(traces.values):
        raise HolterError(
            f"the signal lasts {len(traces.values) / traces.rate_hz:g} s, which is less than one epoch; "
            "lower --epoch, or take more of it"
        )
    return length


def _pass_band(asked: Band | None, rate_hz: float) -> Band:
    low_hz, high_hz = asked or PASS_BAND_HZ
    if not asked and low_hz < rate_hz / 2 < high_hz:
        high_hz = rate_hz / 2
        _log.warning("the band ends at %g Hz, which is half the sample rate; so do the powers", high_hz)
    check_band((low_hz, high_hz), rate_hz, "--band")
    return low_hz, high_hz


def _cut(values: Array, length: int) -> Array:
    return values[: len(values) // length * length].reshape(-1, length)


def _faults(raw_epochs: Array) -> dict[str, Mask]:
    spans = np.ptp(raw_epochs, axis=1)
    return {"lost": np.isnan(spans), "flat": spans == 0}


def _why_left_out(faults: dict[str, Mask]) -> str:
    lost, flat = faults["lost"].sum(), faults["flat"].sum()
    kind = "lacks samples" if not flat else "is flat or railed" if not lost else "is flat or lacks samples"
    return f"the channel {kind} in {lost + flat} of {len(faults['lost'])} epochs"


def _mains_hz(traces: Traces, asked_hz: int | None) -> float | None:
    """Hum gets past the band-pass, and would then trip the extreme rule or count as gamma."""
    candidates_hz = mains_candidates_hz(asked_hz, traces.rate_hz)
    found = sorted(
        hz for values in traces.values.T if (hz := find_mains(values, traces.rate_hz, candidates_hz))
    )
    return found[len(found) // 2] if found else asked_hz or None


def _densities(values: Array, rate_hz: float, band_hz: Band, length: int) -> Array:
    epochs = _cut(_flat_band_pass(values, rate_hz, band_hz), length)
    frequency_hz, densities = periodogram(np.nan_to_num(epochs), rate_hz, "hamming")
    return np.array(densities[:, : np.searchsorted(frequency_hz, band_hz[1]) + 2])


def _flat_band_pass(values: Array, rate_hz: float, band_hz: Band) -> Array:
    """For the powers, of which Butterworth's edges would take up to three quarters.

    This FIR falls off only outside the band. Its low edge is that of MNE's default filter.
    """
    low_hz, high_hz = band_hz
    transition_hz = min(low_hz or WIDEST_TRANSITION_HZ, WIDEST_TRANSITION_HZ)
    edges_hz = [
        hz for hz in (low_hz - transition_hz / 2, high_hz + transition_hz / 2) if 0 < hz < rate_hz / 2
    ]
    if not edges_hz:
        return values
    half = min(round(HAMMING_WIDTH / transition_hz * rate_hz), MAX_TAPS) // 2
    taps = firwin(2 * half + 1, edges_hz, pass_zero=not low_hz, fs=rate_hz)
    return convolved(values, taps)
