"""Labels a recording of any length in bounded memory, about four hours of beats at a time."""

import numpy as np
from numpy.typing import NDArray

from holter.analysis.cores import Runner, at_once, in_turn
from holter.analysis.labels.classify import label_beats, template_numbers
from holter.analysis.labels.templates import Shapes, shared_shapes
from holter.model.beats import (
    ABSENT,
    ATRIAL_WINDOW,
    AtrialWindows,
    Beats,
    BeatShapes,
    PipelineOutput,
    joined,
)
from holter.model.chunks import Growing
from holter.model.episodes import Episode
from holter.model.packed_beats import PackedBeats, Packer

CHUNK_BEATS = 16_384
MARGIN_BEATS = 512  # on each side of a chunk, so that its first and last beats have their neighbours


class ChunkedClassifier:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._waiting: list[tuple[Beats, BeatShapes]] = []
        self._waiting_beats = self._margin = 0
        self._vf: list[Episode] = []
        self._atrial = Growing(ATRIAL_WINDOW)
        self._labelled = Packer()
        self._in_af = [np.empty(0, np.bool_)]
        self._shapes: list[Shapes] = []

    @property
    def atrial(self) -> AtrialWindows:
        return self._atrial.copy()

    def add(self, output: PipelineOutput) -> None:
        self._vf += [episode for episode in output.episodes if episode.kind == "vf"]
        self._atrial.add(output.atrial)
        if output.beat_shapes:
            self._waiting.append((output.beats, output.beat_shapes))
            self._waiting_beats += len(output.beats)
        while self._waiting_beats >= self._margin + CHUNK_BEATS + MARGIN_BEATS:
            self._label(self._margin + CHUNK_BEATS, output.current, in_turn)

    def finish(self) -> tuple[PackedBeats, NDArray[np.bool_]]:
        """The beats with their labels and templates, and which of them are in atrial fibrillation."""
        if self._waiting:
            self._label(self._waiting_beats, (), at_once)  # the pipeline has left the cores
        beats = self._labelled.take()
        shapes = np.append(shared_shapes(self._shapes), 0)[beats["template"]]  # the last is for ABSENT
        beats["template"][:] = template_numbers(shapes, beats["label"])
        return beats, np.concatenate(self._in_af)

    def _label(self, stop: int, current: tuple[Episode, ...], run: Runner) -> None:
        beats = np.concatenate([b for b, _ in self._waiting])
        beat_shapes = joined([s for _, s in self._waiting])
        seen, rest = slice(stop + MARGIN_BEATS), slice(stop - MARGIN_BEATS, None)
        self._waiting = [(beats[rest].copy(), joined([beat_shapes.take(rest)]))]
        beats = beats[seen]
        in_af, shapes = label_beats(
            beats, beat_shapes.take(seen), (*self._vf, *current), self._rate_hz, self.atrial, run
        )
        if shapes:
            beats["template"] += sum(len(each.sizes) for each in self._shapes) * (beats["template"] != ABSENT)
            self._shapes.append(shapes)
        self._labelled.add(beats[self._margin : stop])
        self._in_af.append(in_af[self._margin : stop])
        self._waiting_beats, self._margin = len(self._waiting[0][0]), MARGIN_BEATS
