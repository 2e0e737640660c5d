from datetime import datetime

import numpy as np
import pytest

from holter.model.episodes import Episode
from holter.model.stream import Channel
from holter.storage import signal
from holter.storage.parts import part, whole_frames
from holter.storage.signal import Signal

PER_FRAME = (6, 4, 3)


@pytest.fixture
def mixed():
    """Each value is its own sample's number."""
    held = (np.arange(600)[:, None] * PER_FRAME // 6).astype(np.int16)
    return Signal(
        lambda start, stop: held[start:stop],
        format="edf",
        rate_hz=60,
        channels=[Channel(name, "mV", 1) for name in "abc"],
        samples=600,
        per_frame=PER_FRAME,
        events=[Episode("marker", 59, 59), Episode("marker", 120, 120), Episode("gap", 170, 300)],
        start_time=datetime(2020, 1, 2),
    )


def test_slower_channels_have_their_own_samples_and_rate_when_chosen(mixed):
    slower = mixed.select("c,b")
    assert (slower.rate_hz, slower.channel_rates_hz, slower.samples) == (40, (30, 40), 400)
    assert slower.counts(5, 400)[:, 1].tolist() == list(range(5, 400))
    assert slower.select("c").counts()[:, 0].tolist() == list(range(300))
    assert slower.events[1].start == 80


def test_a_part_begins_with_a_sample_of_every_channel(mixed):
    cut = part(mixed, *whole_frames(mixed, 63, 178))
    assert (cut.samples, cut.start_time) == (120, datetime(2020, 1, 2, 0, 0, 1))
    assert cut.select("b").counts()[:, 0].tolist() == list(range(40, 120))
    assert cut.events == (Episode("marker", 60, 60), Episode("gap", 110, 120))


def test_a_slow_channel_is_fetched_in_pieces_of_either_type(mixed, monkeypatch):
    monkeypatch.setattr(signal, "BLOCK_VALUES", 90)
    asked = []

    def fetch(start, stop):
        asked.append(stop - start)
        return (mixed.counts if len(asked) % 2 else mixed.read)(start, stop)

    assert signal.derived(mixed, fetch).select("c").read()[:, 0].tolist() == list(range(300))
    assert max(asked) <= 30
