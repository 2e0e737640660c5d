import csv

import numpy as np
import pytest

import holter
from holter.model.episodes import DEVICE_ALL_LEADS, Episode
from holter.sources.replay import ReplaySource
from holter.storage.formats.array import from_array
from holter.storage.signal import derived
from tests.analysis import patient
from tests.recorder.scripted import run

EVENTS = (Episode("lead_off", 2500, 6000, DEVICE_ALL_LEADS), Episode("marker", 7000, 7000, "stairs"))


@pytest.fixture
def beating_while_off():
    values, times_s = patient.signal(patient.sinus(45))
    return derived(from_array(values, patient.RATE_HZ, "mV"), events=EVENTS), times_s


@pytest.mark.parametrize("start_s", [0, 4])
def test_nothing_is_found_while_the_device_says_that_its_leads_are_off(beating_while_off, start_s):
    signal, times_s = beating_while_off
    analysis = holter.analyze(signal, start_s=start_s)
    expected_s = times_s[(times_s > start_s) & ((times_s < 10) | (times_s > 24))]
    np.testing.assert_allclose(analysis.beats["sample"] / patient.RATE_HZ, expected_s, atol=0.02)
    assert analysis.episodes == EVENTS
    assert analysis.summary["analyzed_s"] == pytest.approx(signal.duration_s - start_s - 14)


def test_the_recorder_agrees_and_keeps_the_samples_and_the_events(beating_while_off, tmp_path):
    signal, _ = beating_while_off
    run(ReplaySource(signal), tmp_path, analysis=True)
    (folder,) = tmp_path.iterdir()
    assert holter.read(folder).events == EVENTS
    np.testing.assert_array_equal(holter.read(folder).counts(), signal.counts())
    beats = [int(row["sample"]) for row in csv.DictReader((folder / "beats.csv").read_text().splitlines())]
    assert beats == holter.analyze(signal).beats["sample"].tolist()
