"""The study that a report is about, with what every section needs to describe it."""

from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from holter.analysis import hrv
from holter.analysis.episodes.during import Rhythms
from holter.analysis.hrv.intervals import Intervals, Mask
from holter.analysis.hrv.spectrum import Spectrum
from holter.analysis.study.edits.sign_off import worklist
from holter.analysis.study.study import Study
from holter.analysis.summary import time_parts
from holter.model import spans
from holter.model.episodes import Episode
from holter.model.findings import Finding
from holter.model.thresholds import Thresholds
from holter.report.traces import TraceReader
from holter.report.words import Timeline

if TYPE_CHECKING:
    from holter.report.drawing.fonts import Fonts


class _Variability(NamedTuple):
    figures: dict[str, Any]
    spectrum: Spectrum
    is_normal: Mask


class ReportContext:
    def __init__(self, study: Study) -> None:
        analysis = study.analysis
        self.study, self.summary, self.rate_hz = study, analysis.summary, analysis.rate_hz
        self.beat_samples = np.ascontiguousarray(study.beats["sample"])  # else each search would copy it
        self.limits = Thresholds(**analysis.summary["thresholds"])
        self.timeline, self.traces = Timeline(study), TraceReader(study)
        self.time_parts = time_parts(analysis.episodes, study.start, study.stop, analysis.rate_hz)
        self.findings = [Finding(**finding) for finding in analysis.summary["findings"]]
        tasks = worklist(analysis.summary, study.edits)
        self.confirmed = {task.kind for task in tasks if task.verdict == "confirmed"}  # kinds of finding
        self.rejected = {task.kind for task in tasks} - {finding.kind for finding in self.findings}
        self.strip_pages: dict[int, int] = {}  # by the finding's place; known once the pages are laid out
        self.rhythms = Rhythms(analysis.episodes)
        self.episodes: defaultdict[str, list[Episode]] = defaultdict(list)  # by kind, the longest first
        for episode in sorted(analysis.episodes, key=lambda episode: episode.start - episode.stop):
            self.episodes[episode.kind].append(episode)

    @cached_property
    def fonts(self) -> "Fonts":
        """Only drawing needs them."""
        from holter.report.drawing.fonts import Fonts

        return Fonts()

    @cached_property
    def variability(self) -> _Variability:
        """Without the intervals, which are too large to hold while the other sections are made."""
        measured = hrv.measure(self._intervals())
        return _Variability(measured.figures, measured.spectrum, ~np.isnan(measured.nn_ms))

    def with_intervals(self) -> hrv.Hrv:
        intervals, (figures, spectrum, is_normal) = self._intervals(), self.variability
        return hrv.Hrv(figures, intervals, np.where(is_normal, intervals.rr_ms, np.nan), spectrum)

    def _intervals(self) -> Intervals:
        return hrv.from_beats(self.study.beats, self.rate_hz, self.study.analysis.episodes)

    def length_s(self, episode: Episode) -> float:
        return (episode.stop - episode.start) / self.rate_hz

    def doing(self, sample: int) -> str:
        """Such as " (walking, upright)", or nothing."""
        words = self.study.sensors.doing(sample / self.rate_hz)
        return f" ({words})" if words else ""

    def total_s(self, kind: str) -> float:
        """Time in any episode of the kind, as those of different leads may overlap."""
        return (
            spans.covered(spans.merged(self.episodes[kind]), self.study.start, self.study.stop) / self.rate_hz
        )
