"""The plot of `holter eeg`: which rule rejected which epoch, and each channel's trace and density."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from holter.lab.common.blocks import Array
from holter.lab.common.drawing import ACCENT, MAX_POINTS, draw_line, first_rows, shade
from holter.lab.eeg.result import ChannelResult, Result
from holter.lab.eeg.rules import Mask
from holter.lab.eeg.settings import BANDS_HZ
from holter.model.spans import runs
from holter.plots import escape_label, new_figure

DECADES = 5


def draw(eeg: Result) -> Figure:
    channels = first_rows(eeg.channels)
    figure = new_figure(2 + (1.5 if eeg.settings.by_epoch else 1.0) * len(channels))
    rows = figure.subplots(1 + len(channels), 2, sharex="col", width_ratios=(5, 2))
    _draw_rejections(rows[0, 0], eeg)
    _name_bands(rows[0, 1], eeg)
    samples = eeg.epochs * eeg.epoch_samples
    step = -(-samples // (MAX_POINTS // 2))
    times_s = np.repeat(eeg.start_s + np.arange(0, samples, step) / eeg.rate_hz, 2)
    for channel, (left, right) in zip(channels, rows[1:], strict=True):
        name, unit = escape_label(channel.name), escape_label(channel.unit or "a.u.")
        if eeg.settings.by_epoch:
            _draw_powers(left, eeg, channel, has_legend=channel is channels[0])
            left.set(ylabel=f"{name}\n({unit}²)")
        else:
            draw_line(left, times_s, eeg.outline(channel, 0, samples, step).ravel().astype(float))
            most = 1.5 * eeg.y_limit(channel)
            left.set(ylabel=f"{name}\n({unit})", ylim=(-most, most))
        shade(left, _spans_s(eeg, eeg.rejected), ACCENT, 0.15)
        _draw_density(right, eeg, channel)
    rows[-1, 0].set(xlabel="Time (s)", xlim=(eeg.start_s, eeg.start_s + eeg.epochs * eeg.epoch_s))
    rows[-1, 1].set(xlabel="Frequency (Hz)", xlim=(0, eeg.band_hz[1]))
    return figure


def _spans_s(eeg: Result, epochs: Mask) -> Array:
    """The start and end of each run of these epochs."""
    return np.asarray(eeg.start_s + np.array(runs(epochs)) * eeg.epoch_s)


def _draw_powers(axes: Axes, eeg: Result, channel: ChannelResult, has_legend: bool) -> None:
    powers, names = eeg.epoch_powers(channel)[:, 1::2], list(eeg.settings.power_bands_hz)
    powers = np.where(powers > 0, powers, np.nan)
    middles_s = eeg.start_s + (np.arange(eeg.epochs) + 0.5) * eeg.epoch_s
    lines = axes.plot(middles_s, powers, ".-", linewidth=0.8, markersize=3)
    axes.grid(color="0.92")
    if np.isnan(powers).all():
        axes.set_yticks([])
    else:
        axes.set_yscale("log")
        axes.minorticks_off()
    if has_legend:
        labels = list(map(escape_label, names))
        axes.legend(lines, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, fontsize="small")


def _draw_rejections(axes: Axes, eeg: Result) -> None:
    names = eeg.causes
    for row, cause in enumerate(names):
        shade(axes, _spans_s(eeg, eeg.rejected_by(cause)), ACCENT, 1, (row - 0.35, 0.7))
    axes.set_yticks(range(len(names)), names)
    axes.set(title=f"{eeg.kept_text}; {eeg.filter_text}", ylim=(max(len(names), 1) - 0.5, -0.5))


def _name_bands(axes: Axes, eeg: Result) -> None:
    axes.set_title("Density of the kept epochs")
    axes.set_axis_off()
    for name, (low_hz, high_hz) in eeg.settings.power_bands_hz.items():
        if low_hz < (high_hz := min(high_hz, int(eeg.band_hz[1]))):
            height = 0 if name in BANDS_HZ else 0.5  # it may overlap a usual one
            axes.text(
                (low_hz + high_hz) / 2, height, escape_label(name), rotation=90, ha="center", va="bottom"
            )


def _draw_density(axes: Axes, eeg: Result, channel: ChannelResult) -> None:
    density = channel.density
    if density is None or not (shown := density.band(eeg.band_hz)).values.any():
        words = "left out" if channel.left_out else "no epoch is kept" if density is None else "no power"
        axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    for low_hz, high_hz in list(eeg.settings.power_bands_hz.values())[: len(BANDS_HZ) : 2]:
        axes.axvspan(low_hz, high_hz, color="0.93", lw=0)
    draw_line(axes, shown.frequency_hz, shown.values)
    highest = shown.values.max()
    lowest = max(min(np.percentile(shown.values, 5), highest / 100), highest / 10**DECADES)
    axes.set(
        yscale="log", ylim=(lowest / 2, 2 * highest), ylabel=f"{escape_label(channel.unit or 'a.u.')}²/Hz"
    )
    axes.minorticks_off()
