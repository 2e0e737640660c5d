"""Cuts an EEG into epochs, rejects those with artefacts, and takes the spectrum of the rest."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, signal

from holter.errors import HolterError, UsageError
from holter.lab.common.filters import band_pass, convolved
from holter.lab.common.mains import find_mains, nominals, notch
from holter.lab.common.spectral import Array, Band, Density, check_band
from holter.lab.common.traces import Traces
from holter.lab.eeg.rules import Mask, breaks
from holter.lab.eeg.settings import MICROVOLTS, PASS_BAND_HZ, RULES, Settings
from holter.model.stream import Floats

FEWEST_SAMPLES = 16  # of an epoch
FAULTS = ("lost", "flat")  # these reject an epoch whatever the rules
WIDEST_TRANSITION_HZ = 2
HAMMING_WIDTH = 3.3  # a filter's transition in Hz, times its length in seconds
MOST_TAPS = 2_000_000

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class EegChannel:
    name: str
    unit: str
    filtered: Floats  # (epochs, samples), as the rules saw it
    verdicts: dict[str, Mask]  # the epochs that each fault or rule rejects on this channel
    densities: Array  # (epochs, bins)
    left_out: str | None  # why it has no say and no figures

    @property
    def rejects(self) -> Mask:
        return np.asarray(np.any([np.zeros(len(self.filtered), bool), *self.verdicts.values()], axis=0))


@dataclass(frozen=True, eq=False)
class Eeg:
    settings: Settings
    channels: list[EegChannel]
    rate_hz: float
    start_s: float
    band_hz: Band
    mains_hz: float | None
    epochs: int
    epoch_samples: int

    @property
    def epoch_s(self) -> float:
        return self.epoch_samples / self.rate_hz

    @cached_property
    def rejected(self) -> Mask:
        return np.asarray(np.any([channel.rejects for channel in self.channels], axis=0))

    def rejected_by(self, cause: str) -> Mask:
        nothing = np.zeros(self.epochs, bool)
        return np.asarray(np.any([c.verdicts.get(cause, nothing) for c in self.channels], axis=0))

    def density(self, channel: EegChannel) -> Density | None:
        """Welch's, with each kept epoch as one segment."""
        if channel.left_out or self.rejected.all():
            return None
        frequency_hz = fft.rfftfreq(self.epoch_samples, 1 / self.rate_hz)[: channel.densities.shape[1]]
        mean = channel.densities[~self.rejected].mean(axis=0)
        return Density(frequency_hz, mean, 1 / self.epoch_s, 1 / self.settings.epoch_s)


def analyse(traces: Traces, settings: Settings) -> Eeg:
    rate_hz = traces.rate_hz
    length = _epoch_samples(traces, settings.epoch_s)
    band_hz = _pass_band(settings.band_hz, rate_hz)
    faults = [_faults(_cut(values, length)) for values in traces.values.T]
    usable = [~(each["lost"] | each["flat"]) for each in faults]
    most_usable = max(each.sum() for each in usable)
    mains_hz = _mains_hz(traces, settings.mains_hz)

    def channel(column: int) -> EegChannel:
        values, unit, is_usable = traces.values[:, column], traces.units[column], usable[column]
        if unit == "mV":
            values, unit = 1000 * values, MICROVOLTS
        if mains_hz:
            values = notch(values, rate_hz, mains_hz)
        epochs = _cut(band_pass(values, rate_hz, band_hz), length)
        left_out = _why_dead(faults[column]) if 2 * is_usable.sum() < max(most_usable, 1) else None
        # Where no channel is alive, their faults are all that can be said of the epochs.
        verdicts = {} if left_out and most_usable else dict(faults[column])
        for rule in () if left_out else RULES:
            if rule in settings.rules and settings.applies(rule, unit):
                verdicts[rule] = np.zeros(len(epochs), bool)
                verdicts[rule][is_usable] = breaks(rule, settings.limits(rule), epochs[is_usable], rate_hz)
        densities = _densities(values, rate_hz, band_hz, length)
        return EegChannel(
            traces.names[column], unit, epochs.astype(np.float32), verdicts, densities, left_out
        )

    channels = [channel(column) for column in range(len(traces.names))]
    return Eeg(settings, channels, rate_hz, traces.start_s, band_hz, mains_hz, len(usable[0]), length)


def _epoch_samples(traces: Traces, epoch_s: float) -> int:
    length = round(epoch_s * traces.rate_hz)
    if length < FEWEST_SAMPLES:
        raise UsageError(
            f"an epoch needs {FEWEST_SAMPLES} samples, which last {FEWEST_SAMPLES / traces.rate_hz:.3g} s at "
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


def _why_dead(faults: dict[str, Mask]) -> str:
    lost, flat = faults["lost"].sum(), faults["flat"].sum()
    kind = "lacks samples" if not flat else "is flat or railed" if not lost else "is flat or lacks samples"
    return f"the channel {kind} in {lost + flat} of {len(faults['lost'])} epochs"


def _mains_hz(traces: Traces, asked_hz: int | None) -> float | None:
    """Hum gets past the band-pass, and would then trip the extreme rule or count as gamma."""
    nominals_hz = nominals(asked_hz, traces.rate_hz)
    found = sorted(
        hz for values in traces.values.T if (hz := find_mains(values, traces.rate_hz, nominals_hz))
    )
    return found[len(found) // 2] if found else asked_hz or None


def _densities(values: Array, rate_hz: float, band_hz: Band, length: int) -> Array:
    epochs = _cut(_flat_band_pass(values, rate_hz, band_hz), length)
    frequency_hz, densities = signal.periodogram(np.nan_to_num(epochs), rate_hz, "hamming")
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
    half = min(round(HAMMING_WIDTH / transition_hz * rate_hz), MOST_TAPS) // 2
    taps = signal.firwin(2 * half + 1, edges_hz, pass_zero=not low_hz, fs=rate_hz)
    return convolved(values, taps)
