"""Finds events in the channels that hold codes and no signal: markers, and the device's lead-off flags."""

import logging
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from holter.model.episodes import DEVICE_ALL_LEADS, Episode

MAX_CHANGES = 200_000  # more is a signal or a counter
SETTLED_S = 30  # a lead that holds this long while most are off is worth reading
FLICKER_S = 2  # contact for less than this is none

_log = logging.getLogger(__name__)


class CodeFinder:
    """Takes one channel's values in consecutive blocks, and keeps only where they change. NaN counts as 0."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._starts: list[int] = []
        self._codes: list[int] = []
        self._samples = 0
        self._holds_codes = True

    def feed(self, block: ArrayLike) -> None:
        values = np.nan_to_num(np.asarray(block, np.float64), posinf=0, neginf=0)
        if not self._holds_codes or not len(values):
            return
        codes = np.rint(values).clip(-(2.0**53), 2.0**53)
        changes = np.flatnonzero(np.diff(codes, prepend=self._codes[-1] if self._codes else np.nan))
        # The tolerance is for formats that store a code through a rounded scale.
        if len(self._starts) + len(changes) > MAX_CHANGES or (np.abs(values - codes) > 0.05).any():
            message = "channel %r gives no events: it is not whole codes that change at most %d times"
            _log.warning(message, self._name, MAX_CHANGES)
            self._holds_codes, self._starts, self._codes = False, [], []
            return
        self._starts += (changes + self._samples).tolist()
        self._codes += codes[changes].astype(np.int64).tolist()
        self._samples += len(values)

    def markers(self, *, idle_bits: bool = False) -> list[Episode]:
        """One at each change to a code other than 0. `idle_bits` drops the bits that are set throughout."""
        idle = int(np.bitwise_and.reduce(self._codes)) if idle_bits and self._codes else 0
        return [Episode("marker", at, at, str(code & ~idle)) for at, _, code in self._runs() if code & ~idle]

    def lead_off(self, rate_hz: float, ecg_leads: int) -> list[Episode]:
        """The code has a bit for each lead that is off. Which bit is which lead, a file does not say.

        Nothing can be read while all are off, nor during the short spells with most of them off that
        come as electrodes are put on or pulled away. Other codes only inform.
        """
        leads = max(ecg_leads, max(self._codes, default=0).bit_length())
        unreadable: list[Episode] = []
        partial: list[Episode] = []
        for start, stop, code in self._runs():
            off = code.bit_count()
            if off and (off >= leads or (2 * off > leads and stop - start < SETTLED_S * rate_hz)):
                if unreadable and start - unreadable[-1].stop < FLICKER_S * rate_hz:
                    start = unreadable.pop().start
                    while partial and partial[-1].start > start:
                        partial.pop()
                unreadable.append(Episode("lead_off", start, stop, DEVICE_ALL_LEADS))
            elif off:
                partial.append(Episode("lead_off", start, stop, f"device: code {code}"))
        return sorted(unreadable + partial, key=lambda episode: episode.start)

    def _runs(self) -> Iterator[tuple[int, int, int]]:
        return zip(self._starts, [*self._starts[1:], self._samples], self._codes, strict=False)
