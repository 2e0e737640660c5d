"""How a Signal shows itself."""

from typing import TYPE_CHECKING

import numpy as np

from holter.api.edge import public
from holter.api.results import as_frame, as_html
from holter.model.times import clock
from holter.storage.selection import sample_range
from holter.storage.signal import BLOCK_VALUES, Signal, Values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRIP_S, _COLUMNS, _MOST_ROWS = 10, 3000, 32


def html(signal: Signal) -> str:
    facts = {
        "format": signal.format,
        "length": f"{clock(signal.duration_s)} ({signal.samples} samples)",
        "true_rate_hz": signal.true_rate_hz,
        "start_time": signal.start_time,
        "events": len(signal.events),
    }
    channels = (
        {"name": channel.name, "unit": channel.unit or "uncalibrated", "rate_hz": rate_hz}
        for channel, rate_hz in zip(signal.channels, signal.channel_rates_hz, strict=True)
    )
    columns = {"name": "object", "unit": "object", "rate_hz": "float64"}
    return as_html("Signal", facts, {"channels": as_frame(channels, columns)})


@public()
def plot(signal: Signal, start_s: float | None, end_s: float | None) -> "Figure":
    from holter.plots import escape_label, new_figure

    start, stop = sample_range(signal, start_s, (start_s or 0) + STRIP_S if end_s is None else end_s)
    rate_hz, channels = signal.true_rate_hz, signal.channels[:_MOST_ROWS]
    samples, values = _outline(signal, start, stop)
    markers = [e.start / rate_hz for e in signal.events if e.kind == "marker" and start <= e.start < stop]
    figure = new_figure(1.2 + 1.3 * len(channels))
    rows = figure.subplots(len(channels), sharex=True, squeeze=False)[:, 0]
    for axes, channel, trace in zip(rows, channels, values.T, strict=False):
        axes.plot(samples / rate_hz, trace, color="black", linewidth=0.7)
        axes.vlines(markers, 0, 1, transform=axes.get_xaxis_transform(), colors="#1f5fa8", linestyles=":")
        axes.set_ylabel(f"{escape_label(channel.name)}\n({escape_label(channel.unit or 'uncalibrated')})")
        axes.grid(color="0.92")
    rows[-1].set(xlabel="Time (s)", xlim=(start / rate_hz, stop / rate_hz))
    title = f"{start / rate_hz:.6g} to {stop / rate_hz:.6g} s of {signal.duration_s:.6g} s"
    if len(signal.channels) > _MOST_ROWS:
        title += f", the first {_MOST_ROWS} of {len(signal.channels)} channels"
    rows[0].set_title(title)
    return figure


def _outline(signal: Signal, start: int, stop: int) -> tuple[Values, Values]:
    """Few enough points to draw, with every extreme kept. The samples are read a block at a time."""
    width = (stop - start) // _COLUMNS
    if width < 3:
        return np.arange(start, stop, dtype=np.float64), signal.read(start, stop)
    size, pieces = max(1, BLOCK_VALUES // len(signal.channels) // width) * width, []
    for first in range(start, stop, size):
        block = signal.read(first, min(first + size, stop))
        edges = np.arange(0, len(block), width)
        pieces.append(np.stack([np.fmin.reduceat(block, edges), np.fmax.reduceat(block, edges)], axis=1))
    samples = np.arange(start, stop, width, dtype=np.float64)
    return samples.repeat(2), np.concatenate(pieces).reshape(-1, len(signal.channels))
