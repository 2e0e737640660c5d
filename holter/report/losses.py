"""Counts the instants at which any lead is lost. The `gap` episodes leave out the shortest."""

import contextlib

import numpy as np

from holter.analysis.study.study import Study
from holter.errors import HolterError
from holter.model.stream import LOST
from holter.storage.recording.manifest import read_manifest
from holter.storage.recording.reader import StoredSegments

_BLOCK_SAMPLES = 1 << 17


def lost_samples(study: Study) -> int:
    signal = study.signal
    if signal.format == "holter" and (study.start, study.stop) == (0, signal.samples):
        with contextlib.suppress(HolterError, OSError):  # the recorder's own count saves reading a day
            manifest = read_manifest(study.folder)
            same = (manifest.samples, len(manifest.info.channels)) == (signal.samples, len(signal.channels))
            if same and manifest.complete and not StoredSegments(study.folder, manifest).missing_samples:
                return manifest.lost_samples
    total = 0
    for start in range(study.start, study.stop, _BLOCK_SAMPLES):
        counts = signal.counts(start, min(start + _BLOCK_SAMPLES, study.stop))
        if counts.min() == LOST:
            total += int(np.count_nonzero((counts == LOST).any(axis=1)))
    return total
