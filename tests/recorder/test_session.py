import numpy as np
import pytest

from holter.errors import HolterError
from holter.model.stream import LOST
from holter.recorder.signals import StopRequest
from holter.sources.demo.source import DemoSource
from holter.storage.reader import open_signal
from holter.storage.recording.anchors import Anchor
from tests.recorder.scripted import SAMPLES, ScriptedSource, run, saved

RESUMING = {"resume": True, "analysis": True, "duration_s": 40}


def fail(*_):
    raise HolterError("broken")


def test_the_time_counts_nominal_samples_exactly(tmp_path):
    source = ScriptedSource(100, 0, 7, 9000)
    summary = run(source, tmp_path, duration_s=1.2345)
    assert (summary.ended_by, summary.status.samples, source.running) == ("time", 617, False)
    assert summary.status.recorded_s == 617 / 505
    assert np.array_equal(saved(tmp_path)[0], SAMPLES[:617])


def test_a_stop_still_takes_every_sample_that_waits(tmp_path):
    stop = StopRequest()
    source = ScriptedSource(100, lambda: setattr(stop, "reason", "SIGTERM"), 18_000)
    assert run(source, tmp_path, stop).ended_by == "SIGTERM"
    counts, complete = saved(tmp_path)
    assert complete
    assert np.array_equal(counts, SAMPLES[:18_100])


def test_a_stop_before_any_sample_leaves_no_folder(tmp_path):
    stop = StopRequest()
    source = ScriptedSource(lambda: setattr(stop, "reason", "SIGINT"))
    assert run(source, tmp_path / "new" / "deeper", stop).status.folder is None
    assert not list(tmp_path.iterdir())


def test_a_source_that_fails_is_closed_and_its_samples_and_beats_are_kept(tmp_path):
    source = ScriptedSource(4000, fail)
    with pytest.raises(HolterError, match="broken"):
        run(source, tmp_path, analysis=True)
    counts, complete = saved(tmp_path)
    assert (source.running, complete) == (False, False)
    assert np.array_equal(counts, SAMPLES[:4000])
    (beats,) = tmp_path.glob("*/beats.csv")
    assert len(beats.read_text().splitlines()) - 1 == len(DemoSource(500, 2).true_beats(4000))


@pytest.mark.parametrize("extra", ["nothing", "analysis", "screenshot"])
def test_a_gap_is_one_episode_whatever_else_runs(tmp_path, extra):
    counts = SAMPLES.copy()
    counts[505:1010] = LOST
    settings = {
        "nothing": {},
        "analysis": {"analysis": True},
        "screenshot": {"screenshot": tmp_path / "a.png"},
    }
    status = run(ScriptedSource(700, 2000, counts=counts), tmp_path, duration_s=5, **settings[extra]).status
    rows = [row.split(",") for row in (status.folder / "episodes.csv").read_text().splitlines()]
    assert [(float(row[1]), float(row[2])) for row in rows if row[0] == "gap"] == [(1, 2)]
    assert status.lost_samples == 505


@pytest.mark.parametrize(("then", "folders"), [("derivative", 1), ("network", 2)])
def test_a_recording_is_resumed_only_by_its_own_delineator(tmp_path, monkeypatch, then, folders):
    monkeypatch.setattr(Anchor, "age_s", lambda _: 2.0)
    stop = StopRequest()
    source = ScriptedSource(4000, lambda: setattr(stop, "reason", "SIGTERM"))
    run(source, tmp_path, stop, **RESUMING, delineator="derivative")
    last = run(ScriptedSource(0, 20_000), tmp_path, **RESUMING, delineator=then).status
    assert (len(list(tmp_path.iterdir())), last.samples) == (folders, 20_000)
    assert last.beats > 40


@pytest.mark.parametrize(("signal", "folders"), [("SIGTERM", 1), ("SIGINT", 2)])
def test_only_sigterm_leaves_a_recording_to_be_resumed(tmp_path, monkeypatch, signal, folders):
    monkeypatch.setattr(Anchor, "age_s", lambda _: 2.0)
    stop = StopRequest()
    first = run(
        ScriptedSource(4000, lambda: setattr(stop, "reason", signal)), tmp_path, stop, **RESUMING
    ).status
    last = run(ScriptedSource(0, 20_000), tmp_path, **RESUMING).status
    assert (len(list(tmp_path.iterdir())), last.samples) == (folders, 20_000)

    origin = 0 if folders == 2 else first.samples + last.lost_samples
    counts = open_signal(last.folder).counts()
    assert np.array_equal(counts[origin:], SAMPLES[: 20_000 - origin])
    beats = np.loadtxt(last.folder / "beats.csv", delimiter=",", skiprows=1, usecols=0)
    true = np.array([sample for sample, _ in DemoSource(500, 2).true_beats(19_900 - origin)])
    assert len(beats) == last.beats
    assert np.abs(beats[beats > origin][: len(true)] - origin - true).max() < 25
