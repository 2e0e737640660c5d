import errno
import logging
import os
import shutil
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from holter.dsp.pipeline import Pipeline
from holter.errors import DiskFullError, HolterError
from holter.fb.monitor import Monitor
from holter.model.stream import Block
from holter.recorder import guard, screen, warm_up
from holter.recorder.guard import KernelLoader
from holter.recorder.live_analysis import HELD_BACK_S, LiveAnalysis
from holter.recorder.signals import StopRequest
from holter.sources.demo.source import DemoSource
from holter.storage.recording import anchors, space
from tests.dsp.synthetic import ecg, heartbeats, info_for, to_counts
from tests.recorder.scripted import SAMPLES, ScriptedSource, run, saved


@pytest.fixture
def messages(monkeypatch):
    """Warnings and errors."""
    lines, handler = [], logging.Handler(logging.WARNING)
    handler.emit = lambda record: lines.append(record.getMessage())
    monkeypatch.setattr(logging.getLogger("holter"), "handlers", [handler])
    return lines


@pytest.fixture
def loaded_first(monkeypatch):
    monkeypatch.setattr(KernelLoader, "load_in_background", KernelLoader.load)
    monkeypatch.setattr(screen, "LOOK_EVERY_S", 0)
    monkeypatch.setattr(guard, "RETRY_S", 0)


def broken(*_):
    raise ZeroDivisionError("a bug")


def free_bytes(monkeypatch, amount):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=amount))


def beat_samples(folder):
    return np.loadtxt(folder / "beats.csv", delimiter=",", skiprows=1, usecols=0)


@pytest.mark.usefixtures("loaded_first")
def test_a_failing_analysis_is_told_once_is_marked_and_begins_again(tmp_path, monkeypatch, messages):
    def set_push(push):
        return lambda: monkeypatch.setattr(Pipeline, "push", push)

    source = ScriptedSource(5000, set_push(broken), 1000, 1000, 1000, set_push(Pipeline.push), 4000, 0, 8000)
    folder = run(source, tmp_path, analysis=True, duration_s=40).status.folder
    assert np.array_equal(saved(tmp_path)[0], SAMPLES)
    assert messages == [
        "the analysis failed (ZeroDivisionError: a bug); the recording goes on, and it is tried again"
    ]
    marked = [row for row in (folder / "episodes.csv").read_text().splitlines() if "failed" in row]
    assert marked == [f"noise,{3500 / 505:.6f},{8000 / 505:.6f},the analysis failed"]
    beats = beat_samples(folder)
    for sample, _ in DemoSource(500, 2).true_beats(19_900):
        assert 3500 < sample < 8100 or np.abs(beats - sample).min() < 25


@pytest.mark.usefixtures("loaded_first")
@pytest.mark.parametrize("method", ["__init__", "add_raw", "add_pipeline_output", "draw"])
def test_a_failing_screen_is_told_once_and_costs_no_sample_or_beat(tmp_path, monkeypatch, messages, method):
    monkeypatch.setattr(Monitor, method, broken)
    drawing = {"screen": True, "fb": tmp_path / "fb", "fb_mode": "640x480x16"}
    source = ScriptedSource(0, 1000, 1000, 1000, 1000)
    status = run(source, tmp_path / "out", analysis=True, duration_s=8, **drawing).status
    assert np.array_equal(saved(tmp_path / "out")[0], SAMPLES[:4000])
    assert status.beats == len(DemoSource(500, 2).true_beats(4000))
    assert [message[:17] for message in messages] == ["the screen failed"]


@pytest.mark.usefixtures("loaded_first")
def test_a_screen_is_taken_up_whenever_it_appears(tmp_path, messages):
    socket, drawn = tmp_path / "socket", []

    def pull_out():
        drawn.append(any((socket / "fb").read_bytes()))
        shutil.rmtree(socket)

    source = ScriptedSource(
        500, socket.mkdir, 500, 500, pull_out, 500, socket.mkdir, 500, 500, pull_out, 1000
    )
    run(source, tmp_path / "out", duration_s=8, screen=True, fb=socket / "fb", fb_mode="640x480x16")
    assert drawn == [True, True]
    assert np.array_equal(saved(tmp_path / "out")[0], SAMPLES[:4000])
    assert messages == 3 * [f"there is no screen at {socket / 'fb'}; it is used when it appears"]


def test_samples_are_stored_while_the_kernels_load_and_no_beat_is_missed(tmp_path, monkeypatch):
    may_load, stored = threading.Event(), []
    monkeypatch.setattr(warm_up, "warm_up", lambda *_, **__: may_load.wait())

    def look():
        stored.append(len(saved(tmp_path)[0]))
        may_load.set()

    try:
        status = run(
            ScriptedSource(4000, 4000, 4000, look, 8000), tmp_path, analysis=True, duration_s=40
        ).status
    finally:
        may_load.set()
    assert stored == [12_000]
    assert len(beat_samples(status.folder)) == len(DemoSource(500, 2).true_beats(20_000))


def test_the_analysis_catches_up_in_one_push_of_ten_seconds_at_a_time(monkeypatch):
    pushed, kernels = [], SimpleNamespace(ready=False)
    monkeypatch.setattr(LiveAnalysis, "_advance", lambda _, block: pushed.append(block) or ())
    analysis = LiveAnalysis(ScriptedSource(), kernels, filtered=False, thresholds=None)
    for start in range(0, 8000, 50):
        kernels.ready = start >= 7850
        list(analysis.push(Block(start, SAMPLES[start : start + 50])))
    assert [(block.start, block.stop) for block in pushed] == [(0, 5000), (5000, 7950), (7950, 8000)]
    assert np.array_equal(np.concatenate([block.counts for block in pushed]), SAMPLES[:8000])


def test_a_small_disk_is_warned_of_and_then_ends_the_recording_cleanly(tmp_path, monkeypatch, messages):
    free_bytes(monkeypatch, space.RESERVE_BYTES + 5 * 3600 * (2000 + space.SUMS_BYTES_PER_S))
    source = ScriptedSource(1000, 1010, lambda: free_bytes(monkeypatch, space.RESERVE_BYTES), 1000)
    monkeypatch.setattr("holter.recorder.loop.FLUSH_S", 1e-6)
    summary = run(source, tmp_path, duration_s=86400)
    assert messages[0].startswith("the disk has room for 5 of the 24 hours")
    assert (summary.ended_by, type(summary.failure), source.running) == ("disk full", DiskFullError, False)
    counts, complete = saved(tmp_path)
    assert complete
    assert np.array_equal(counts, SAMPLES[:2010])
    with pytest.raises(DiskFullError, match="nothing was deleted"):
        run(ScriptedSource(1000), tmp_path)


def test_a_disk_that_something_else_fills_keeps_what_was_written(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("holter.recorder.loop.FLUSH_S", 1e-6)
    monkeypatch.setattr("holter.storage.recording.flush.syncfs", lambda _: False)
    summary = run(ScriptedSource(1000, lambda: monkeypatch.setattr(os, "fsync", refuse) or 500), tmp_path)
    assert "No space left" in str(summary.failure)
    assert np.array_equal(saved(tmp_path)[0], SAMPLES[:1500])


def test_a_missing_screen_is_an_error_when_nothing_is_saved(tmp_path):
    with pytest.raises(HolterError, match="no framebuffer"):
        run(ScriptedSource(), tmp_path, raw=False, screen=True, fb=Path("/dev/fb99"))


@pytest.mark.parametrize("step_s", [-3600, 86400])
def test_a_step_of_the_wall_clock_moves_no_sample_and_no_name(tmp_path, monkeypatch, step_s):
    def step(real=time.time):
        monkeypatch.setattr(time, "time", lambda: real() + step_s)

    monkeypatch.setattr("holter.storage.recording.layout.SEGMENT_S", 2)
    status = run(ScriptedSource(1500, step, 1500, 1000), tmp_path, duration_s=8).status
    assert np.array_equal(saved(tmp_path)[0], SAMPLES[:4000])
    assert status.recorded_s == 4000 / 505
    parts = [np.fromfile(path, "<i2") for path in sorted(status.folder.glob("*.dat"))]
    assert (len(parts), np.concatenate(parts).tolist()) == (4, SAMPLES[:4000].ravel().tolist())


def test_a_failure_is_marked_back_to_the_last_beat_that_was_given(delineator):
    counts, held_back = to_counts(ecg(heartbeats(40, 143), 40)), HELD_BACK_S[delineator] * 500
    beats = np.rint(heartbeats(40, 143) * 500)
    pipeline, given = Pipeline(info_for(counts, 500), delineator=delineator), 0
    for start in range(0, len(counts), 50):
        given += len(pipeline.push(counts[start : start + 50]).beats)
        assert given >= np.count_nonzero(beats < start + 50 - held_back)


def test_a_recording_whose_time_turns_out_to_be_up_is_finished(tmp_path, monkeypatch):
    clock, stop = SimpleNamespace(boot="first", is_set=True, ahead_s=0), StopRequest()
    fake = SimpleNamespace(monotonic=time.monotonic, time=lambda: time.time() + clock.ahead_s)
    monkeypatch.setattr(anchors, "time", fake)
    monkeypatch.setattr(anchors, "boot_id", lambda: clock.boot)
    monkeypatch.setattr(anchors, "wall_clock_is_set", lambda: clock.is_set)
    monkeypatch.setattr("holter.recorder.loop.FLUSH_S", 1e-6)
    settings = {"resume": True, "duration_s": 3600}
    run(ScriptedSource(500, lambda: setattr(stop, "reason", "SIGTERM")), tmp_path, stop, **settings)
    clock.boot, clock.is_set = "second", False
    script = 50, 50, lambda: vars(clock).update(is_set=True, ahead_s=7200), *300 * [50]
    source = ScriptedSource(*script, lambda: pytest.fail("it went on"))
    summary = run(source, tmp_path, **settings)
    counts, complete = saved(tmp_path)
    assert (summary.ended_by, complete) == ("time", True)
    assert np.array_equal(counts[500 + 505 :], SAMPLES[: source.position])
