"""The result of `holter eeg`, its JSON, and the warnings that it calls for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from holter.lab.common.base import Json, LabResult, Listing, Row, reasons_text, with_null_reasons
from holter.lab.common.blocks import Array, Samples, block_length
from holter.lab.common.mains import no_mains_reason
from holter.lab.common.padding import aliased
from holter.lab.common.spectral import Band, Density
from holter.lab.eeg.powers import Spectra
from holter.lab.eeg.rules import Mask
from holter.lab.eeg.settings import MICROVOLTS, RULES, Settings
from holter.model.stream import Floats

FAULTS = ("lost", "flat")  # these reject an epoch whatever the rules
_FIGURES = ("low_hz", "high_hz", "peak_hz", "power", "relative_percent")
COLUMNS = ("channel", "unit", "band", *_FIGURES, "epochs", "rejected", "null_reasons")
EPOCH_COLUMNS = ("channel", "unit", "epoch", "start_s", "end_s", "band", *_FIGURES, "null_reasons")
_MAX_NAMES = 8
_MAX_LIMIT_RATIO = 30  # times a channel's usual peak; a scale that showed it would hide the signal


@dataclass(frozen=True, eq=False)
class ChannelResult:
    name: str
    unit: str
    notched: Samples
    filtered: Samples  # as the rules saw it
    extremes: Floats  # (epochs, equal parts, 2) of that, with the lowest first; NaN where any is lost
    rejections: dict[str, Mask]  # the epochs that each fault or rule rejects on this channel
    left_out: str | None  # why it rejects no epoch and has no band powers
    density: Density | None = None  # Welch's, with each kept epoch as one segment
    powers: Array | None = None  # each epoch's, if the settings ask for them

    @property
    def rejects(self) -> Mask:
        return np.asarray(np.any([np.zeros(len(self.extremes), bool), *self.rejections.values()], axis=0))


@dataclass(frozen=True, eq=False)
class Result(LabResult):
    settings: Settings
    channels: list[ChannelResult]
    rate_hz: float
    start_s: float
    band_hz: Band
    mains_hz: float | None
    epochs: int
    epoch_samples: int
    spectra: Spectra

    def outline(self, channel: ChannelResult, start: int, stop: int, step: int) -> Floats:
        """The lowest and highest filtered value of each `step` samples, as (columns, 2).

        Where the samples are not in memory and a column is wide, the epochs' parts stand for them.
        """
        firsts, values = np.arange(start, stop, step), channel.filtered
        per_part = self.epoch_samples / channel.extremes.shape[1]
        if isinstance(values, np.ndarray) or step < per_part:
            size = max(1, block_length(values) // step) * step
            blocks = (values[at : min(at + size, stop)] for at in range(start, stop, size))
            found = [_reduced(block, block, np.arange(0, len(block), step)) for block in blocks]
            return np.concatenate(found).astype(np.float32)
        lows, highs = channel.extremes.reshape(-1, 2)[: math.ceil(stop / per_part)].T
        return _reduced(lows, highs, np.minimum((firsts / per_part).astype(int), len(lows) - 1))

    @property
    def epoch_s(self) -> float:
        return self.epoch_samples / self.rate_hz

    @cached_property
    def rejected(self) -> Mask:
        return np.asarray(np.any([channel.rejects for channel in self.channels], axis=0))

    def rejected_by(self, cause: str) -> Mask:
        nothing = np.zeros(self.epochs, bool)
        return np.asarray(np.any([c.rejections.get(cause, nothing) for c in self.channels], axis=0))

    def epoch_powers(self, channel: ChannelResult) -> Array:
        """A row of `Spectra.powers` for each epoch, which is NaN if that has no figures."""
        powers = channel.powers
        if powers is None and channel.density:
            powers = self.spectra.of_kept(channel.notched, ~self.rejected, by_epoch=True)[1]
        return np.full((self.epochs, 1 + 2 * len(self.spectra.bins)), np.nan) if powers is None else powers

    def by_epoch(self, channel: ChannelResult) -> Sequence[Json]:
        """A rejected epoch has no figures, so the mean of the others' powers is the channel's."""
        powers = self.epoch_powers(channel)

        def epoch(index: int) -> Json:
            where = _rejection(self, index) if self.rejected[index] else _epoch(self, index)
            causes = ", ".join(where.pop("rules", ()))
            reason = channel.left_out or (causes and f"the epoch is rejected ({causes})")
            return where | _powers(self, reason or powers[index].tolist())

        return Listing(self.epochs, epoch)

    @property
    def rules_applied(self) -> list[str]:
        return [rule for rule in RULES if any(rule in channel.rejections for channel in self.channels)]

    @property
    def causes(self) -> list[str]:
        """The rules that were applied, and the faults that were met."""
        return [*self.rules_applied, *(fault for fault in FAULTS if self.rejected_by(fault).any())]

    @property
    def filter_text(self) -> str:
        notch = f", notch at {self.mains_hz:.2f} Hz" if self.mains_hz else ""
        return f"{self.band_hz[0]:g} to {self.band_hz[1]:g} Hz{notch}"

    @property
    def kept_text(self) -> str:
        return f"{self.epochs - self.rejected.sum()} of {self.epochs} epochs of {self.epoch_s:.4g} s kept"

    def y_limit(self, channel: ChannelResult) -> float:
        """How far from 0 its plot should go: past the extreme rule's limits, or past its usual peaks."""
        peaks = np.abs(channel.extremes).max(axis=(1, 2))
        usual = float(np.median(peaks[peaks > 0])) if (peaks > 0).any() else 1.0
        limit = max(map(abs, self.settings.limits("extreme"))) if "extreme" in channel.rejections else np.inf
        return 4 / 3 * limit if limit < _MAX_LIMIT_RATIO * usual else 2 * usual

    def figures(self) -> Json:
        rejected = np.flatnonzero(self.rejected)
        return {
            "epochs": self.epochs,
            "rejected": int(self.rejected.sum()),
            "epoch_s": self.epoch_s,
            "rate_hz": self.rate_hz,
            "band_hz": list(self.band_hz),
            "mains_hz": self.mains_hz,
            "rules": {rule: _rule(self, rule) for rule in self.rules_applied},
            "channels": [_channel(self, channel) for channel in self.channels],
            "rejections": Listing(len(rejected), lambda k: _rejection(self, int(rejected[k]))),
            "null_reasons": {}
            if self.mains_hz
            else {"mains_hz": no_mains_reason(self.settings.mains_hz != 0)},
        }

    def curves(self) -> Iterator[Row]:
        yield "channel", "unit", "frequency_hz", "density"
        for channel in self.channels:
            if density := channel.density:
                curve = density.band(self.band_hz)
                for point in zip(curve.frequency_hz.tolist(), curve.values.tolist(), strict=True):
                    yield channel.name, f"{channel.unit or 'a.u.'}^2/Hz", *point


def tidy_rows(data: Json) -> Iterator[Row]:
    """The COLUMNS of each channel and band, from a result's figures."""
    for channel in data["channels"]:
        for name, band in channel["bands"].items():
            figures = *(band[key] for key in _FIGURES), data["epochs"], data["rejected"]
            yield (
                channel["name"],
                channel["unit"] or "a.u.",
                name,
                *figures,
                reasons_text(band["null_reasons"]),
            )


def epoch_rows(data: Json) -> Iterator[Row]:
    """The EPOCH_COLUMNS of each channel, epoch and band, from figures that have them."""
    for channel in data["channels"]:
        for epoch in channel["by_epoch"]:
            where = (
                channel["name"],
                channel["unit"] or "a.u.",
                epoch["epoch"],
                epoch["start_s"],
                epoch["end_s"],
            )
            for name, band in epoch["bands"].items():
                yield *where, name, *(band[key] for key in _FIGURES), reasons_text(band["null_reasons"])


def warnings(eeg: Result) -> Iterator[str]:
    for name, (low_hz, high_hz) in eeg.settings.bands_hz.items():
        if low_hz < eeg.band_hz[0] or high_hz > eeg.band_hz[1]:
            yield "{} is cut to the pass band, {:g} to {:g} Hz; widen --band".format(name, *eeg.band_hz)
    if eeg.settings.mains_hz is None and eeg.mains_hz and eeg.mains_hz > eeg.rate_hz / 2 + 1:
        yield (
            f"a line at {aliased(eeg.mains_hz, eeg.rate_hz):.1f} Hz is notched out as the alias of "
            f"{eeg.mains_hz:.0f} Hz hum; if it is the brain's, give --mains off"
        )
    for reason in dict.fromkeys(c.left_out for c in eeg.channels if c.left_out):
        yield f"{_names([c for c in eeg.channels if c.left_out == reason])}: left out, as {reason}"
    live = [channel for channel in eeg.channels if not channel.left_out]
    asked = [rule for rule in RULES if rule in eeg.settings.rules]
    if unscaled := [c for c in live if not c.rejections.keys() >= set(asked)]:
        flags = " and ".join(f"--{rule}" for rule in asked if rule not in unscaled[0].rejections)
        yield (
            f"{_names(unscaled)}: not in volts, so no limit in uV is applied; "
            f"give --unit or --sensor, or {flags} in the signal's own unit"
        )
    if sound := [c for c in live if 2 * c.rejects.sum() <= eeg.epochs]:
        could_keep = (~np.any([c.rejects for c in sound], axis=0)).sum()
        if could_keep > 2 * (~eeg.rejected).sum():
            yield (
                f"{_names([c for c in live if c not in sound])}: bad in most epochs; "
                f"choose the other channels with --leads to keep {could_keep} of {eeg.epochs}"
            )
    if live and eeg.rejected.all():
        yield "every epoch is rejected; look at them with --browse, then change --leads, --rules or a limit"


def _reduced(lows: np.ndarray, highs: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.column_stack([np.fmin.reduceat(lows, edges), np.fmax.reduceat(highs, edges)])


def _names(channels: list[ChannelResult]) -> str:
    more = f" and {len(channels) - _MAX_NAMES} more" if len(channels) > _MAX_NAMES else ""
    return ", ".join(channel.name for channel in channels[:_MAX_NAMES]) + more


def _rule(eeg: Result, rule: str) -> Json:
    (low, high), unit = eeg.settings.limits(rule), RULES[rule].unit
    if unit == MICROVOLTS:
        unit = " or ".join(dict.fromkeys(c.unit or "a.u." for c in eeg.channels if rule in c.rejections))
    return {"low": low, "high": high, "unit": unit, "rejected": int(eeg.rejected_by(rule).sum())}


def _rejection(eeg: Result, index: int) -> Json:
    channel_names = {
        cause: [c.name for c in eeg.channels if cause in c.rejections and c.rejections[cause][index]]
        for cause in (*RULES, *FAULTS)
    }
    return _epoch(eeg, index) | {"rules": {cause: names for cause, names in channel_names.items() if names}}


def _epoch(eeg: Result, index: int) -> Json:
    return {
        "epoch": index + 1,
        "start_s": eeg.start_s + index * eeg.epoch_s,
        "end_s": eeg.start_s + (index + 1) * eeg.epoch_s,
    }


def _channel(eeg: Result, channel: ChannelResult) -> Json:
    powers = channel.density and eeg.spectra.powers(channel.density.values[None])[0].tolist()
    return {
        "name": channel.name,
        "unit": channel.unit,
        "rejected": int(channel.rejects.sum()),
        **_powers(eeg, powers or channel.left_out or "every epoch is rejected"),
        **({"by_epoch": eeg.by_epoch(channel)} if eeg.settings.by_epoch else {}),
    }


def _powers(eeg: Result, powers: list[float] | str) -> Json:
    """Of a row of `Spectra.powers`; or in its place, the reason that there is none."""
    reason, total = (powers, None) if isinstance(powers, str) else ("", powers[0])
    bands = {
        name: _band(eeg, name, powers if isinstance(powers, str) else powers[1 + 2 * k : 3 + 2 * k], total)
        for k, name in enumerate(eeg.spectra.bins)
    }
    return with_null_reasons({"total_power": total, "bands": bands}, reason)


def _band(eeg: Result, name: str, power_and_peak: list[float] | str, total: float | None) -> Json:
    """Of as much of the band as the pass band holds, whose power is `total`."""
    low_hz, high_hz = eeg.spectra.cut(band := eeg.spectra.power_bands_hz[name])
    found: Json = {"peak_hz": None, "power": None, "relative_percent": None}
    if low_hz >= high_hz:
        low_hz, high_hz = band
        reason = f"the band lies outside {eeg.band_hz[0]:g} to {eeg.band_hz[1]:g} Hz"
    elif isinstance(power_and_peak, str):
        reason = power_and_peak
    elif not eeg.spectra.bins[name]:
        reason = f"the band lies between bins {1 / eeg.epoch_s:.3g} Hz apart; raise --epoch"
    else:
        power, peak_hz = power_and_peak
        relative = 100 * power / total if total else None
        found = {
            "peak_hz": None if math.isnan(peak_hz) else peak_hz,
            "power": power,
            "relative_percent": relative,
        }
        reason = "the band holds no power"
    return with_null_reasons({"low_hz": low_hz, "high_hz": high_hz, **found}, reason)
