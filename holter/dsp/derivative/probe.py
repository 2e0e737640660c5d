"""Keeps what the derivative method reads and computes as it runs, for `holter explain`."""

import numpy as np

from holter.dsp.derivative.qrs import QrsRules
from holter.model.stream import Floats


class Probe(QrsRules):
    """Gives what the rules give. Each list holds blocks that follow each other from the stream's start."""

    def __init__(self) -> None:
        self.filtered: list[Floats] = []  # (leads, smooth samples), in counts
        self.slopes: list[Floats] = []  # (leads, slopes), in units of each lead's QRS slope
        self.contest: list[Floats] = []  # (2, frames): the strength and its threshold
        self.shares: list[Floats] = []  # (leads, frames)

    def __call__(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        qrs, noise, shares = super().__call__(slopes)
        self.slopes.append(slopes[:, self.before : -self.after].copy())
        self.contest.append(np.stack(self.strengths_and_thresholds(slopes)))
        self.shares.append(shares)
        return qrs, noise, shares
