"""The analysis of a run in progress. It may begin late, and begins afresh after a failure."""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from holter.model.beats import PipelineOutput, shifted
from holter.model.episodes import Episode
from holter.model.stream import Block
from holter.model.thresholds import DERIVATIVE, NETWORK, Thresholds
from holter.recorder.guard import FaultGuard, KernelLoader
from holter.sources.base import Source, true_rate_hz

if TYPE_CHECKING:  # they bring in the compiler, which the first samples do not wait for
    from holter.analysis.live import LiveRhythm
    from holter.dsp.pipeline import Pipeline

CATCH_UP_S = 10.0  # of signal at once, which leaves the loop time to store
NOT_ANALYSED = "the analysis failed"
HELD_BACK_S = {NETWORK: 3.0, DERIVATIVE: 4.0}  # the beats that a failed pipeline takes with it


class LiveAnalysis:
    def __init__(
        self,
        source: Source,
        kernels: KernelLoader,
        *,
        filtered: bool,
        thresholds: Thresholds | None,
        delineator: str = NETWORK,
    ) -> None:
        """With `thresholds`, beats are labelled and the rhythm is watched."""
        self._source, self._info, self._kernels = source, source.info, kernels
        self._filtered, self._thresholds, self._delineator = filtered, thresholds, delineator
        self._rhythm: LiveRhythm | None = None
        self._guard = FaultGuard("the analysis")
        self._waiting: deque[Block] = deque()
        self._pipeline: Pipeline | None = None
        self._origin = self._next_sample = 0
        self._failed_at: int | None = None
        self._skipped: list[Episode] = []

    def skip(self, episode: Episode) -> None:
        """Find nothing in a stretch that is yet to be pushed."""
        self._skipped.append(episode)
        if self._pipeline:
            self._pipeline.skip(episode.start - self._origin, episode.stop - self._origin)

    def push(self, block: Block) -> Iterator[PipelineOutput]:
        self._waiting.append(block)
        if self._kernels.ready:
            yield from self._advance(self._oldest())

    def finish(self) -> Iterator[PipelineOutput]:
        self._kernels.wait()
        while self._waiting:
            yield from self._advance(self._oldest())
        if self._pipeline:
            yield from self._advance(None)
        yield from self._end_failure(self._next_sample)

    def _oldest(self) -> Block:
        """Joined, as a hundred small pushes would keep a slow machine's loop from its other work."""
        blocks = [self._waiting.popleft()]
        while self._waiting and self._waiting[0].start < blocks[0].start + CATCH_UP_S * self._info.rate_hz:
            blocks.append(self._waiting.popleft())
        return Block(blocks[0].start, np.concatenate([b.counts for b in blocks])) if blocks[1:] else blocks[0]

    def _advance(self, block: Block | None) -> Iterator[PipelineOutput]:
        try:
            if block and not self._pipeline and self._guard.may_try:
                self._begin(block.start)
            if self._pipeline:
                output = self._pipeline.push(block.counts) if block else self._pipeline.finish()
                output = shifted(output, self._origin, self._info.rate_hz)
                if self._rhythm and not output.only_filtered:
                    output = self._rhythm.push(output, true_rate_hz(self._source))
                yield from self._end_failure(self._origin)
                yield output
        except Exception as error:
            self._guard.report(error)
            if self._failed_at is None:
                held_back = round(HELD_BACK_S[self._delineator] * self._info.rate_hz)
                self._failed_at = max(self._origin, self._next_sample - held_back)
            self._pipeline = None
        self._next_sample = block.stop if block else self._next_sample

    def _begin(self, sample: int) -> None:
        self._next_sample = self._origin = sample
        from holter.analysis.live import LiveRhythm
        from holter.dsp.pipeline import Pipeline

        self._rhythm = LiveRhythm(self._thresholds) if self._thresholds else None
        self._pipeline = Pipeline(
            self._info,
            self._filtered,
            with_shapes=self._thresholds is not None,
            delineator=self._delineator,
            frugal=True,
        )
        for episode in self._skipped:
            self._pipeline.skip(episode.start - sample, episode.stop - sample)

    def _end_failure(self, sample: int) -> Iterator[PipelineOutput]:
        """Unmarked, the beats that are missing would pass for a pause."""
        if self._failed_at is not None:
            episode, self._failed_at = Episode("noise", self._failed_at, sample, NOT_ANALYSED), None
            yield PipelineOutput(0, np.empty((0, len(self._info.channels)), np.float32), episodes=(episode,))
