"""When the stimuli came. Times are seconds from the input's beginning."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from holter.dsp.gaps import longest_bridge
from holter.errors import HolterError, UsageError
from holter.lab.common.spectral import Array
from holter.lab.common.traces import Traces
from holter.model.episodes import Episode

MAX_STIMULI = 1_000_000
CODE_TOLERANCE = 0.05  # a format may store a code through a rounded scale
IDLE = 0.75  # of the time: a level that is held for longer is the one between the stimuli
SPIKE_DEVIATIONS = 20  # median ones; noise reaches 8
_INPUT_LEVEL = re.compile(r"((?:DI|I\d)(?: device \d+)?)=\d+")  # how OpenSignals' digital inputs are marked

_log = logging.getLogger(__name__)


class Stimulus(NamedTuple):
    time_s: float
    code: str = ""


def periodic(period_s: float, first_s: float, end_s: float) -> list[Stimulus]:
    if (count := math.ceil((end_s - first_s) / period_s)) > MAX_STIMULI:
        raise UsageError(f"that makes over {MAX_STIMULI} stimuli; raise --period, or lower --end")
    return [Stimulus(first_s + number * period_s) for number in range(count)]


def marked(events: Iterable[Episode], rate_hz: float) -> list[Stimulus]:
    return [Stimulus(event.start / rate_hz, event.detail) for event in events if event.kind == "marker"]


def holds_codes(values: Array) -> bool:
    """Not a converter's counts, which flicker from one value to the next."""
    codes = np.rint(values := values[~np.isnan(values)])
    if (np.abs(values - codes) > CODE_TOLERANCE).any() or (values.any() and not codes.any()):
        return False
    changes = np.flatnonzero(np.diff(codes)) + 1
    held = changes[codes[changes] != 0]
    return bool(np.count_nonzero(np.diff(held) == 1) <= 0.05 * len(held))


def idle_code(values: Array) -> float:
    """0, unless it begins with another, and leaves that only briefly: an input may be active low."""
    codes = np.rint(values[~np.isnan(values)])
    return float(codes[0]) if len(codes) and IDLE < np.mean(codes == codes[0]) < 1 else 0.0


def triggered(trigger: Traces) -> list[Stimulus]:
    """Where one channel takes a code other than its idle one, or else where its pulses begin."""
    samples = np.flatnonzero(~np.isnan(trigger.values[:, 0]))
    values, name = trigger.values[samples, 0], trigger.names[0]
    if not len(values) or not np.ptp(values):
        raise HolterError(f"{name} never changes; choose another --trigger, or give --period")
    whole = np.rint(values).clip(-(2.0**62), 2.0**62).astype(np.int64)
    # Two levels, of which neither is 0, are a pulse's.
    if holds_codes(values) and (0 in whole or len(np.unique(whole)) > 2):
        if idle := idle_code(values):
            _log.info("%s rests at %.0f, so its changes away from that are the stimuli", name, idle)
        onsets = np.flatnonzero((np.diff(whole) != 0) & (whole[1:] != idle)) + 1
        codes = list(map(str, whole[onsets]))
    else:
        onsets = _pulse_onsets(values, name)
        codes = [""] * len(onsets)
    # An edge that fell in a gap has no known time.
    return [
        Stimulus(trigger.start_s + samples[at] / trigger.rate_hz, code)
        for at, code in zip(onsets, codes, strict=True)
        if samples[at] - samples[at - 1] <= 1 + longest_bridge(trigger.rate_hz)
    ]


def with_codes(stimuli: Sequence[Stimulus], codes: Sequence[str] | None) -> list[Stimulus]:
    """Without `codes`, all of them; but a digital input's return to where it began is no stimulus."""
    if codes is None:
        firsts: dict[str, str] = {}
        kept = [
            stimulus
            for stimulus in stimuli
            if not (level := _INPUT_LEVEL.fullmatch(stimulus.code))
            or firsts.setdefault(level[1], stimulus.code) == stimulus.code
        ]
        if firsts:
            _log.info("taking %s for stimuli; choose others with --code", ", ".join(firsts.values()))
        return kept
    known = dict.fromkeys(stimulus.code for stimulus in stimuli if stimulus.code)
    folded, wanted = {code.casefold() for code in known}, {code.casefold() for code in codes}
    if unknown := [code for code in codes if code.casefold() not in folded]:
        remedy = f"choose from {', '.join(list(known)[:20])}" if known else "leave out --code"
        raise UsageError(f"no stimulus has the code {unknown[0]!r}; {remedy}")
    return [stimulus for stimulus in stimuli if stimulus.code.casefold() in wanted]


def _pulse_onsets(values: Array, name: str) -> np.ndarray:
    """Where it passes half way up, or half way down if it is high for three quarters of the time."""
    values = _leading_spikes(values, name)
    height = (values - values.min()) / np.ptp(values)
    if np.mean(height > 0.5) > IDLE:
        height = 1 - height
    # Only the outer thirds count as low and high, so that noise on an edge makes no second pulse.
    settled = np.flatnonzero(np.abs(height - 0.5) > 1 / 6)
    if len(settled) < 0.7 * len(values):
        raise HolterError(f"{name} holds no pulses between two levels; choose another --trigger")
    last_lows = settled[:-1][np.diff((height[settled] > 0.5).astype(int)) > 0]
    highs = np.flatnonzero(height >= 0.5)
    return np.asarray(highs[np.searchsorted(highs, last_lows)])


def _leading_spikes(values: Array, name: str) -> Array:
    """A sound card turns a pulse into a spike where it begins, and an opposite one where it ends."""
    swing = values - np.median(values)
    lesser = min(swing.max(), -swing.min())
    if lesser <= max(0.3 * np.ptp(swing), SPIKE_DEVIATIONS * np.median(np.abs(swing))):
        return values
    sign = np.sign(swing[np.argmax(np.abs(swing) > lesser / 2)])
    _log.info(
        "%s swings both ways; as it first goes %s, those are the stimuli", name, "up" if sign > 0 else "down"
    )
    return np.asarray(np.maximum(sign * swing, 0))
