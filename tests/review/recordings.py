"""Three minutes with three single ventricular beats, a run of five, and a pause."""

import functools

import numpy as np

from holter.dsp.pipeline import Pipeline
from holter.model.stream import Block, Channel, StreamInfo
from holter.storage.recording.writer import new_recording
from tests.analysis.patient import RATE_HZ, early, signal, sinus

CHANNELS = (Channel("II", "mV", 1000), Channel("=V5 <b>ü</b>", "mV", 1000))
BEATS = [*(sinus(30) + early("V")) * 3, *sinus(30), *early("V", 5, 0.4), *sinus(40), ("N", 3), *sinus(40)]
VENTRICULAR = 8


@functools.cache
def patient_block():
    return Block(0, np.rint(1000 * signal(BEATS)[0]).astype(np.int16))


def new_writer(parent, rate_hz=RATE_HZ, channels=CHANNELS, **settings):
    return new_recording(parent, StreamInfo(rate_hz, channels), settings=settings, raw=True, analysis=True)


def contents(folder, but=()):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(but)}


class Recorder:
    """A recording in progress, which grows only when it is told to."""

    def __init__(self, parent):
        self.writer, self.beats = new_writer(parent), []
        self.folder, self._pipeline = self.writer.folder, Pipeline(self.writer.manifest.info)

    def record(self, seconds):
        start = self.writer.samples
        block = Block(start, patient_block().counts[start : start + seconds * RATE_HZ])
        self.writer.write(block)
        self.writer.add_pipeline_output(findings := self._pipeline.push(block.counts))
        self.writer.sync(None)
        self.beats += findings.beats["sample"].tolist()
