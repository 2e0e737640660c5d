"""Stretches of time, as rows of (start, stop) in sample numbers."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from holter.model.chunks import by_chunks
from holter.model.episodes import Episode

Spans = NDArray[np.int64]


def merged(episodes: Iterable[Episode]) -> Spans:
    return as_spans((episode.start, episode.stop) for episode in episodes)


def covered(spans: Spans, start: int, stop: int) -> int:
    edges = spans.ravel()
    near = spans[edges.searchsorted(start) // 2 : (edges.searchsorted(stop) + 1) // 2].tolist()
    return int(sum(max(min(last, stop) - max(first, start), 0) for first, last in near))


def outside(spans: Spans, start: int, stop: int) -> list[tuple[int, int]]:
    """What the spans leave of the stretch from `start` to `stop`."""
    near = spans[np.searchsorted(spans[:, 1], start, "right") : np.searchsorted(spans[:, 0], stop)]
    edges = [start, *near.ravel().tolist(), stop]
    return [(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True) if first < last]


def runs(
    flags: NDArray[np.bool_], broken_after: NDArray[np.bool_] | np.bool_ = np.False_
) -> list[tuple[int, int]]:
    """The first index of each unbroken run of true flags, and the one after its last."""
    joined = flags[:-1] & flags[1:] & ~broken_after
    firsts, lasts = flags & ~np.append(False, joined), flags & ~np.append(joined, False)
    return list(zip(np.flatnonzero(firsts).tolist(), (np.flatnonzero(lasts) + 1).tolist(), strict=True))


def inside(spans: Spans, samples: NDArray[np.int64]) -> NDArray[np.bool_]:
    edges = spans.ravel()
    return by_chunks(lambda rows: edges.searchsorted(samples[rows], "right") % 2 == 1, len(samples))


def touched(spans: Spans, times: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Whether each time, or the interval since the one before, reaches into a span."""
    sides = np.searchsorted(spans.ravel(), times, "right").astype(np.int32)
    return np.asarray((sides % 2 == 1) | (np.diff(sides, prepend=sides[:1]) > 0))


def union(*groups: Spans) -> Spans:
    return as_spans(np.concatenate(groups).tolist())


def without(spans: Spans, others: Spans) -> Spans:
    return as_spans(part for start, stop in spans.tolist() for part in outside(others, start, stop))


def as_spans(pairs: Iterable[Sequence[int]]) -> Spans:
    """In order, and without overlap."""
    spans: list[list[int]] = []
    for start, stop in sorted(map(tuple, pairs)):
        if spans and start <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], stop)
        else:
            spans.append([start, stop])
    return np.array(spans, np.int64).reshape(-1, 2)
