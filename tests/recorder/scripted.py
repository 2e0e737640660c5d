"""A live source that a test steers, and a run of it."""

import json

from holter.model.stream import Block
from holter.recorder.session import Session
from holter.recorder.settings import Settings
from holter.recorder.signals import StopRequest
from holter.sources.demo.source import DemoSource
from holter.storage.reader import open_signal

SAMPLES = DemoSource(500, 2).read(20_000).counts


class ScriptedSource:
    """Live. Each step of the script is a count of samples that have come, or something to call."""

    live = True
    measured_rate_hz = 505.0
    info = DemoSource(500, 2).info

    def __init__(self, *script, counts=SAMPLES):
        self.script, self.counts = list(script), counts
        self.position = self.arrived = 0
        self.running = False

    def start(self):
        self.running = True

    def read(self, max_samples):
        step = self.script.pop(0) if self.script else 0
        self.arrived += (step() or 0) if callable(step) else step
        block = Block(self.position, self.counts[self.position : self.arrived][:max_samples])
        self.position = block.stop
        return block

    def close(self):
        self.running = False


def run(source, folder, stop=None, **settings):
    return Session(
        source, Settings(output=folder, **{"raw": True, **settings}), stop or StopRequest(), None
    ).run()


def saved(parent):
    (folder,) = parent.iterdir()
    return open_signal(folder).counts(), json.loads((folder / "recording.json").read_text())["complete"]
