import numpy as np
import pytest

from holter.model.stream import Channel, StreamInfo
from holter.storage.recording.writer import new_recording

LEADS = (Channel("I", "mV", 81.92), Channel("II", "mV", 200.0, 1024))


@pytest.fixture(scope="session")
def new_writer(tmp_path_factory):
    """At the default 1 Hz a segment has 300 samples, so rotation comes quickly."""

    def make(rate_hz=1, channels=LEADS, parent=None, raw=True, analysis=True):
        parent = parent or tmp_path_factory.mktemp("recordings")
        info = StreamInfo(rate_hz, channels)
        return new_recording(parent, info, settings={"output": parent}, raw=raw, analysis=analysis)

    return make


@pytest.fixture(scope="session")
def noise():
    def make(samples, channels=2, bits=16):
        limit = 2 ** (bits - 1)
        counts = np.random.default_rng(samples).integers(1 - limit, limit, (samples, channels))
        return counts.astype(np.int16) if bits <= 16 else counts

    return make
