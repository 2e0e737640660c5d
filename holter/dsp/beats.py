"""From leads to measured beats and unreadable stretches, in the input's sample numbers."""

import copy
from typing import NamedTuple

import numpy as np

from holter.dsp.beat_shapes import waveforms
from holter.dsp.buffers import SlidingBuffer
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
from holter.model.episodes import ALL_LEADS, Episode
from holter.model.stream import Floats, StreamInfo
from holter.model.thresholds import NETWORK

_RUN_OUT = 3 * SMOOTH_RATE_HZ  # enough to bring the last beat through every stage
_P_QRS = [COLUMNS.index(point) for point in ("p", "qrs_on", "qrs_off")]


class NewBeats(NamedTuple):
    beats: Beats
    beat_shapes: BeatShapes | None  # if there are beats, and shapes were asked for
    unreadable: list[Episode]
    smooth: Floats  # the new rows
    p_waves: PWaves


class BeatFinder:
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
        self._smoother = smoother(rows_rate_hz)
        self._smooth = SlidingBuffer(len(self._names), lead_in=2 * wave_network.BEFORE, fill=np.nan)
        # The networks learnt to ignore the baseline. The rules read a copy of the signal without it.
        self._baseline = None if delineator == NETWORK else BaselineFilter(SMOOTH_RATE_HZ)
        self._measured = copy.copy(self._smooth) if self._baseline else self._smooth
        self._probe = probe
        self._detector = Detector(len(self._names), (probe or QrsRules()) if self._baseline else None)
        self._delineator = Delineator(len(self._names), delineator)
        self._p_waves = PWaveFinder(len(self._names)) if with_shapes else None
        self._with_shapes = with_shapes
        self._samples = 0
        self._last_beat = ABSENT

    @property
    def settled(self) -> int:
        """No later beat begins before this sample."""
        return int((self._detector.settled + wave_network.FIRST_BIN // 2) * self._step)

    @property
    def readable_until(self) -> int:
        return int(self._detector.readable_until * self._step)

    @property
    def flat_now(self) -> list[Episode]:
        return [self._flat(span) for span in self._detector.flat_now]

    def push(self, rows: Floats, samples: int, last: bool = False) -> NewBeats:
        """`samples` of the input have come so far."""
        self._samples = samples
        smooth, found = self.detect(rows, last)
        beats, shapes, positions = np.empty(0, BEAT), None, np.empty((0, len(COLUMNS)))
        if found is None:
            return NewBeats(beats, shapes, [], smooth, self._find_p_waves(smooth, positions, last))
        if len(found.fiducials):
            positions, p_odds = self._delineator.measure(self._measured, found)
            beats = self._beats(found, positions)
            shapes = self._shapes_of(found, p_odds) if self._with_shapes else None
        return NewBeats(
            beats, shapes, self._episodes(found), smooth, self._find_p_waves(smooth, positions, last)
        )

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

    def _find_p_waves(self, smooth: Floats, positions: Positions, last: bool) -> PWaves:
        if self._p_waves is None:
            return NO_P_WAVES
        found = self._p_waves.push(smooth, positions.take(_P_QRS, axis=1), self._detector.settled, last)
        if len(found):
            found["sample"] = np.rint(found["sample"] * self._step)
        return found

    def _shapes_of(self, found: QrsComplexes, p_odds: Floats) -> BeatShapes:
        drawn = waveforms(self._smooth.values, found.fiducials - self._smooth.start)
        return BeatShapes(found.fiducials, p_odds, found.shares, drawn)

    def _beats(self, found: QrsComplexes, smooth_positions: Positions) -> Beats:
        positions = np.clip(smooth_positions * self._step + 0.5, 0, self._samples - 1)
        beats = np.empty(len(positions), BEAT)
        for name, column in zip(COLUMNS, np.nan_to_num(positions, nan=ABSENT).T, strict=True):
            beats[name] = column
        for name in (*PACE_POINTS, "template"):
            beats[name] = ABSENT
        beats["rr_samples"] = np.where(
            found.unbroken, np.diff(beats["sample"], prepend=self._last_beat), ABSENT
        )
        beats["label"] = "Q"
        self._last_beat = int(beats["sample"][-1])
        return beats

    def _episodes(self, found: QrsComplexes) -> list[Episode]:
        return [
            *(self.episode("noise", start, stop) for start, stop in found.noise),
            *map(self._flat, found.flat),
        ]

    def _flat(self, span: FlatSpan) -> Episode:
        names = ", ".join(self._names[lead] for lead in span.leads)
        detail = ALL_LEADS if len(span.leads) == len(self._names) else f"flat: {names}"
        # The last, partial hop is not tested.
        is_last = (span.stop_hop + 1) * SMOOTH_PER_HOP * self._step > self._samples
        start, stop = span.start_hop * SMOOTH_PER_HOP, (span.stop_hop + is_last) * SMOOTH_PER_HOP
        return self.episode("lead_off", start, stop, detail)

    def input_samples(self, smooth_samples: Samples) -> Samples:
        return np.asarray(np.rint(smooth_samples * self._step), np.int64)

    def episode(self, kind: str, start: int, stop: int, detail: str = "") -> Episode:
        """From smooth samples."""
        return Episode(kind, round(start * self._step), min(round(stop * self._step), self._samples), detail)
