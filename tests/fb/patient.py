"""A made-up input whose every feature is known, and ways to read it back off the screen."""

import numpy as np

from holter.fb.device import RGB565, RGB888, BitField, Framebuffer, Mode
from holter.fb.monitor import Monitor, Vitals
from holter.model.beats import ABSENT, BEAT, SPIKE, PipelineOutput
from holter.model.stream import LOST, Block, Channel, StreamInfo

VITALS = Vitals(72.0, 5.0, 0, (), True)
NAMES = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
PADDING = 0xA5


def info_of(rate_hz=1000, names=NAMES, unit="mV", counts_per_unit=1000.0):
    return StreamInfo(rate_hz, tuple(Channel(name, unit, counts_per_unit) for name in names))


def padded_framebuffer(width, height, depth, swapped=False):
    fields = RGB565 if depth == 16 else RGB888
    if swapped:
        fields = tuple(BitField(offset + 8 * (depth == 32), length) for offset, length in fields[::-1])
    stride = width * depth // 8 + 13
    return Framebuffer(
        Mode(width, height, depth), np.full(stride * height, PADDING, np.uint8), stride, fields
    )


def beating(seconds):
    """Eight channels at 1000 Hz, with a beat every 0.8 s, a drifting offset and two gaps."""
    time_s = np.arange(seconds * 1000)[:, None] / 1000
    wave = np.exp(-(((time_s % 0.8 - 0.4) / 0.015) ** 2)) * np.linspace(-1500, 2500, 8)
    counts = (wave + 300 * np.sin(time_s) + 9000).astype(np.int16)
    counts[2500:2503] = counts[3300:5600] = LOST
    return counts


def feed(monitor: Monitor, counts, start, stop):
    """Give samples `start` to `stop`, with the filtered signal 0.7 s behind and the beats 2 s."""
    monitor.add_raw(Block(start, counts[start:stop]))
    rows = counts[max(0, start - 700) : max(0, stop - 700) : 2]
    filtered = np.where(rows == LOST, np.nan, rows / 1000 - 9).astype(np.float32)
    peaks = np.array([at for at in range(400, stop - 2000, 800) if at >= start - 2000], np.int64)
    beats, spikes = np.zeros(len(peaks), BEAT), np.zeros(len(peaks), SPIKE)
    beats["sample"], beats["p"], beats["t"] = (
        peaks,
        np.where(peaks % 1600 == 400, peaks - 160, ABSENT),
        peaks + 260,
    )
    spikes["pace"] = peaks - 40
    monitor.add_pipeline_output(PipelineOutput(max(0, start - 700) // 2, filtered, beats, spikes))
