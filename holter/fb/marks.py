"""The points marked on the trace: waves, pacing spikes and the wearer's events."""

import numpy as np
from numpy.typing import NDArray

from holter.fb.history import HISTORY_S
from holter.fb.palette import Ink
from holter.model.beats import ABSENT, PipelineOutput

STYLES = (("P", Ink.CYAN), ("QRS", Ink.WHITE), ("T", Ink.VIOLET), ("PACE", Ink.YELLOW), ("EVENT", Ink.AMBER))
P, QRS, T, PACE, EVENT = range(len(STYLES))

Marks = NDArray[np.float64]  # rows of (time in seconds, kind)


def marks_at(points: list[tuple[int, int]], rate_hz: float) -> Marks:
    """From pairs of (sample, kind)."""
    return np.array([(sample / rate_hz, kind) for sample, kind in points if sample != ABSENT]).reshape(-1, 2)


def marks_in(output: PipelineOutput, rate_hz: float) -> Marks:
    beats = output.beats
    samples = {P: beats["p"], QRS: beats["sample"], T: beats["t"], PACE: output.spikes["pace"]}
    return marks_at([(sample, kind) for kind, found in samples.items() for sample in found.tolist()], rate_hz)


def merged(old: Marks, new: Marks) -> Marks:
    """Both in order of time, less those too old ever to be shown again."""
    marks = np.concatenate((old, new))
    marks = marks[marks[:, 0] > marks[:, 0].max() - HISTORY_S]
    ordered: Marks = marks[np.lexsort(marks.T[::-1])]
    return ordered
