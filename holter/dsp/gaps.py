"""Finds the stretches in which every channel is lost. Needs no compiled kernel."""

import numpy as np

from holter.model.episodes import Episode
from holter.model.stream import LOST, Counts

_BRIDGE_S = 0.012
_BRIDGE_SAMPLES = 4  # at 125 Hz even one lost sample is 8 ms


def longest_bridge(rate_hz: float) -> int:
    """The most lost samples in a row that analysis interpolates across. More are a gap."""
    return max(_BRIDGE_SAMPLES, int(_BRIDGE_S * rate_hz))


class GapFinder:
    def __init__(self, rate_hz: float, first_sample: int = 0) -> None:
        self._longest_bridge = longest_bridge(rate_hz)
        self._position = first_sample
        self._open_since: int | None = None

    @property
    def current(self) -> list[Episode]:
        since = self._open_since
        if since is None or self._position - since <= self._longest_bridge:
            return []
        return [Episode("gap", since, self._position)]

    def push(self, counts: Counts) -> list[Episode]:
        """The gaps that ended in this block."""
        start = self._position
        self._position += len(counts)
        may_go_on = self._open_since is not None or (len(counts) and counts[-1, 0] == LOST)
        if not may_go_on and LOST not in counts[:: self._longest_bridge + 1, 0]:  # a gap would hold one
            return []
        lost = counts[:, 0] == LOST
        if not may_go_on and np.count_nonzero(lost) <= self._longest_bridge:
            return []
        lost[lost] = (counts[lost] == LOST).all(axis=1)
        edges = start + np.flatnonzero(np.diff(lost, prepend=self._open_since is not None))
        if self._open_since is not None:
            edges = np.insert(edges, 0, self._open_since)
        self._open_since = int(edges[-1]) if len(edges) % 2 else None
        runs = edges[: len(edges) // 2 * 2].reshape(-1, 2)
        return [Episode("gap", *run) for run in runs[np.diff(runs)[:, 0] > self._longest_bridge].tolist()]

    def finish(self) -> list[Episode]:
        gaps, self._open_since = self.current, None
        return gaps
