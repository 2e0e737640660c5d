"""In a live run, a thread does the writing."""

import threading
from contextlib import closing

import numpy as np
import pytest

from holter.errors import DiskFullError
from holter.recorder.write_queue import WriteQueue
from holter.storage.recording.writer import RecordingWriter
from tests.recorder.scripted import SAMPLES, ScriptedSource, run, saved


def run_scope(source, tmp_path):
    screen = {"screen": True, "fb": tmp_path / "frame", "fb_mode": "600x400x8"}
    return run(source, tmp_path / "out", duration_s=2, scope=True, has_ecg=False, **screen)


def test_writes_keep_their_order_and_flushes_do_not_pile_up(monkeypatch):
    disk, done = threading.Event(), []
    monkeypatch.setattr(RecordingWriter, "sync", lambda *_: done.append("flush"))
    with closing(WriteQueue(object(), threaded=True)) as queue:
        queue.put(lambda *_: disk.wait(), None)
        for block in (1, 2, 3):
            queue.put(lambda _, item: done.append(item), block, wakes=block != 3)
            queue.sync(None)
        disk.set()
        queue.wait()
    assert done == [1, "flush", 2, 3]


def test_the_loop_reads_on_while_the_disk_stands_still(tmp_path, monkeypatch):
    disk, write = threading.Event(), RecordingWriter.write

    def slow_write(writer, block):
        assert disk.wait(60)
        write(writer, block)

    monkeypatch.setattr(RecordingWriter, "write", slow_write)
    run_scope(ScriptedSource(100, 200, 300, disk.set, 400), tmp_path)
    counts, complete = saved(tmp_path / "out")
    assert complete
    assert np.array_equal(counts, SAMPLES[:1000])


@pytest.mark.parametrize("full_at", [100, 600])
def test_a_full_disk_ends_the_run_with_what_was_stored(tmp_path, monkeypatch, full_at):
    write = RecordingWriter.write

    def filling_write(writer, block):
        if block.start == full_at:
            raise DiskFullError("full")
        write(writer, block)

    monkeypatch.setattr(RecordingWriter, "write", filling_write)
    summary = run_scope(ScriptedSource(100, 200, 300, 400), tmp_path)
    assert (summary.ended_by, summary.status.samples) == ("disk full", full_at)
    assert np.array_equal(saved(tmp_path / "out")[0], SAMPLES[:full_at])
