"""Rhythms as from a patient simulator: clean waves, and AF that may have no atrial activity at all."""

import numpy as np

from holter.storage.formats.array import from_array
from holter.storage.signal import Signal

RATE_HZ, BEATS = 250, 110


def simulated(random: np.random.Generator) -> tuple[Signal, range]:
    """Sinus rhythm with breathing and early beats, or a junctional one; and the samples in fibrillation."""
    uniform, mean_s, has_p = random.uniform, random.uniform(0.5, 1.2), random.random() < 0.85
    rr_s = mean_s * np.exp(random.normal(0, uniform(0, 0.04 if has_p else 0.01), BEATS))
    if has_p:
        rr_s *= 1 + uniform(0, 0.15) * np.sin(np.cumsum(rr_s) * uniform(0.8, 2))
        rr_s[random.random(BEATS) < uniform(-0.2, 0.3)] *= uniform(0.6, 0.8)
    first = random.integers(-30, 60)
    af = slice(max(first, 0), max(first, 0) + random.integers(20, 90) * (random.random() < 0.65))
    rr_s[af] = mean_s * uniform(0.6, 1.1) * np.exp(random.normal(0, uniform(0.14, 0.3), len(rr_s[af])))
    p_mv = np.full(BEATS, has_p * uniform(0.08, 0.25))
    p_mv[af] = 0
    beats_s, pace = np.cumsum(rr_s.clip(0.35)), min(1, mean_s / 0.8) ** 0.5
    waves = (
        (-pace * uniform(0.13, 0.2), 0.022, p_mv),
        (-0.028, 0.008, -uniform(0, 0.2)),
        (0, uniform(0.008, 0.014), 1),
        (0.03, 0.009, -uniform(0, 0.4)),
        (pace * uniform(0.22, 0.3), pace * uniform(0.035, 0.06), uniform(-0.2, 0.45)),
    )
    near = np.rint(beats_s * RATE_HZ).astype(int)[:, None] + np.arange(-80, 140)
    since_s = near / RATE_HZ - beats_s[:, None]
    shapes = sum(
        np.reshape(mv, (-1, 1)) * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2)
        for at_s, width_s, mv in waves
    )
    lead = np.bincount(near.ravel(), shapes.ravel())
    lead += random.normal(0, uniform(0.002, 0.03), len(lead))
    samples = range(near[af].min(), near[af].max() - 100) if len(near[af]) else range(0)
    lead[samples] += max(0, uniform(-0.05, 0.08)) * np.sin(np.cumsum(random.normal(0.15, 0.1, len(samples))))
    return from_array(lead, RATE_HZ, "mV"), samples
