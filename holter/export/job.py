"""Puts together what an export holds, and writes it."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from holter.analysis.result import Analysis
from holter.analysis.run import analyze_signal
from holter.analysis.study.clock import exported_start
from holter.analysis.study.edits.lookup import find_reviews, may_have_edits
from holter.analysis.study.identity import open_input
from holter.analysis.study.study import analysis_as_it_stands, notes_of
from holter.errors import UsageError
from holter.export.destination import Destination
from holter.export.resampling import resampled
from holter.model import spans
from holter.model.beats import ABSENT, BEAT, PACE_POINTS, WAVE_POINTS, Beats
from holter.model.channels import may_be_ecg
from holter.model.chunks import chunks
from holter.model.episodes import Episode, is_unreadable
from holter.model.packed_beats import AnyBeats, beats_between
from holter.model.stream import LOWEST_RATE_HZ, Counts
from holter.storage.marks import Marks
from holter.storage.parts import moved, moved_marks, part, whole_frames
from holter.storage.recording.streams.channels import without_streams
from holter.storage.selection import Selection, sample_range
from holter.storage.signal import Signal, Values, derived, marks_of, stored_samples
from holter.version import __version__

Progress = Callable[[float], None]

_log = logging.getLogger(__name__)


class Export:
    """`signal` has the chosen leads. Without a `path`, it has no stored results and no edits."""

    def __init__(self, path: Path | None, signal: Signal, selection: Selection, rate_hz: int | None) -> None:
        self.input = signal
        self._path, self._selection, self._rate_hz = path, selection, rate_hz
        self._span = whole_frames(self.input, *sample_range(self.input, selection.start_s, selection.end_s))
        self._whole = self.input
        self._beats: AnyBeats | None = None
        self._beats_ratio = 1.0  # the ECG leads may have a rate of their own
        self._prepared()  # refuses a wrong rate before the analysis

    def choose_marks(
        self, destination: Destination, beats: str | None, results: Path | None, progress: Progress
    ) -> None:
        if destination.format.holds_beats:
            self._choose_beats(beats, results, progress)
        elif beats in (None, "found"):
            self._add_notes(results)

    def _choose_beats(self, source: str | None, results: Path | None, progress: Progress) -> None:
        """`source` is "found", "file" or "none". Without one, beats are found if there may be an ECG."""
        signal = self.input
        if source is None:
            has_ecg = any(map(may_be_ecg, signal.channels)) and signal.rate_hz >= LOWEST_RATE_HZ
            source = "found" if has_ecg else "file"
        elif source == "file" and not signal.annotations:
            raise UsageError(f"{self._path or 'this signal'} comes with no beats; leave out --beats file")
        if source == "none":
            self._whole = derived(signal, annotations=tuple)
        elif source == "found":
            self._find_beats(results, progress)

    def _add_notes(self, results: Path | None) -> None:
        """For a format that holds markers, and no beats."""
        if self._path and may_have_edits(self._path, results):
            source = open_input(self._path, self._selection)
            for review in find_reviews(source, self.input.rate_hz, [results]):
                events = self._with_notes(notes_of(list(review.edits.values())), 1)
                self._whole = derived(self.input, events=events)

    def write(self, destination: Destination, progress: Progress) -> dict[str, Any]:
        if destination.format_name == "ishne" and self._selection.leads is None:  # it holds only ECG leads
            self._whole = without_streams(self._whole)
        signal = derived(self._prepared(), start_time=exported_start(self._path, self.input, self._span[0]))
        beats = marks_of(signal).beat_count if destination.format.holds_beats else 0
        is_analysed = self._beats is not None
        if self._selection.is_delineator_given and not is_analysed:
            _log.warning("no beats are looked for in this export, so --delineator is ignored")
        with destination.staged() as path:
            destination.format.write(
                with_progress(signal, progress),
                path,
                beats_by=f"Holter {__version__}" if is_analysed else "",  # or they would pass for a reference
                waves=self._waves(signal) if beats or is_analysed else None,
            )
        return {
            "format": destination.format_name,
            "files": [str(file) for file in destination.written],
            "leads": [channel.name for channel in signal.channels],
            "rate_hz": signal.true_rate_hz,
            "samples": signal.samples,
            "duration_s": signal.duration_s,
            "beats": beats,
        }

    def _find_beats(self, results: Path | None, progress: Progress) -> None:
        signal = self.input
        if self._path:
            analysis, written = analysis_as_it_stands(self._path, self._selection, results, progress)
        else:
            span, delineator = (self._selection.start_s, self._selection.end_s), self._selection.delineator
            analysis, written = analyze_signal(signal, *span, progress, delineator=delineator), []
        self._beats = beats = analysis._beats
        self._beats_ratio = ratio = signal.true_rate_hz / analysis.rate_hz
        found = Marks([*analysis.episodes, *_false_intervals(analysis)], beats["sample"], beats["label"])
        found, known = moved_marks(found, 0, ratio, signal.samples), set(signal.events)
        episodes = [e for e in found.episodes if e.kind not in ("marker", "gap") and e not in known]
        marks = replace(found, episodes=sorted(episodes, key=lambda episode: episode.start))
        events = self._with_notes({note["sample"]: note["text"] for note in written}, ratio)
        self._whole = derived(signal, events=events, annotations=lambda: marks)

    def _with_notes(self, texts: dict[int, str], ratio: float) -> list[Episode]:
        diary = [Episode("marker", at, at, text) for at, text in texts.items()]
        notes = {note.start: note for note in moved(diary, 0, ratio, self.input.samples)}
        events = [e for e in self.input.events if e.kind != "marker" or e.start not in notes]
        return sorted([*events, *notes.values()], key=lambda event: event.start)

    def _prepared(self) -> Signal:
        signal = part(self._whole, *self._span)
        return signal if self._rate_hz is None else resampled(signal, self._rate_hz)

    def _waves(self, signal: Signal) -> Iterator[Beats]:
        if self._beats is None:  # the input's own marks give no more than a place
            marked = [sample for sample, _ in marks_of(signal).beats()]
            for rows in chunks(len(marked)):
                beats = np.full(len(marked[rows]), ABSENT, BEAT)
                beats["r"] = marked[rows]
                yield beats
            return
        (start, stop), ratio = self._span, signal.true_rate_hz / self.input.true_rate_hz
        for rows in chunks(len(self._beats)):
            beats = _moved_beats(np.asarray(self._beats[rows]), 0, self._beats_ratio, self.input.samples)
            yield _moved_beats(beats_between(beats, start, stop), start, ratio, signal.samples)


def with_progress(signal: Signal, progress: Progress) -> Signal:
    def fetch(start: int, stop: int) -> Counts | Values:
        progress(start / signal.samples)
        return stored_samples(signal, start, stop)

    return derived(signal, fetch)


def _false_intervals(analysis: Analysis) -> list[Episode]:
    """A rejected pause is no interval, which a file of annotations can say only by a mark of noise."""
    samples = analysis._beats["sample"]
    breaks = spans.merged(e for e in analysis.episodes if is_unreadable(e) or e.kind == "vf")
    is_false = (analysis._beats["rr_samples"] == ABSENT) & ~spans.touched(breaks, samples)
    middles = (samples[:-1][is_false[1:]] + samples[1:][is_false[1:]]) // 2
    return [Episode("noise", at, at + 1, "no interval") for at in middles.tolist()]


def _moved_beats(beats: Beats, origin: int, ratio: float, samples: int) -> Beats:
    """A wave that falls outside is absent."""
    beats = beats.copy()
    for point in (*WAVE_POINTS, *PACE_POINTS):
        at = np.rint((beats[point] - origin) * ratio)
        beats[point] = np.where((beats[point] == ABSENT) | (at < 0) | (at >= samples), ABSENT, at)
    beats["sample"] = np.rint((beats["sample"] - origin) * ratio).clip(0, samples - 1)
    return beats
