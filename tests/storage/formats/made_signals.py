"""Signals for the round trips through WFDB and ISHNE."""

import json
import shutil
import subprocess
from datetime import datetime

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from holter.model.beats import LABELS
from holter.model.episodes import Episode
from holter.model.stream import Channel
from holter.storage.signal import Signal

TEXTS = st.text(max_size=20).filter(lambda text: text.isprintable() and text == text.strip())
TRAPS = st.sampled_from(["## time resolution: 5", "[found af, 3 samples]", "(AFIB", '"]}'])


def of_counts(counts, channels=None, rate_hz=250, found=(), **more):
    counts = np.asarray(counts)
    channels = channels or [Channel(f"V{n + 1}", "mV", 200.0) for n in range(counts.shape[1])]
    more = {"format": "test", "samples": len(counts), "annotations": lambda: found} | more
    return Signal(lambda start, stop: counts[start:stop], rate_hz=rate_hz, channels=channels, **more)


@st.composite
def signals(draw, gains, zeros, most_leads):
    samples, leads = draw(st.integers(1, 3000)), draw(st.integers(1, most_leads))
    positions = st.integers(0, samples - 1)

    def episodes(*kinds):
        made = st.tuples(st.sampled_from(kinds), positions, st.sampled_from([0, 1, 2000]), TEXTS | TRAPS)
        drawn = draw(st.lists(made, max_size=4))
        return [Episode(kind, at, min(at + length, samples), text) for kind, at, length, text in drawn]

    beats = draw(st.dictionaries(positions, st.sampled_from(LABELS), max_size=8))
    units = st.sampled_from(["mV", "mV", "", "mmHg"])
    return of_counts(
        draw(arrays(np.int16, (samples, leads))),
        [Channel(f"lead {n}", draw(units), draw(gains), draw(zeros)) for n in range(leads)],
        found=[Episode("beat", at, at, label) for at, label in beats.items()] + episodes("af", "noise", "st"),
        events=episodes("marker", "gap", "lead_off"),
        measured_rate_hz=draw(st.none() | st.floats(245, 255)),
        start_time=draw(st.none() | st.datetimes(datetime(1970, 1, 1), datetime(2100, 1, 1))),
    )


def assert_same_annotations(back, signal):
    for name in ("events", "annotations"):
        assert sorted(map(repr, getattr(back, name))) == sorted(map(repr, getattr(signal, name)))
    assert (back.true_rate_hz, back.start_time) == (signal.true_rate_hz, signal.start_time)
    assert [(c.name, c.unit) for c in back.channels] == [(c.name, c.unit) for c in signal.channels]


def read_with_biosig(path):
    """The header as JSON, and the values."""
    if not shutil.which("save2gdf"):
        pytest.skip("needs save2gdf, from biosig-tools")
    header = subprocess.run(["save2gdf", "-JSON", path], capture_output=True, check=True).stdout
    subprocess.run(["save2gdf", "-CSV", path, path.with_suffix(".csv")], capture_output=True, check=True)
    values = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1, ndmin=2)
    return json.loads(header[header.index(b"{") :].decode("latin-1"), strict=False), values
