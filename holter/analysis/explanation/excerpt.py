"""Runs the derivative method over a few seconds and their surroundings, and keeps each step's values."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis.conditioning import Conditioner
from holter.analysis.run import analyze_signal, run_pipeline
from holter.dsp.derivative.probe import Probe
from holter.dsp.derivative.stretches import find_stretches, first_derivative
from holter.dsp.derivative.waves import P_REACH, T_REACH
from holter.dsp.pipeline import Pipeline
from holter.dsp.qrs.network import FRAME
from holter.dsp.qrs.slopes import SLOPE_RATE_HZ, SMOOTH_RATE_HZ
from holter.errors import UsageError
from holter.model.beats import ABSENT, WAVE_POINTS
from holter.model.episodes import is_device_off, is_unreadable
from holter.model.stream import Channel, Floats, StreamInfo
from holter.model.thresholds import DERIVATIVE
from holter.storage.selection import sample_range
from holter.storage.signal import Signal

USUAL_S, SHORTEST_S, LONGEST_S = 5, 0.2, 30
_BEFORE_S, _AFTER_S = 60, 10  # thresholds and templates follow the patient, and need these to settle
_WAVES = (("p_on", "p_off"), ("qrs_on", "qrs_off"), ("t_on", "t_off"))

Values = NDArray[np.floating[Any]]


class Curve(NamedTuple):
    start_s: float
    rate_hz: float
    values: Values

    @property
    def time_s(self) -> Values:
        return self.start_s + np.arange(len(self.values)) / self.rate_hz

    def between(self, start_s: float, end_s: float) -> "Curve":
        first, last = (max(round((at_s - self.start_s) * self.rate_hz), 0) for at_s in (start_s, end_s))
        return Curve(self.start_s + first / self.rate_hz, self.rate_hz, self.values[first : last + 1])


class Stretch(NamedTuple):
    start_s: float
    end_s: float
    rises: bool


@dataclass(frozen=True)
class Excerpt:
    """Times are seconds from the input's beginning. All but the strength and the points are of `lead`."""

    start_s: float
    end_s: float
    lead: Channel
    leads: list[str]  # all that were analysed
    filtered: Curve
    slope: Curve  # in units of the lead's QRS slope
    curvature: Curve  # from one of those slopes to the next
    slow_slope: Curve  # in the lead's unit a second; NaN within a complex
    strength: Curve
    threshold: Curve
    stretches: list[Stretch]  # those that make up the waves that were found
    points_s: dict[str, Values]  # by the columns of beats.csv, and "blocked_p"
    unreadable_s: list[tuple[float, float]]

    def to_dict(self) -> dict[str, Any]:
        points_s = {name: times_s.round(6).tolist() for name, times_s in self.points_s.items()}
        span = {"start_s": self.start_s, "end_s": self.end_s}
        return {"lead": self.lead.name, "leads": self.leads, **span, "points_s": points_s}


def explain(signal: Signal, start_s: float | None, end_s: float | None) -> Excerpt:
    """Of the leads, the one that counts most towards the beats is kept."""
    signal = signal.select_ecg()
    start_s, end_s = _span_s(signal, start_s, end_s)
    around_s, rate_hz = (max(start_s - _BEFORE_S, 0), end_s + _AFTER_S), signal.true_rate_hz
    analysis = analyze_signal(signal, *around_s, delineator=DERIVATIVE)
    first, stop = sample_range(signal, *around_s)
    signal = Conditioner(signal).signal
    probe = _probed(signal, first, stop)

    def curve(values: Values, nominal_hz: float) -> Curve:
        return Curve(first / rate_hz, nominal_hz * rate_hz / signal.rate_hz, values)

    frame_hz, shown = SLOPE_RATE_HZ / FRAME, (start_s, end_s)
    shares = [curve(row, frame_hz).between(*shown).values.sum() for row in np.hstack(probe.shares)]
    lead = int(np.argmax(shares))
    channel = signal.channels[lead]
    filtered = curve(np.hstack(probe.filtered)[lead] / np.float32(channel.counts_per_unit), SMOOTH_RATE_HZ)
    slope = curve(np.hstack(probe.slopes)[lead], SLOPE_RATE_HZ)
    curvature = Curve(slope.start_s + 0.5 / slope.rate_hz, slope.rate_hz, np.diff(slope.values))
    strength, threshold = (curve(row, frame_hz) for row in np.hstack(probe.contest))
    beats = analysis.beats
    times_s = {
        name: np.where(beats[name] == ABSENT, np.nan, beats[name] / rate_hz)
        for name in dict.fromkeys(("sample", *WAVE_POINTS))
    }
    slow_slope = _between_complexes(filtered, times_s)
    stretches = [
        stretch
        for onset, end in _WAVES
        for wave_s in zip(times_s[onset], times_s[end], strict=True)
        if wave_s[0] < end_s and wave_s[1] > start_s
        for stretch in _stretches((slope if onset == "qrs_on" else slow_slope).between(*wave_s))
    ]
    times_s["blocked_p"] = analysis._blocked_p / rate_hz
    return Excerpt(
        start_s=start_s,
        end_s=end_s,
        lead=channel,
        leads=[each.name for each in signal.channels],
        filtered=filtered.between(*shown),
        slope=slope.between(*shown),
        curvature=curvature.between(*shown),
        slow_slope=slow_slope.between(*shown),
        strength=strength.between(*shown),
        threshold=threshold.between(*shown),
        stretches=stretches,
        points_s={name: at_s[(at_s >= start_s) & (at_s < end_s)] for name, at_s in times_s.items()},
        unreadable_s=[(e.start / rate_hz, e.stop / rate_hz) for e in analysis.episodes if is_unreadable(e)],
    )


def _span_s(signal: Signal, start_s: float | None, end_s: float | None) -> tuple[float, float]:
    if start_s is None:
        start_s = max(min(end_s or 0, signal.duration_s) - USUAL_S, 0)
    start, stop = sample_range(signal, start_s, start_s + USUAL_S if end_s is None else end_s)
    length_s = (stop - start) / signal.true_rate_hz
    if not SHORTEST_S <= round(length_s, 2) <= LONGEST_S:
        raise UsageError(
            f"a picture holds {SHORTEST_S} to {LONGEST_S} s, and this part lasts {length_s:.4g} s: "
            "change --start or --end"
        )
    return start / signal.true_rate_hz, stop / signal.true_rate_hz


def _probed(signal: Signal, start: int, stop: int) -> Probe:
    probe, leads = Probe(), tuple(replace(channel, sensor="ecg") for channel in signal.channels)
    pipeline = Pipeline(StreamInfo(signal.rate_hz, leads), False, delineator=DERIVATIVE, probe=probe)
    for event in filter(is_device_off, signal.events):
        pipeline.skip(event.start - start, event.stop - start)
    for _ in run_pipeline(pipeline, signal, start, stop):
        pass
    return probe


def _between_complexes(filtered: Curve, times_s: dict[str, Values]) -> Curve:
    """The first derivative at the T wave's scale up to its end, and from there on at the P wave's."""
    row: Floats = np.ascontiguousarray(filtered.values, np.float32)
    onsets, ends, t_ends = (
        np.clip(np.rint((times_s[name] - filtered.start_s) * filtered.rate_hz), 0, len(row) - 1)
        for name in ("qrs_on", "qrs_off", "t_off")
    )
    slopes = np.full(len(row), np.nan, np.float32)
    for low, t_end, high in zip((0, *ends), (0, *t_ends), (*onsets, len(row) - 1), strict=True):
        middle = np.fmin(np.fmax(t_end, low), high)
        for first, stop, reach in ((int(low), int(middle), T_REACH), (int(middle), int(high), P_REACH)):
            while first < stop:  # each part ends early at lost signal
                part = first_derivative(row, first, stop, reach, int(low), int(high))
                slopes[first : first + len(part)] = part
                first += len(part) + reach
    return filtered._replace(values=slopes * filtered.rate_hz)


def _stretches(slope: Curve) -> list[Stretch]:
    found = find_stretches(np.nan_to_num(slope.values).astype(np.float32))
    edges_s = slope.start_s + (np.append(0, found["stop"]) - 0.5) / slope.rate_hz
    return [
        Stretch(edges_s[k], edges_s[k + 1], bool(height > 0))
        for k, height in enumerate(found["height"])
        if height
    ]
