"""A simulated patient, as the chip would record it at gain 6."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from holter.model.stream import FULL_SCALE, Block, Channel, Counts, Floats, StreamInfo
from holter.sources.demo.artefacts import Movement, Pulse
from holter.sources.demo.heart import (
    BEFORE_S,
    BREATH_DEPTH,
    BREATH_S,
    LEAD_VECTORS,
    Heartbeat,
    Lobe,
    dipole_mv,
)
from holter.sources.demo.names import SINUS
from holter.sources.demo.rhythms import events, lead_vectors
from holter.sources.demo.spells import Event

COUNTS_PER_MV = FULL_SCALE * 6 / 2400  # gain 6 against the 2.4 V reference
MAINS_HZ = 50
HUM_MV = 0.012
NOISE_MV_AT_500_HZ = 0.006  # RMS; white, so it grows with the root of the rate
NOISE_POOL_S = 8
OFFSET_MV = 0.25
WANDER = ((0.05, BREATH_S), (0.08, 13.7), (0.10, 47.0))  # height in mV, period in s
QT_STEP_S = 0.004
BREATH_STEPS = 2  # on each side of mid-breath


class DemoSource:
    """Endless and repeatable: the samples depend on the seed, never on how they are read."""

    live = False
    measured_rate_hz = None

    def __init__(self, rate_hz: float, channels: int, seed: int = 0, rhythm: str = SINUS) -> None:
        names = list(LEAD_VECTORS)[:channels]
        self.info = StreamInfo(rate_hz, tuple(Channel(name, "mV", COUNTS_PER_MV) for name in names))
        self._seed, self._rhythm = seed, rhythm
        self.start()

    def start(self) -> None:
        self._seconds = _seconds(round(self.info.rate_hz), len(self.info.channels), self._seed, self._rhythm)
        self._unread: Counts = np.empty((0, len(self.info.channels)), np.int16)
        self._position = 0

    def read(self, max_samples: int) -> Block:
        counts = np.empty((max_samples, len(self.info.channels)), np.int16)
        filled = 0
        while filled < max_samples:
            if not len(self._unread):
                self._unread = next(self._seconds)
            part = self._unread[: max_samples - filled]
            counts[filled : filled + len(part)] = part
            self._unread = self._unread[len(part) :]
            filled += len(part)
        self._position += max_samples
        return Block(self._position - max_samples, counts)

    def close(self) -> None:
        """There is nothing to release."""

    def true_beats(self, samples: int) -> list[tuple[int, str]]:
        """The sample number and label of each beat in the first `samples` samples."""
        timed = ((round(each.time_s * self.info.rate_hz), each) for each in events(self._rhythm, self._seed))
        early = itertools.takewhile(lambda pair: pair[0] < samples, timed)
        return [(sample, each.label) for sample, each in early if isinstance(each, Heartbeat) and each.label]


def _seconds(rate_hz: int, channels: int, seed: int, rhythm: str) -> Iterator[Counts]:
    for signal_mv, heart_mv in zip(
        _disturbances_mv(rate_hz, channels, seed), _heart_mv(rate_hz, channels, seed, rhythm), strict=True
    ):
        signal_mv += heart_mv
        signal_mv *= COUNTS_PER_MV
        yield np.rint(signal_mv, out=signal_mv).astype(np.int16)


def _heart_mv(rate_hz: int, channels: int, seed: int, rhythm: str) -> Iterator[Floats]:
    """The rhythm alone, a second at a time. Each second is valid until the next is asked for."""
    leads = lead_vectors(rhythm)[:channels]

    @functools.lru_cache(maxsize=64)
    def stepped_shape(lobes: tuple[Lobe, ...], breath_steps: int) -> Floats:
        seen = leads * (1 - BREATH_DEPTH * (breath_steps / BREATH_STEPS))
        return np.asarray(np.einsum("ta,la->tl", dipole_mv(lobes, rate_hz), seen), np.float32)

    def shape(event: Event) -> Floats:
        if isinstance(event, Pulse | Movement):
            return event.mv(rate_hz, leads)
        breath = math.sin(math.tau * event.time_s / BREATH_S)
        lobes = event.lobes(round(event.qt_s / QT_STEP_S) * QT_STEP_S)
        return stepped_shape(lobes, round(breath * BREATH_STEPS))

    # A beat lasts less than a second, so one that begins in this second ends within the next.
    window = np.zeros((2 * rate_hz, channels), np.float32)
    window_start = 0
    for event in events(rhythm, seed):
        first = round(event.time_s * rate_hz) - round(BEFORE_S * rate_hz)
        while first >= window_start + rate_hz:
            yield window[:rate_hz]
            window[:rate_hz] = window[rate_hz:]
            window[rate_hz:] = 0
            window_start += rate_hz
        wave = shape(event)
        window[first - window_start :][: len(wave)] += wave


def _disturbances_mv(rate_hz: int, channels: int, seed: int) -> Iterator[Floats]:
    """Electrode offsets, wander, hum and noise, a second at a time."""
    chance = np.random.default_rng(seed)

    def per_lead(low: float, high: float, rows: int) -> Floats:
        """Drawn for all eight leads, so that a lead does not depend on how many are recorded."""
        return chance.uniform(low, high, (rows, len(LEAD_VECTORS)))[:, :channels].astype(np.float32)

    hum_phase = math.tau * MAINS_HZ * np.arange(rate_hz)[:, None] / rate_hz
    hum_mv = HUM_MV * per_lead(0.4, 1, 1) * np.sin(hum_phase)
    steady_mv = (per_lead(-OFFSET_MV, OFFSET_MV, 1) + hum_mv).astype(np.float32)
    wander_mv = per_lead(-1, 1, len(WANDER)) * np.array([[height] for height, _ in WANDER], np.float32)
    wander_rad_s = np.array([math.tau / period_s for _, period_s in WANDER])
    # sin(a + b) splits each wave into a part that is the same in every second and a weight.
    within_rad = np.outer(np.arange(rate_hz) / rate_hz, wander_rad_s)
    within = np.hstack([np.cos(within_rad), np.sin(within_rad)]).astype(np.float32)
    wander_mv = np.vstack([wander_mv, wander_mv])
    # Fresh noise would cost ten times all the rest, so each second takes a random slice of a pool.
    noise_rms_mv = NOISE_MV_AT_500_HZ * math.sqrt(rate_hz / 500)
    pool = chance.normal(0, noise_rms_mv, (NOISE_POOL_S * rate_hz, len(LEAD_VECTORS)))
    noise_mv = np.ascontiguousarray(pool[:, :channels], np.float32)

    for second in itertools.count():
        start_rad = second * wander_rad_s
        weights = np.concatenate([np.sin(start_rad), np.cos(start_rad)]).astype(np.float32)
        second_mv = within @ (weights[:, None] * wander_mv)
        second_mv += steady_mv
        second_mv += noise_mv[chance.integers(len(noise_mv) - rate_hz) :][:rate_hz]
        yield second_mv
