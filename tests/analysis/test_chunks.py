"""A long recording is worked on by chunks, and with its beats packed. Neither may show in the results."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import holter
from bench.fortnight import eventful_segment
from bench.scale import linked_recording
from bench.signals import in_memory
from holter.analysis import hrv
from holter.analysis.hrv import spectrum
from holter.analysis.hrv.intervals import from_rr
from holter.analysis.result import Analysis
from holter.analysis.run import detect, summarise
from holter.analysis.study.cache import read_detection, write_detection
from holter.cli.main import main
from holter.model import chunks
from holter.model.beats import BEAT
from holter.model.thresholds import DEFAULTS
from holter.review.session import ReviewSession
from holter.review.state import state_json
from holter.storage.selection import Selection


@pytest.fixture(scope="module")
def segment():
    return eventful_segment()


@pytest.fixture(scope="module")
def detection(segment):
    return detect(in_memory(*segment), None, None, None)


def test_the_size_of_a_chunk_changes_no_result(segment, detection, monkeypatch):
    def results(found):
        analysis = summarise(found, in_memory(*segment), DEFAULTS)
        figures = hrv.measure(hrv.from_beats(analysis.beats, analysis.rate_hz, analysis.episodes)).figures
        return analysis.summary, analysis.episodes, analysis._blocked_p.tolist(), figures

    expected = results(detection)
    assert {"af", "av_block_2", "pause"} <= {episode.kind for episode in expected[1]}
    monkeypatch.setattr(chunks, "ROWS", 7)
    assert results(detection) == expected


def test_a_long_runs_spectrum_is_the_same_in_pieces(monkeypatch):
    chance = np.random.default_rng(0)
    rr_ms = np.where(chance.random(4000) < 0.02, np.nan, chance.normal(800, 30, 4000))
    end_s = from_rr(rr_ms).end_s
    whole = spectrum.welch(end_s, rr_ms).density_ms2_per_hz
    monkeypatch.setattr(spectrum, "_WINDOWS_AT_ONCE", 3)
    np.testing.assert_allclose(spectrum.welch(end_s, rr_ms).density_ms2_per_hz, whole, rtol=1e-12)


def test_stored_beats_are_plain_records_whoever_wrote_them(detection, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "ROWS", 100)
    write_detection(path := tmp_path / "stored.npz", detection)
    with np.load(path) as stored:
        arrays = dict(stored)
    assert np.array_equal(arrays["beats"], np.asarray(detection.beats))
    np.savez(path, **arrays)
    assert np.array_equal(np.asarray(read_detection(path).beats), arrays["beats"])
    np.savez(path, **arrays | {"beats": arrays["averages"]})
    assert read_detection(path) is None


def test_a_program_gets_records_that_it_may_change_and_save(segment, detection, tmp_path):
    analysis = pickle.loads(pickle.dumps(summarise(detection, in_memory(*segment), DEFAULTS)))
    assert (type(analysis.beats), analysis.beats.dtype) == (np.ndarray, BEAT)
    analysis.beats["p"][1] = 7
    analysis.save(tmp_path)
    assert holter.load(tmp_path).beats["p"][1] == 7
    assert len(replace(analysis, beats=analysis.beats[:3]).beats) == 3


def test_no_command_unpacks_the_beats(segment, tmp_path, monkeypatch):
    recording = linked_recording(tmp_path, *segment, 120)
    monkeypatch.setattr(type(Analysis.beats), "__get__", lambda *_: pytest.fail("the beats were unpacked"))
    assert main(["analyze", str(recording)]) == 0
    assert main(["export", str(recording), "--format", "text", "-o", str(tmp_path / "a.txt")]) == 0
    session = ReviewSession(recording, Selection())
    try:
        session.edit({"edit": "relabel", "template": 1, "label": "F"})
        assert b'"summary"' in state_json(session.state)
        assert session.report().startswith(b"%PDF")
    finally:
        session.close()
