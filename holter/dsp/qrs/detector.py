"""Finds the QRS complexes in any number of leads, and the stretches in which none can be read."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from holter.dsp.buffers import SlidingBuffer
from holter.dsp.qrs import decision, slopes
from holter.dsp.qrs.decision import FIRST_SHARE, FRAMES_PER_HOP, LOOK_AROUND
from holter.dsp.qrs.lead_off import FlatLeadFinder, FlatSpan
from holter.dsp.qrs.network import FRAME, QrsNetwork
from holter.dsp.qrs.slopes import FLAT_COUNTS, HOP, START_HOPS
from holter.jit import kernel
from holter.model.stream import Floats

SMOOTH_PER_HOP, SMOOTH_PER_FRAME = 2 * HOP, 2 * FRAME
_QRS_REACH = 18  # smooth samples: 72 ms


class Scorer(Protocol):
    """The QRS network, or the rules that stand in for it."""

    before: int  # slopes that a frame needs on each side of its own
    after: int

    def __call__(self, slopes: Floats) -> tuple[Floats, Floats, Floats]: ...


class QrsComplexes(NamedTuple):
    """Positions are samples of the smooth signal."""

    fiducials: NDArray[np.int64]  # the centre of each QRS complex's slopes
    unbroken: NDArray[np.bool_]  # whether all was readable since the beat before
    shares: Floats  # (beats, leads): each lead's weight, by its signal quality
    noise: list[tuple[int, int]]
    flat: list[FlatSpan]


@kernel
def _lost_frames(smooth: Floats, first: int, count: int, frames: int) -> Floats:
    """For `count` runs of `frames` frames: 1 if in any of them every lead is lost."""
    lost = np.zeros((1, count), np.float32)
    for run in range(count):
        for frame in range(run * frames, (run + 1) * frames):
            lead = 0
            while lead < len(smooth) and np.isnan(smooth[lead, first + frame * SMOOTH_PER_FRAME]):
                lead += 1
            if lead == len(smooth):
                lost[0, run] = 1
    return lost


@kernel
def find_fiducials(smooth: Floats, near: NDArray[np.int64], shares: Floats) -> NDArray[np.int64]:
    """The centre of each complex's slope energy, which does not jump between R and S."""
    fiducials = near.copy()
    for beat, at in enumerate(near):
        shift = total = 0.0
        for lead in range(len(smooth)):
            part = smooth[lead, at - _QRS_REACH - 1 :]
            moment = energy = np.float32(0)
            for k in range(2 * _QRS_REACH + 1):
                slope = part[k + 2] - part[k]
                power = np.float32(0) if np.isnan(slope) else slope * slope
                moment, energy = moment + np.float32(k - _QRS_REACH) * power, energy + power
            if energy > FLAT_COUNTS:
                shift, total = shift + shares[beat, lead] * moment / energy, total + shares[beat, lead]
        if total > 0:
            fiducials[beat] += round(shift / total)
    return fiducials


class Detector:
    def __init__(self, leads: int, scorer: Scorer | None = None) -> None:
        self._scorer = scorer or QrsNetwork()
        self._scaler = slopes.Scaler(leads)
        self._flat_leads = FlatLeadFinder(leads)
        self._slopes = SlidingBuffer(leads, lead_in=self._scorer.before)
        self._peaks = SlidingBuffer(leads)
        self._frames = SlidingBuffer(FIRST_SHARE + leads, lead_in=LOOK_AROUND, fill=-20)
        self._decided = 0
        self._state = np.zeros(1, decision.STATE)
        self._state["noise_since"], self._state["last_beat"] = -1, -LOOK_AROUND
        self._beat_peaks = np.zeros(leads, np.float32)

    @property
    def settled(self) -> int:
        """No later beat lies before this sample of the smooth signal."""
        return (self._decided - 2) * SMOOTH_PER_FRAME - _QRS_REACH

    @property
    def readable_until(self) -> int:
        """Up to this smooth sample, a trace without beats is asystole and not a loose electrode."""
        state = self._state[0]
        is_silent = state["in_contact"] and not state["active"]
        frame = self._decided - state["flat_frames"] if is_silent else state["last_beat"]
        return min(int(frame) * SMOOTH_PER_FRAME, self.settled)

    @property
    def flat_now(self) -> list[FlatSpan]:
        return self._flat_leads.current

    def advance(self, smooth: SlidingBuffer, scored: SlidingBuffer | None = None) -> QrsComplexes | None:
        """Take in what is new in the buffer, which is NaN where lost. None until there is enough.

        `scored` is a filtered copy of `smooth`, which may lag it, for the scorer to read in its place.
        To finish, extend both by three seconds of NaN.
        """
        scored = scored or smooth
        hops = scored.stop // SMOOTH_PER_HOP - self._peaks.stop
        if hops < 1 or self._peaks.stop + hops < START_HOPS:
            return None
        flat = self._add_hops(smooth, scored, hops)
        self._add_frames(smooth)
        frames, peaks, stop = self._frames, self._peaks, self._frames.stop - LOOK_AROUND
        times, unbroken, noise = decision.decide(
            *(frames.values, frames.start, peaks.values, peaks.start, self._decided, stop),
            *(self._state, self._beat_peaks),
        )
        shares = np.ascontiguousarray(
            frames.values[FIRST_SHARE:, (times + 0.5).astype(np.int64) - frames.start].T
        )
        near = (times * SMOOTH_PER_FRAME + 0.5).astype(np.int64)
        fiducials = find_fiducials(scored.values, near - scored.start, shares) + scored.start
        self._decided = stop
        frames.forget_before(stop - LOOK_AROUND)
        peaks.forget_before(stop // FRAMES_PER_HOP)
        return QrsComplexes(fiducials, unbroken, shares, (noise * SMOOTH_PER_FRAME).tolist(), flat)

    def _add_hops(self, smooth: SlidingBuffer, scored: SlidingBuffer, hops: int) -> list[FlatSpan]:
        first = self._peaks.stop * SMOOTH_PER_HOP - smooth.start
        new = slopes.differentiate(smooth.values, first, hops * HOP)
        peaks = slopes.hop_peaks(new)
        if scored is not smooth:  # a filter would smear a step into the flat lead beside it
            moves = np.abs(new) > FLAT_COUNTS
            new = moves * slopes.differentiate(scored.values, first + smooth.start - scored.start, hops * HOP)
        slopes.normalise(new, self._scaler.scales(peaks))
        self._slopes.append(new)
        self._peaks.append(peaks)
        in_gap = _lost_frames(smooth.values, first, hops, FRAMES_PER_HOP)[0] > 0
        return self._flat_leads.push(peaks <= FLAT_COUNTS, in_gap)

    def _add_frames(self, smooth: SlidingBuffer) -> None:
        count = (self._slopes.stop - self._scorer.after) // FRAME - self._frames.stop
        qrs, noise, shares = self._scorer(self._slopes.values)
        lost = _lost_frames(smooth.values, self._frames.stop * SMOOTH_PER_FRAME - smooth.start, count, 1)
        self._frames.append(np.concatenate((qrs[None], noise[None], lost, shares)))
        self._slopes.forget_before(self._frames.stop * FRAME - self._scorer.before)
