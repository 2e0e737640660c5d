"""What analysing an input gives."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from numpy.typing import NDArray

from holter.analysis.intervals import average_rows
from holter.analysis.sensors.trends import NO_TRENDS, SensorTrends
from holter.model.beats import (
    NO_ATRIAL_WINDOWS,
    NO_P_WAVES,
    NO_SAMPLES,
    AtrialWindows,
    Averages,
    Beats,
    PWaves,
    Samples,
    Spikes,
)
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats, PackedBeats
from holter.model.rulings import Ruling
from holter.model.stream import Channel
from holter.model.thresholds import NETWORK
from holter.storage.files import replace_file, reporting_write_errors
from holter.storage.recording import layout
from holter.storage.results import blocked_p_rows, write_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Detection:
    """All that takes the samples to find. The rest follows from it and the thresholds, in a moment."""

    start: int
    stop: int
    episodes: tuple[Episode, ...]
    beats: PackedBeats
    spikes: Spikes
    in_af: NDArray[np.bool_]  # for each beat: whether the atria are in fibrillation or flutter
    averages: Averages
    p_waves: PWaves = field(default_factory=NO_P_WAVES.copy)
    delineator: str = NETWORK
    rulings: tuple[Ruling, ...] = ()  # a reviewer's, in order
    dismissed: tuple[str, ...] = ()  # the kinds of finding that a reviewer rejected, and that are no episodes
    atrial: AtrialWindows = field(default_factory=NO_ATRIAL_WINDOWS.copy)
    sensors: SensorTrends = NO_TRENDS


@dataclass(frozen=True, eq=False)
class Analysis:
    """Positions are sample numbers of the input, from 0.

    Attributes:
        rate_hz: Turns positions into seconds: the measured rate if there is one, else the nominal.
        beats: A NumPy record for each beat, with the columns of beats.csv but `time_s`, and
            `rr_samples` from the beat before. -1 stands for a wave or an interval that is not there.
        spikes: A record for each pacing spike: `pace_on`, `pace`, `pace_off`.
        episodes: Each with `kind`, `start`, `stop` and `detail`, in order of start.
        summary: What summary.json holds.
    """

    rate_hz: float
    beats: Beats
    spikes: Spikes
    episodes: tuple[Episode, ...]
    summary: dict[str, Any]
    _averages: Averages = field(repr=False)
    _channels: tuple[Channel, ...] = field(repr=False)
    _blocked_p: Samples = field(repr=False, default_factory=NO_SAMPLES.copy)
    _saved_averages: str | None = field(repr=False, default=None)  # averages.csv, if it was loaded

    @property
    def _beats(self) -> AnyBeats:
        """For Holter's own code, which must not unpack a long recording's."""
        return cast(AnyBeats, vars(self)["beats"])

    def _with(self, **changes: Any) -> "Analysis":
        return replace(self, beats=cast(Beats, self._beats), **changes)

    def __repr__(self) -> str:
        return f"<Analysis: {len(self._beats)} beats, {len(self.episodes)} episodes>"

    def _repr_html_(self) -> str:
        from holter.api.views import tables

        return tables.html(self)

    def to_dict(self) -> dict[str, Any]:
        """A copy of the summary, as `holter analyze --json` gives it for each input."""
        return dict(json.loads(json.dumps(self.summary)))

    def to_frame(
        self, table: Literal["beats", "episodes", "findings", "hours", "intervals"] = "beats"
    ) -> "DataFrame":
        """A new DataFrame, with times in seconds from the input's beginning. What is absent is missing."""
        from holter.api.views import tables

        return tables.frame(self, table)

    def plot(self) -> "Figure":
        """A new Matplotlib figure of every beat's rate and label, and of the episodes."""
        from holter.api.views import overview

        return overview.plot(self)

    def _average_rows(self) -> Iterable[str]:
        saved = self._saved_averages
        return [saved] if saved else average_rows(self._averages, self._channels, self.rate_hz)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `holter analyze`, making the folder if need be."""
        folder = Path(folder)
        with reporting_write_errors(folder, flag=None):
            folder.mkdir(parents=True, exist_ok=True)
            write_results(
                folder,
                self.rate_hz,
                beats=self._beats,
                spikes=self.spikes,
                episodes=self.episodes,
                reviewed=self.summary.get("reviewed", False),
            )
            replace_file(folder / layout.AVERAGES, self._average_rows())
            replace_file(folder / layout.BLOCKED_P, blocked_p_rows(self._blocked_p, self.rate_hz))
            replace_file(folder / layout.SUMMARY, [json.dumps(self.summary, indent=1), "\n"])


class _Unpacking:
    """The field `beats` may be given packed beats. They become records when a program first reads them."""

    def __get__(self, analysis: Analysis | None, owner: type) -> "Beats | _Unpacking":
        if analysis is None:
            return self
        vars(analysis)["beats"] = beats = np.asarray(analysis._beats)
        return beats

    def __set__(self, analysis: Analysis, beats: AnyBeats) -> None:
        vars(analysis)["beats"] = beats


Analysis.beats = _Unpacking()  # type: ignore[assignment]


def naming_input(analysis: Analysis, path: str | os.PathLike[str] | None) -> Analysis:
    summary = {"input": None if path is None else str(Path(path).resolve()), **analysis.summary}
    if path is None:
        summary["null_reasons"] = {"input": "the samples were not given by a path", **summary["null_reasons"]}
    return analysis._with(summary=summary)
