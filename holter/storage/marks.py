"""A signal's annotations on their way into a file. An Episode for each beat of 14 days would take 300 MB."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter, itemgetter

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import NO_SAMPLES, Samples
from holter.model.chunks import chunks
from holter.model.episodes import Episode

_START = attrgetter("start")


@dataclass(frozen=True, eq=False)
class Marks:
    """The beats that Holter found are `samples` and `labels`. Those of a file are among `episodes`."""

    episodes: Sequence[Episode]
    samples: Samples = field(default_factory=NO_SAMPLES.copy)
    labels: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, "U1"))

    def __iter__(self) -> Iterator[Episode]:
        beats = (Episode("beat", sample, sample, label) for sample, label in self._found())
        return iter(heapq.merge(beats, self.episodes, key=_START))

    def __len__(self) -> int:
        return len(self.samples) + len(self.episodes)

    @property
    def beat_count(self) -> int:
        return len(self) - len(self.others)

    @property
    def others(self) -> list[Episode]:
        return [each for each in self.episodes if each.kind != "beat"]

    def beats(self) -> Iterator[tuple[int, str]]:
        """Each one's sample and label, in order."""
        own = sorted(((e.start, e.detail) for e in self.episodes if e.kind == "beat"), key=itemgetter(0))
        return iter(heapq.merge(self._found(), own, key=itemgetter(0)))

    def _found(self) -> Iterator[tuple[int, str]]:
        for rows in chunks(len(self.samples)):
            yield from zip(self.samples[rows].tolist(), self.labels[rows].tolist(), strict=True)
