"""Zero-phase FIR filtering from any sample rate to any other."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from holter.dsp.buffers import Overlap
from holter.jit import kernel, simd
from holter.jit.simd import LANES, TILE
from holter.model.stream import Floats

Doubles = NDArray[np.float64]
_FINEST_PHASE_S = 4e-6


@kernel
def _polyphase(rows: Floats, table: Floats, remainder: int, up: int, down: int, outputs: int) -> Floats:
    """Output k is centred `(remainder + k * down) / up` samples after the first output's centre tap."""
    phases, taps = table.shape
    whole, part, phases_per_part = down // up, down % up, phases / up
    tiled = outputs - outputs % (TILE * up)  # outputs that are `up` apart share their taps
    result = np.empty((len(rows), outputs), np.float32)
    for lead in range(len(rows)):
        at, fraction, k, tile_left = lead * rows.shape[1], remainder, 0, up
        while k < outputs:
            phase = taps * (fraction if phases == up else int(fraction * phases_per_part))
            if k < tiled:
                tile = simd.tile_of(simd.zeros())
                for tap in range(0, taps, LANES):
                    tile = simd.add_weighted_rows(rows, at + tap, down, tile, simd.load(table, phase + tap))
                simd.store_totals(result, lead * outputs + k, up, tile)
                tile_left -= 1
            else:
                sums = simd.zeros()
                for tap in range(0, taps, LANES):
                    sums = simd.multiply_add(simd.load(rows, at + tap), simd.load(table, phase + tap), sums)
                result[lead, k] = simd.total(sums)
            carry = fraction + part >= up
            k, at, fraction = k + 1, at + whole + carry, fraction + part - up * carry
            if tile_left == 0:
                k, at, tile_left = k + (TILE - 1) * up, at + (TILE - 1) * down, up
    return result


class Fir:
    """Applies a symmetric impulse response, given as a function of seconds, and changes the rate.

    Output k lies at exactly `k / to_hz` seconds, so there is no delay to undo and no drift.
    """

    def __init__(
        self, from_hz: float, to_hz: int, response: Callable[[Doubles], Doubles], reach_s: float
    ) -> None:
        step = Fraction(from_hz).limit_denominator(100_000) / to_hz
        self.down, self.up = step.numerator, step.denominator
        reach = math.floor(reach_s * from_hz + 1e-9)
        self._taps = math.ceil((2 * reach + 2) / LANES) * LANES
        before = self._taps // 2 - 1
        phases = min(self.up, math.ceil(1 / (_FINEST_PHASE_S * from_hz)))
        times_s = (np.arange(self._taps) - before - np.arange(phases)[:, None] / phases) / from_hz
        table = np.where(np.abs(times_s) <= reach_s + 1e-12, response(times_s), 0)
        self.table = (table / table.sum(axis=1, keepdims=True)).astype(np.float32)
        self._overlap = Overlap(before, self._taps - before - 1)
        self._before, self._remainder = before, 0

    def reach(self, start: int, stop: int) -> tuple[int, int]:
        """The input samples that `apply` needs for these outputs. They may lie beyond either end."""
        first, last = (output * self.down // self.up - self._before for output in (start, stop - 1))
        return first, last + self._taps

    def apply(self, rows: Floats, start: int, stop: int) -> Floats:
        """Any outputs, without the stream's state."""
        remainder = start * self.down % self.up
        return _polyphase(rows, self.table, remainder, self.up, self.down, stop - start)

    def push(self, block: Floats, last: bool = False) -> Floats:
        rows = self._overlap.join(block, last)
        centres = rows.shape[1] - self._taps + 1
        outputs = max(0, -((self._remainder - centres * self.up) // self.down))
        result = _polyphase(rows, self.table, self._remainder, self.up, self.down, outputs)
        used, self._remainder = divmod(self._remainder + outputs * self.down, self.up)
        self._overlap.drop(used)
        return result


def resampler(from_hz: float, to_hz: int, cutoff_hz: float, cycles: float, kaiser_beta: float) -> Fir:
    """A Kaiser-windowed sinc that reaches `cycles` periods of the cutoff to each side."""
    cutoff_hz = min(cutoff_hz, 0.45 * from_hz)
    reach_s = cycles / cutoff_hz

    def response(times_s: Doubles) -> Doubles:
        window = np.i0(kaiser_beta * np.sqrt(np.clip(1 - (times_s / reach_s) ** 2, 0, 1)))
        return np.asarray(np.sinc(2 * cutoff_hz * times_s) * window)

    return Fir(from_hz, to_hz, response, reach_s)


def forward_backward(rate_hz: int, cutoff_hz: float, taps: int) -> Fir:
    """A Hamming-windowed low-pass run forward and backward, which is its convolution with itself."""
    once = np.sinc(2 * cutoff_hz / rate_hz * (np.arange(taps) - (taps - 1) / 2)) * np.hamming(taps)
    twice = np.convolve(once, once)
    lags = np.arange(1 - taps, taps)
    return Fir(
        rate_hz, rate_hz, lambda times_s: np.interp(times_s * rate_hz, lags, twice), lags[-1] / rate_hz
    )
