"""Resting EEG and its artefacts, in µV."""

import numpy as np
from scipy import fft

from holter.lab.common.traces import Traces


def resting_uv(rate_hz=250, seconds=60, channels=2, alpha_uv=20, noise_uv=8, seed=0):
    """Pink noise of that RMS, and alpha at 10 Hz that waxes to that amplitude and wanes."""
    times_s, random = np.arange(round(seconds * rate_hz))[:, None] / rate_hz, np.random.default_rng(seed)
    lines = fft.rfft(random.normal(size=(len(times_s), channels)), axis=0)
    lines /= np.sqrt(np.maximum(fft.rfftfreq(len(times_s), 1 / rate_hz), 1))[:, None]
    noise = fft.irfft(lines, len(times_s), axis=0)
    swell = 0.6 + 0.4 * np.sin(2 * np.pi * 0.37 * times_s + random.uniform(0, 7, channels))
    return noise_uv * noise / noise.std() + alpha_uv * swell * np.sin(2 * np.pi * 10 * times_s)


def with_artefacts_uv(rate_hz=250):
    """One for each rule: a blink in epoch 3, a ramp that jolts 8 and 9, a spike in 13, muscle in 18."""
    values = resting_uv(rate_hz, 40, alpha_uv=5, noise_uv=4)
    times_s = np.arange(len(values)) / rate_hz
    values[:, 0] += 200 * np.exp(-(((times_s - 5) / 0.08) ** 2))
    values[:, 1] += 100 * (times_s - 14) * (abs(times_s - 15) < 1)
    values[:, 0] += 60 * np.exp(-(((times_s - 25) / 0.01) ** 2))
    values[:, 1] += 20 * np.sin(2 * np.pi * 35 * times_s) * (abs(times_s - 35) < 0.8)
    return values


def traces_of(values_uv, rate_hz=250, start_s=0.0, names=None):
    names = names or tuple(f"E{number + 1}" for number in range(values_uv.shape[1]))
    return Traces(values_uv.T / 1000, rate_hz, names, ("mV",) * len(names), start_s)
