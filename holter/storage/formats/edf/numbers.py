"""Chooses the numbers of an EDF header, so that their 8 characters lose as little as can be."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from holter.model.stream import FULL_SCALE, LOST, Channel

WIDTH = 8
DAY_S = 86400
GOOD_DRIFT_S = 1e-3  # in a day; for less than this, a record does not outgrow the advised size
ADVISED_RECORD_BYTES = 61440
MAX_WRITTEN_RECORD_BYTES = 4 << 20  # EDFlib takes 10 MB, annotations included
RECORD_LIMITS_S = (0.1, 10)
LIMITS_TRIED = 1024
EXACT_COUNTS = 1e-9


class Scale(NamedTuple):
    error_counts: float
    fields: dict[str, str]


def choose_record(frame_rate_hz: float, frame_bytes: int, spare_bytes: int) -> tuple[int, str]:
    """The frames in a record, and its duration: with the least drift, then the plainest, then near 1 s."""
    shortest, longest = (math.ceil(limit_s * frame_rate_hz) for limit_s in RECORD_LIMITS_S)
    most = max(min(max(longest, 100), MAX_WRITTEN_RECORD_BYTES // frame_bytes), 1)
    frames = np.arange(min(shortest, (most + 1) // 2), most + 1)
    true_s = frames / frame_rate_hz
    per_s = 10.0 ** (WIDTH - 2 - np.floor(np.log10(true_s.clip(1, 1e6))))
    stated_s = np.rint(true_s * per_s).clip(1) / per_s
    drift_s = np.round(np.abs(stated_s / true_s - 1) * DAY_S, 7)
    decimals = np.sum([np.round(stated_s, places) != stated_s for places in range(WIDTH - 2)], axis=0)
    too_large = frames * frame_bytes + spare_bytes > ADVISED_RECORD_BYTES
    best = np.lexsort((np.abs(np.log(true_s)), decimals, drift_s, too_large, drift_s.clip(GOOD_DRIFT_S)))[0]
    return int(frames[best]), _fixed(float(stated_s[best]))


def choose_scale(channel: Channel, lowest: int, highest: int) -> Scale:
    """The widest digital range around the counts that occur, among those whose ends are most exact."""
    lows = range(LOST, min(lowest + 1, LOST + LIMITS_TRIED))
    highs = range(FULL_SCALE, max(highest - 1, FULL_SCALE - LIMITS_TRIED), -1)
    scales = []
    for unit, per_unit in {"mV": 1, "uV": 1000}.items() if channel.unit == "mV" else [(channel.unit, 1)]:
        gain = channel.counts_per_unit / per_unit
        fields, errors = {"unit": unit}, []
        for end, counts in (("min", lows), ("max", highs)):
            error, count, text = _most_exact(counts, gain, channel.zero_count)
            fields |= {f"digital {end}": str(count), f"physical {end}": text}
            errors.append(error)
        scales.append(Scale(max(errors), fields))
    in_own_unit, best = scales[0], min(scales, key=lambda scale: scale.error_counts)
    return best if 2 * best.error_counts < in_own_unit.error_counts else in_own_unit


def widened(channel: Channel) -> Channel:
    """For values that must be rounded anyway: a scale that holds the same, with ends that are exact."""
    per_unit = 1000 if channel.unit == "mV" else 1
    gain = channel.counts_per_unit / per_unit
    lowest, highest = sorted((count - channel.zero_count) / gain for count in (LOST, FULL_SCALE))
    margin = abs(1 / gain)
    while True:
        low, high = float(_shortened(lowest - margin)), float(_shortened(highest + margin))
        if low < lowest and highest < high:
            gain = (FULL_SCALE - LOST) / (high - low)
            return replace(channel, counts_per_unit=gain * per_unit, zero_count=LOST - low * gain)
        margin *= 2


def _most_exact(counts: Iterable[int], gain: float, zero_count: float) -> tuple[float, int, str]:
    best = (math.inf, 0, "")
    for count in counts:
        value = (count - zero_count) / gain
        text = _shortened(value)
        error = max(abs((float(text) - value) * gain), EXACT_COUNTS)
        if error < best[0] * 0.99:
            best = (error, count, text)
        if error == EXACT_COUNTS:
            break
    return best


def _shortened(value: float) -> str:
    """With an exponent only where plain digits cannot serve, as some programs do not expect one."""
    if len(text := _fixed(value)) <= WIDTH and not 0 < abs(value) < 1e-3:
        return text
    texts = (f"{value:.{places}E}".replace("E+0", "E+").replace("E-0", "E-") for places in range(4, -1, -1))
    return next(text for text in texts if len(text) <= WIDTH)


def _fixed(value: float) -> str:
    places = WIDTH - 1 - (value < 0) - len(str(int(abs(value))))
    return f"{value:.{places}f}".rstrip("0").rstrip(".") if places > 0 else f"{value:.0f}"
