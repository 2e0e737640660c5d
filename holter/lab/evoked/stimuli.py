"""When the stimuli came. Times are seconds from the input's beginning."""

import logging
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.dsp.gaps import longest_bridge
from holter.errors import HolterError, UsageError
from holter.lab.common.blocks import Array, Known, Samples, mapped, pieces
from holter.lab.common.median import median
from holter.lab.common.traces import Traces
from holter.model.episodes import Episode

MAX_STIMULI = 1_000_000
CODE_TOLERANCE = 0.05  # a format may store a code through a rounded scale
IDLE = 0.75  # of the time: a level that is held for longer is the one between the stimuli
SPIKE_DEVIATIONS = 20  # median ones; noise reaches 8
_LOW, _RISEN, _HIGH = 1, 2, 3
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


def holds_codes(values: Samples) -> bool:
    """Not a converter's counts, which flicker from one value to the next."""
    has_values = has_codes = False
    held = flickers = 0
    before = np.empty(0)  # the last two codes
    for piece in pieces(Known(values).values):
        codes = np.rint(piece)
        if (np.abs(piece - codes) > CODE_TOLERANCE).any():
            return False
        has_values, has_codes = has_values or bool(piece.any()), has_codes or bool(codes.any())
        codes = np.concatenate([before, codes])
        is_taken = (np.diff(codes) != 0) & (codes[1:] != 0)
        held += int(np.count_nonzero(is_taken[max(0, len(before) - 1) :]))
        flickers += int(np.count_nonzero(is_taken[1:] & is_taken[:-1]))
        before = codes[-2:]
    return has_values == has_codes and flickers <= 0.05 * held


def idle_code(values: Samples) -> float:
    """0, unless it begins with another, and leaves that only briefly: an input may be active low."""
    if not len(known := Known(values).values):
        return 0.0
    first = float(np.rint(known[:1][0]))
    return first if IDLE < _share(known, lambda piece: np.rint(piece) == first) < 1 else 0.0


def triggered(trigger: Traces) -> list[Stimulus]:
    """Where one channel takes a code other than its idle one, or else where its pulses begin."""
    known, name = Known(trigger.columns[0]), trigger.names[0]
    values = known.values
    if not len(values) or not np.ptp(ends := _range(values)):
        raise HolterError(f"{name} never changes; choose another --trigger, or give --period")
    if holds_codes(values) and not _has_two_levels(values, ends):
        if idle := idle_code(values):
            _log.info("%s rests at %.0f, so its changes away from that are the stimuli", name, idle)
        found = _code_onsets(values, idle)
    else:
        found = ((at, "") for at in _pulse_onsets(_leading_spikes(values, ends, name), name))
    # An edge that fell in a gap has no known time.
    timed = (
        Stimulus(trigger.start_s + known.place(at) / trigger.rate_hz, code)
        for at, code in found
        if known.place(at) - known.place(at - 1) <= 1 + longest_bridge(trigger.rate_hz)
    )
    if len(stimuli := list(islice(timed, MAX_STIMULI + 1))) > MAX_STIMULI:
        raise UsageError(f"{name} holds over {MAX_STIMULI} stimuli; choose another --trigger, or lower --end")
    return stimuli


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


def _range(values: Samples) -> tuple[float, float]:
    ends = np.array([(piece.min(), piece.max()) for piece in pieces(values)])
    return float(ends.min()), float(ends.max())


def _share(values: Samples, holds: Callable[[Array], NDArray[np.bool_]]) -> float:
    return sum(int(np.count_nonzero(holds(piece))) for piece in pieces(values)) / len(values)


def _has_two_levels(values: Samples, ends: tuple[float, float]) -> bool:
    """Of which neither is 0. Those are a pulse's."""
    levels = np.rint(ends)
    return bool(levels.all()) and _share(values, lambda piece: np.isin(np.rint(piece), levels)) == 1


def _code_onsets(values: Samples, idle: float) -> Iterator[tuple[int, str]]:
    at, last = 0, None
    for piece in pieces(values):
        whole = np.rint(piece).clip(-(2.0**62), 2.0**62).astype(np.int64)
        changes = np.diff(whole, prepend=whole[0] if last is None else last) != 0
        for onset in np.flatnonzero(changes & (whole != idle)).tolist():
            yield at + onset, sys.intern(str(whole[onset]))
        at, last = at + len(piece), whole[-1]


def _pulse_onsets(values: Samples, name: str) -> Iterator[int]:
    """Where it passes half way up, or half way down if it is high for three quarters of the time."""
    low, high = _range(values)
    heights = mapped(values, lambda piece: (piece - low) / (high - low))
    if _share(heights, lambda height: height > 0.5) > IDLE:
        heights = mapped(heights, lambda height: 1 - height)

    def is_settled(height: Array) -> NDArray[np.bool_]:
        """Only the outer thirds count as low and high, so that noise on an edge makes no second pulse."""
        return np.abs(height - 0.5) > 1 / 6

    if _share(heights, is_settled) < 0.7:
        raise HolterError(f"{name} holds no pulses between two levels; choose another --trigger")
    # A pulse is a low, any samples that are past half way but not settled, and a high.
    at, places, kinds = 0, np.empty(0, int), np.empty(0, int)
    for height in pieces(heights):
        own = np.select([is_settled(height), height >= 0.5], [np.where(height > 0.5, _HIGH, _LOW), _RISEN], 0)
        places, kinds = np.append(places, at + np.flatnonzero(own)), np.append(kinds, own[own > 0])
        is_first = np.diff(kinds, prepend=0) != 0
        places, kinds, at = places[is_first], kinds[is_first], at + len(height)
        settled = np.flatnonzero(kinds != _RISEN)
        yield from places[settled[:-1][np.diff(kinds[settled]) > 0] + 1].tolist()
        open_from = settled[-1] if len(settled) else 0
        places, kinds = places[open_from:], kinds[open_from:]


def _leading_spikes(values: Samples, ends: tuple[float, float], name: str) -> Samples:
    """A sound card turns a pulse into a spike where it begins, and an opposite one where it ends."""
    middle = median(lambda: pieces(values))
    swing, lesser = mapped(values, lambda piece: piece - middle), min(ends[1] - middle, middle - ends[0])
    if lesser <= 0.3 * (ends[1] - ends[0]) or lesser <= SPIKE_DEVIATIONS * median(
        lambda: map(np.abs, pieces(swing))
    ):
        return values
    sign = next(np.sign(far[0]) for piece in pieces(swing) if len(far := piece[np.abs(piece) > lesser / 2]))
    _log.info(
        "%s swings both ways; as it first goes %s, those are the stimuli", name, "up" if sign > 0 else "down"
    )
    return mapped(swing, lambda piece: np.maximum(sign * piece, 0))
