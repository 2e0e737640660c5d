"""Puts together what `holter clean` does to an input."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from holter.errors import HolterError, UsageError
from holter.lab.clean.blocks import block_length, cleaned
from holter.lab.clean.channel import Recipe, clean
from holter.lab.clean.figures import hum_figures
from holter.lab.clean.survey import Progress, Survey, periodograms, survey
from holter.lab.common.mains import SHORTEST_S
from holter.lab.common.spectral import Density
from holter.model.channels import CODE_SENSORS
from holter.storage.signal import Signal

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Cleaned:
    """One channel."""

    before: Signal
    after: Signal
    density_before: Density
    density_after: Density
    figures: dict[str, Any]


class Cleaning:
    """Its steps are `look`, `apply` and `measure`. What cannot be done is refused before them."""

    def __init__(self, signal: Signal, recipe: Recipe, noise: Signal | None) -> None:
        self._signal, self._recipe = signal, recipe
        self._columns = _signal_columns(signal)
        if not self._columns:
            raise UsageError("the fastest channels hold only codes; choose a signal with --leads")
        self._chosen = self._own(signal)
        self._reach = recipe.reach(signal.true_rate_hz)
        block_length(signal, self._reach)
        self._noises = _noise_densities(noise, self._chosen) if noise else [None] * len(self._columns)
        self._surveys: list[Survey] = []
        self._was_sought = False
        rates = zip(signal.channels, signal.channel_rates_hz, strict=True)
        if slower := [c.name for c, hz in rates if hz != signal.rate_hz and c.sensor not in CODE_SENSORS]:
            _log.warning("%s: copied for a lower rate; clean them alone with --leads", ", ".join(slower))

    def look(self, nominals_hz: Sequence[float], progress: Progress) -> None:
        self._surveys, self._was_sought = survey(self._chosen, nominals_hz, progress), bool(nominals_hz)

    def apply(self, scratch: IO[bytes], progress: Progress) -> Signal:
        cleaners = {
            column: partial(
                clean,
                rate_hz=self._signal.true_rate_hz,
                recipe=self._recipe,
                hum=found.hum,
                noise=noise,
                counts_per_unit=self._signal.channels[column].counts_per_unit,
            )
            for column, found, noise in zip(self._columns, self._surveys, self._noises, strict=True)
        }
        return cleaned(self._signal, cleaners, self._reach, scratch, progress)

    def measure(self, result: Signal, progress: Progress) -> list[Cleaned]:
        result, channels = self._own(result), []
        for number, (found, average) in enumerate(
            zip(self._surveys, periodograms(result, progress), strict=True), start=1
        ):
            before, after = self._chosen.select(number), result.select(number)
            named = {"name": before.channels[0].name, "unit": before.channels[0].unit}
            figures = named | hum_figures(found, average.density, self._was_sought)
            channels.append(Cleaned(before, after, found.average.density, average.density, figures))
        return channels

    def _own(self, signal: Signal) -> Signal:
        return _selected(signal, self._columns)


def _signal_columns(signal: Signal) -> list[int]:
    rates = enumerate(zip(signal.channels, signal.channel_rates_hz, strict=True))
    return [column for column, (c, hz) in rates if hz == signal.rate_hz and c.sensor not in CODE_SENSORS]


def _selected(signal: Signal, columns: list[int]) -> Signal:
    return signal.select([column + 1 for column in columns])


def _noise_densities(noise: Signal, signal: Signal) -> Sequence[Density | None]:
    """For each channel: the noise's only one, or the one of the same name, or of the same place."""
    columns = _signal_columns(noise)
    names = [noise.channels[column].name for column in columns]
    if len(columns) == 1:
        columns *= len(signal.channels)
    elif len(set(names)) == len(names) and all(channel.name in names for channel in signal.channels):
        columns = [columns[names.index(channel.name)] for channel in signal.channels]
    elif len(columns) != len(signal.channels):
        raise UsageError("the noise has other channels; give --noise a recording with one, or the input's")
    noise = _selected(noise, columns)
    if abs(noise.true_rate_hz / signal.true_rate_hz - 1) > 0.02:
        raise UsageError(
            f"the noise is at {noise.true_rate_hz:g} Hz and the input at {signal.true_rate_hz:g} Hz; "
            "give --noise a recording made in the same way"
        )
    for own, channel in zip(noise.channels, signal.channels, strict=True):
        if own.unit != channel.unit:
            raise UsageError(
                f"the noise is in {own.unit or 'a.u.'} and {channel.name} in {channel.unit or 'a.u.'}; "
                "give --noise a recording made in the same way"
            )
    averages = periodograms(noise)
    if noise.duration_s < SHORTEST_S or not all(average.segments for average in averages):
        raise HolterError(
            f"the noise has no {SHORTEST_S:g} s without a loss; give --noise a longer recording"
        )
    return [average.density for average in averages]
