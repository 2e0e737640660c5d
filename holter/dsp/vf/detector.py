"""Finds ventricular flutter and fibrillation, with no use of beats. See docs/internals/vf.md."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from holter.dsp.buffers import SlidingBuffer
from holter.dsp.nn.layers import load_weights
from holter.dsp.vf.network import AFTER, BEATS, BEFORE, FIBRILLATION, STEP, UNREADABLE, VfNetwork
from holter.jit import kernel
from holter.model.stream import Floats

# A CUSUM test: each step adds its probability of VF less the neutral value, until the sum reaches the limit.
_NEUTRAL_TO_BEGIN, _TO_BEGIN = 0.85, 0.5
_NEUTRAL_TO_END, _TO_END = 0.6, 2.0


@kernel
def _fibrillation_shares(odds: Floats, steps: int) -> NDArray[np.float64]:
    """Leads vote between fibrillation and beats. Unreadable ones count only when all are."""
    shares = np.empty(steps)
    for step in range(steps):
        for_vf, for_beats, unreadable = 0.0, 0.0, 1.0
        for lead in range(len(odds)):
            own = odds[lead, step]
            vf = math.exp(min(own[FIBRILLATION] - own[UNREADABLE], np.float32(50)))
            beats = math.exp(min(own[BEATS] - own[UNREADABLE], np.float32(60)))
            total = vf + beats + 1.0
            for_vf = for_vf + vf / total
            for_beats = for_beats + beats / total
            unreadable = min(unreadable, 1 / total)
        shares[step] = for_vf / (for_vf + for_beats + unreadable)
    return shares


@kernel
def _next_change(shares: NDArray[np.float64], inside: bool, cusum: float, run: int) -> tuple[int, float, int]:
    """Steps taken until the CUSUM reaches its limit or they run out; the CUSUM, and its run of steps."""
    for step, share in enumerate(shares):
        cusum = max(0.0, cusum + (_NEUTRAL_TO_END - share if inside else share - _NEUTRAL_TO_BEGIN))
        run = run + 1 if cusum > 0 else 0
        if cusum >= (_TO_END if inside else _TO_BEGIN):
            return step + 1, math.inf, run
    return len(shares), cusum, run


class VfDetector:
    """Positions are samples of the smooth signal."""

    def __init__(self, leads: int, weights: Mapping[str, Floats] | None = None) -> None:
        self._network = VfNetwork(weights or load_weights("vf"))
        self._smooth = SlidingBuffer(leads, lead_in=BEFORE + 1, fill=np.nan)
        self._waiting: list[Floats] = []
        self._samples = self._steps = self._run = 0
        self._cusum = 0.0
        self._since: int | None = None

    @property
    def since(self) -> int | None:
        """The start of the episode in progress."""
        return self._since

    def push(self, smooth_rows: Floats, last: bool = False) -> list[tuple[int, int]]:
        """Start and stop of the episodes that have ended. The rows may be kept until a later push."""
        self._waiting.append(smooth_rows)
        self._samples += smooth_rows.shape[1]
        steps = (self._samples + (STEP - 1 if last else -AFTER)) // STEP - self._steps
        episodes = self._decide(self._shares(steps, last)) if steps > 0 else []
        if last and self._since is not None:
            episodes.append((self._since, min(self._samples, (self._steps - self._run) * STEP)))
            self._since = None
        return episodes

    def _shares(self, steps: int, last: bool) -> NDArray[np.float64]:
        smooth = self._smooth
        smooth.values = np.concatenate((smooth.values, *self._waiting), axis=1)
        self._waiting.clear()
        if last:
            smooth.pad(STEP + AFTER, np.nan)
        odds = self._network(smooth.values, self._steps * STEP - smooth.start, steps)
        smooth.forget_before((self._steps + steps) * STEP - BEFORE - 1)
        return _fibrillation_shares(odds, steps)

    def _decide(self, shares: NDArray[np.float64]) -> list[tuple[int, int]]:
        episodes = []
        while len(shares):
            taken, self._cusum, self._run = _next_change(
                shares, self._since is not None, self._cusum, self._run
            )
            shares, self._steps = shares[taken:], self._steps + taken
            if self._cusum == math.inf:
                changed = (self._steps - self._run) * STEP
                if self._since is not None:
                    episodes.append((self._since, changed))
                self._since = changed if self._since is None else None
                self._cusum, self._run = 0.0, 0
        return episodes
