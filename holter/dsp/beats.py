"""From leads to measured beats and unreadable stretches, in the input's sample numbers."""

import copy
from typing import NamedTuple

import numpy as np

from holter.dsp.beat_shapes import waveforms
from holter.dsp.buffers import SlidingBuffer, steps_from
from holter.dsp.derivative.probe import Probe
from holter.dsp.derivative.qrs import QrsRules
from holter.dsp.filters.baseline import BaselineFilter
from holter.dsp.p_waves.finder import PWaveFinder
from holter.dsp.qrs.detector import SMOOTH_PER_HOP, Detector, QrsComplexes
from holter.dsp.qrs.lead_off import FlatSpan
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ, smoother
from holter.dsp.waves import network as wave_network
from holter.dsp.waves.delineator import COLUMNS, Delineator, Positions
from holter.model.beats import ABSENT, BEAT, NO_P_WAVES, PACE_POINTS, Beats, BeatShapes, PWaves, Samples
from holter.model.episodes import ALL_LEADS, FLAT, Episode
from holter.model.stream import Floats, StreamInfo
from holter.model.thresholds import NETWORK

_RUN_OUT = 3 * SMOOTH_RATE_HZ  # enough to bring the last beat through every stage
_P_QRS = [COLUMNS.index(point) for point in ("p", "qrs_on", "qrs_off")]


class Detected(NamedTuple):
    """All that `measure` needs, so that the detector may go on meanwhile."""

    smooth: Floats  # the new rows
    complexes: QrsComplexes | None
    recent: SlidingBuffer  # of the smooth signal
    measured: SlidingBuffer  # the same, as the delineator reads it
    samples: int  # of the input so far
    settled_smooth: int
    settled: int  # no later beat begins before this sample
    readable_until: int
    unreadable: list[Episode]
    flat_now: list[Episode]
    last: bool


class NewBeats(NamedTuple):
    beats: Beats
    beat_shapes: BeatShapes | None  # if there are beats, and shapes were asked for
    p_waves: PWaves


class BeatFinder:
    """`find` and `measure` share no state, and each takes the blocks in order."""

    def __init__(
        self,
        info: StreamInfo,
        rows_rate_hz: float,
        with_shapes: bool = False,
        delineator: str = NETWORK,
        probe: Probe | None = None,
    ) -> None:
        self._names = [channel.name for channel in info.channels]
        self._step = info.rate_hz / SMOOTH_RATE_HZ
        self._smoother, self._smooth_per_row = smoother(rows_rate_hz), SMOOTH_RATE_HZ / rows_rate_hz
        self._smooth = SlidingBuffer(len(self._names), lead_in=2 * wave_network.BEFORE, fill=np.nan)
        # The networks learnt to ignore the baseline. The rules read a copy of the signal without it.
        self._baseline = None if delineator == NETWORK else BaselineFilter(SMOOTH_RATE_HZ)
        self._measured = copy.copy(self._smooth) if self._baseline else self._smooth
        self._probe = probe
        self._detector = Detector(len(self._names), (probe or QrsRules()) if self._baseline else None)
        self._delineator = Delineator(len(self._names), delineator)
        self._p_waves = PWaveFinder(len(self._names)) if with_shapes else None
        self._with_shapes = with_shapes
        self._last_beat = ABSENT

    def could_wait(self, rows: int) -> bool:
        """Whether so many more rows would complete no hop, and so could bring nothing to light."""
        most = self._smooth.stop % SMOOTH_PER_HOP + rows * self._smooth_per_row + 1
        return most < SMOOTH_PER_HOP and not self._baseline

    def find(self, rows: Floats, samples: int, last: bool = False) -> Detected:
        """`samples` of the input have come so far."""
        smooth, found = self.detect(rows, last)
        detector, unreadable = self._detector, []
        if found is not None:
            unreadable += [self.episode("noise", start, stop, samples) for start, stop in found.noise]
            unreadable += [self._flat(span, samples) for span in found.flat]
        return Detected(
            smooth,
            found,
            self._smooth.snapshot(),
            self._measured.snapshot(),
            samples,
            detector.settled,
            int((detector.settled + wave_network.FIRST_BIN // 2) * self._step),
            int(detector.readable_until * self._step),
            unreadable,
            [self._flat(span, samples) for span in detector.flat_now],
            last,
        )

    def measure(self, detected: Detected) -> NewBeats:
        beats, shapes, positions = np.empty(0, BEAT), None, np.empty((0, len(COLUMNS)))
        if (found := detected.complexes) is not None and len(found.fiducials):
            positions, p_odds = self._delineator.measure(detected.measured, found)
            beats = self._beats(found, positions, detected.samples)
            if self._with_shapes:
                drawn = waveforms(detected.recent.values, found.fiducials - detected.recent.start)
                shapes = BeatShapes(found.fiducials, p_odds, found.shares, drawn)
        return NewBeats(beats, shapes, self._find_p_waves(detected, positions))

    def detect(self, rows: Floats, last: bool = False) -> tuple[Floats, QrsComplexes | None]:
        smooth = self._smoother.push(rows, last)
        self._append(self._smooth, smooth, last)
        if self._baseline:
            corrected = self._baseline.push(smooth, last)
            self._append(self._measured, corrected, last)
            if self._probe:
                self._probe.filtered.append(corrected.copy())
        return smooth, self._detector.advance(self._smooth, self._measured)

    def _append(self, buffer: SlidingBuffer, rows: Floats, last: bool) -> None:
        buffer.forget_before(self._detector.settled - wave_network.BEFORE)
        buffer.append(rows)
        if last:
            buffer.pad(_RUN_OUT, np.nan)

    def _find_p_waves(self, detected: Detected, positions: Positions) -> PWaves:
        if self._p_waves is None:
            return NO_P_WAVES
        marks = positions.take(_P_QRS, axis=1)
        found = self._p_waves.push(detected.smooth, marks, detected.settled_smooth, detected.last)
        if len(found):
            found["sample"] = np.rint(found["sample"] * self._step)
        return found

    def _beats(self, found: QrsComplexes, smooth_positions: Positions, samples: int) -> Beats:
        positions = np.clip(smooth_positions * self._step + 0.5, 0, samples - 1)
        positions[np.isnan(positions)] = ABSENT
        beats = np.empty(len(positions), BEAT)
        for name, column in zip(COLUMNS, positions.T, strict=True):
            beats[name] = column
        for name in (*PACE_POINTS, "template"):
            beats[name] = ABSENT
        beats["rr_samples"] = np.where(found.unbroken, steps_from(self._last_beat, beats["sample"]), ABSENT)
        beats["label"] = "Q"
        self._last_beat = int(beats["sample"][-1])
        return beats

    def _flat(self, span: FlatSpan, samples: int) -> Episode:
        names = ", ".join(self._names[lead] for lead in span.leads)
        detail = ALL_LEADS if len(span.leads) == len(self._names) else FLAT + names
        # The last, partial hop is not tested.
        is_last = (span.stop_hop + 1) * SMOOTH_PER_HOP * self._step > samples
        start, stop = span.start_hop * SMOOTH_PER_HOP, (span.stop_hop + is_last) * SMOOTH_PER_HOP
        return self.episode("lead_off", start, stop, samples, detail)

    def input_samples(self, smooth_samples: Samples) -> Samples:
        return np.asarray(np.rint(smooth_samples * self._step), np.int64)

    def episode(self, kind: str, start: int, stop: int, samples: int, detail: str = "") -> Episode:
        """From smooth samples. It ends within the `samples` of the input so far."""
        return Episode(kind, round(start * self._step), min(round(stop * self._step), samples), detail)
