"""What `holter eeg` reports: its JSON, and its warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from holter.lab.common.mains import why_no_mains
from holter.lab.common.mains_edges import folded
from holter.lab.common.spectral import Band, Density
from holter.lab.eeg.settings import BANDS_HZ, MICROVOLTS, RULES
from holter.lab.eeg.tool import FAULTS, Eeg, EegChannel

Json = dict[str, Any]

_MOST_NAMES = 8
_FARTHEST_LIMIT = 30  # times a channel's usual peak; a scale that showed it would hide the signal


def figures(eeg: Eeg) -> Json:
    return {
        "epochs": eeg.epochs,
        "rejected": int(eeg.rejected.sum()),
        "epoch_s": eeg.epoch_s,
        "rate_hz": eeg.rate_hz,
        "band_hz": list(eeg.band_hz),
        "mains_hz": eeg.mains_hz,
        "rules": {rule: _rule(eeg, rule) for rule in rules_applied(eeg)},
        "channels": [_channel(eeg, channel) for channel in eeg.channels],
        "rejections": [_rejection(eeg, index) for index in np.flatnonzero(eeg.rejected).tolist()],
        "null_reasons": {} if eeg.mains_hz else {"mains_hz": why_no_mains(eeg.settings.mains_hz != 0)},
    }


def rules_applied(eeg: Eeg) -> list[str]:
    return [rule for rule in RULES if any(rule in channel.verdicts for channel in eeg.channels)]


def causes(eeg: Eeg) -> list[str]:
    """The rules that were applied, and the faults that were met."""
    return [*rules_applied(eeg), *(fault for fault in FAULTS if eeg.rejected_by(fault).any())]


def filter_words(eeg: Eeg) -> str:
    notch = f", notch at {eeg.mains_hz:.2f} Hz" if eeg.mains_hz else ""
    return f"{eeg.band_hz[0]:g} to {eeg.band_hz[1]:g} Hz{notch}"


def kept_words(eeg: Eeg) -> str:
    return f"{eeg.epochs - eeg.rejected.sum()} of {eeg.epochs} epochs of {eeg.epoch_s:.4g} s kept"


def reach(eeg: Eeg, channel: EegChannel) -> float:
    """How far from 0 a drawing of it should go: past the extreme rule's limits, or past its usual peaks."""
    peaks = np.abs(channel.filtered).max(axis=1)
    usual = float(np.median(peaks[peaks > 0])) if (peaks > 0).any() else 1.0
    limit = max(map(abs, eeg.settings.limits("extreme"))) if "extreme" in channel.verdicts else np.inf
    return 4 / 3 * limit if limit < _FARTHEST_LIMIT * usual else 2 * usual


def warnings(eeg: Eeg) -> Iterator[str]:
    if eeg.settings.mains_hz is None and eeg.mains_hz and eeg.mains_hz > eeg.rate_hz / 2 + 1:
        yield (
            f"a line at {folded(eeg.mains_hz, eeg.rate_hz):.1f} Hz is notched out as the alias of "
            f"{eeg.mains_hz:.0f} Hz hum; if it is the brain's, give --mains off"
        )
    for reason in dict.fromkeys(c.left_out for c in eeg.channels if c.left_out):
        yield f"{_names([c for c in eeg.channels if c.left_out == reason])}: left out, as {reason}"
    live = [channel for channel in eeg.channels if not channel.left_out]
    asked = [rule for rule in RULES if rule in eeg.settings.rules]
    if unscaled := [c for c in live if not c.verdicts.keys() >= set(asked)]:
        flags = " and ".join(f"--{rule}" for rule in asked if rule not in unscaled[0].verdicts)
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


def _names(channels: list[EegChannel]) -> str:
    more = f" and {len(channels) - _MOST_NAMES} more" if len(channels) > _MOST_NAMES else ""
    return ", ".join(channel.name for channel in channels[:_MOST_NAMES]) + more


def _rule(eeg: Eeg, rule: str) -> Json:
    (low, high), unit = eeg.settings.limits(rule), RULES[rule].unit
    if unit == MICROVOLTS:
        unit = " or ".join(dict.fromkeys(c.unit or "a.u." for c in eeg.channels if rule in c.verdicts))
    return {"low": low, "high": high, "unit": unit, "rejected": int(eeg.rejected_by(rule).sum())}


def _rejection(eeg: Eeg, index: int) -> Json:
    culprits = {
        cause: [c.name for c in eeg.channels if cause in c.verdicts and c.verdicts[cause][index]]
        for cause in (*RULES, *FAULTS)
    }
    return {
        "epoch": index + 1,
        "start_s": eeg.start_s + index * eeg.epoch_s,
        "end_s": eeg.start_s + (index + 1) * eeg.epoch_s,
        "rules": {cause: names for cause, names in culprits.items() if names},
    }


def _channel(eeg: Eeg, channel: EegChannel) -> Json:
    density = eeg.density(channel) or channel.left_out or "every epoch is rejected"
    return {
        "name": channel.name,
        "unit": channel.unit,
        "rejected": int(channel.rejects.sum()),
        "bands": {name: _band(eeg, band, density) for name, band in BANDS_HZ.items()},
    }


def _band(eeg: Eeg, band: Band, density: Density | str) -> Json:
    """Of as much of the band as the pass band holds. In place of a density, the reason that there is none."""
    low_hz, high_hz = max(band[0], eeg.band_hz[0]), min(band[1], eeg.band_hz[1])
    found: Json = {"peak_hz": None, "power": None}
    if low_hz >= high_hz:
        low_hz, high_hz = band
        reason = f"the band lies outside {eeg.band_hz[0]:g} to {eeg.band_hz[1]:g} Hz"
    elif isinstance(density, str):
        reason = density
    elif not len((part := density.band((low_hz, high_hz))).values):
        reason = f"the band lies between bins {density.step_hz:.3g} Hz apart; raise --epoch"
    else:
        found, reason = {"peak_hz": part.peak_hz, "power": part.power}, "the band holds no power"
    reasons = {key: reason for key, value in found.items() if value is None}
    return {"low_hz": low_hz, "high_hz": high_hz, **found, "null_reasons": reasons}
