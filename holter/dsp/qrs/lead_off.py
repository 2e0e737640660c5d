"""Finds the stretches in which a lead is flat: unplugged, at the converter's rail, or lost alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SHORTEST_HOPS = 4  # 2 s: a noise-free simulator is flat for less between its slowest beats


class FlatSpan(NamedTuple):
    start_hop: int
    stop_hop: int
    leads: tuple[int, ...]


class FlatLeadFinder:
    def __init__(self, leads: int) -> None:
        self._since: dict[int, int] = {}
        self._leads = leads
        self._hop = 0

    @property
    def current(self) -> list[FlatSpan]:
        return _grouped([(start, self._hop, lead) for lead, start in self._since.items()], self._leads)

    def push(self, flat: NDArray[np.bool_], in_gap: NDArray[np.bool_]) -> list[FlatSpan]:
        """`flat` is (leads, hops). A gap is an episode of its own, and ends these."""
        first, self._hop = self._hop, self._hop + len(in_gap)
        if not self._since and not flat.any():
            return []
        flat = np.vstack([flat, flat.all(axis=0)])  # a last row for all, as they may come off one by one
        was_flat = np.array([[lead in self._since] for lead in range(len(flat))])
        changes = np.diff(flat & ~in_gap, prepend=was_flat)
        ended: list[tuple[int, int, int]] = []
        for hop, lead in np.argwhere(changes.T).tolist():
            if lead in self._since:
                ended.append((self._since.pop(lead), first + hop, lead))
            else:
                self._since[lead] = first + hop
        return _grouped(ended, self._leads)


def _grouped(ended: Sequence[tuple[int, int, int]], count: int) -> list[FlatSpan]:
    leads: dict[tuple[int, int], list[int]] = {}
    for start, stop, lead in ended:
        if stop - start >= SHORTEST_HOPS:
            leads.setdefault((start, stop), []).append(lead)
    return [
        FlatSpan(*span, tuple(range(count) if count in group else group)) for span, group in leads.items()
    ]
