import csv
import errno
import json
import os
import shutil
import stat
import subprocess
import sys
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import HolterError
from holter.model.beats import BEAT, SPIKE, PipelineOutput
from holter.model.episodes import Episode
from holter.model.stream import LOST, Block, Channel
from holter.storage.reader import open_signal
from holter.storage.recording import anchors, flush
from holter.storage.recording.folder import make_folder


def manifest(folder):
    return json.loads((folder / "recording.json").read_text())


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))[1:]


def wfdb_counts(folder):
    return wfdb.rdrecord(str(folder / "recording"), physical=False).d_signal


def findings(sample, episodes=()):
    beats, spikes = np.zeros(1, BEAT), np.zeros(1, SPIKE)
    beats["sample"], beats["label"], spikes["pace"] = sample, "P", sample - 1
    return PipelineOutput(0, np.empty((0, 2), np.float32), beats, spikes, episodes)


@given(st.lists(st.tuples(st.integers(0, 700) | st.just(300), st.booleans()), max_size=6))
def test_any_block_sizes_give_the_same_segments(new_writer, noise, steps):
    steps = [*steps, (1, False)]
    counts = noise(sum(size for size, _ in steps))
    counts[3::7, 0] = counts[3::14, 1] = LOST
    writer = new_writer()
    for size, sync in steps:
        writer.write(Block(writer.samples, counts[writer.samples :][:size]))
        if sync:
            writer.sync(None)
    writer.close(None)

    np.testing.assert_array_equal(wfdb_counts(writer.folder), counts)
    np.testing.assert_array_equal(open_signal(writer.folder).counts(), counts)
    headers = sorted(writer.folder.glob("2*.hea"))
    assert len(headers) == -(-len(counts) // 300)
    for index, path in enumerate(headers):
        header, held = wfdb.rdheader(str(path.with_suffix(""))), counts[300 * index :][:300]
        assert (header.sig_len, header.init_value) == (len(held), held[0].tolist())
        assert header.checksum == ((held.sum(axis=0, dtype=int) + 32768) % 65536 - 32768).tolist()
    fields = manifest(writer.folder)
    assert (fields["samples"], fields["lost_samples"]) == (len(counts), len(counts[3::7]))
    assert fields["complete"] is True


def test_wfdb_reads_millivolts_at_the_nominal_rate(new_writer):
    writer = new_writer(rate_hz=4000)
    writer.write(Block(0, np.array([[8192, 1224], [LOST, 924]], np.int16)))
    writer.close(4060.0)
    record = wfdb.rdrecord(str(writer.folder / "recording"))
    assert (record.fs, record.units, record.sig_name) == (4000, ["mV", "mV"], ["I", "II"])
    np.testing.assert_allclose(record.p_signal, [[100, 1], [np.nan, -0.5]])


def test_odd_names_and_units_stay_text(new_writer, noise):
    channels = (Channel("lead\n# 2\tµ é 心", "", 1e-7), Channel("", "° C", 3.0))
    writer = new_writer(channels=channels)
    writer.write(Block(0, noise(5)))
    writer.close(None)
    record = wfdb.rdrecord(str(writer.folder / "recording"))
    assert record.sig_name == ["lead # 2 u e _", "signal 2"]
    assert (record.units, record.adc_gain) == (["NU", "__C"], [1e-7, 3.0])
    assert open_signal(writer.folder).channels == channels


def test_the_folder_opens_as_it_lies_between_any_two_steps(new_writer, noise, tmp_path, monkeypatch):
    counts, writer, copies, synced = noise(700), new_writer(), [], 100
    writer.write(Block(0, counts[:100]))
    writer.sync(None)

    def copy_folder(_):
        copies.append((shutil.copytree(writer.folder, tmp_path / str(len(copies))), synced))

    monkeypatch.setattr(flush, "syncfs", lambda _: False)
    monkeypatch.setattr(os, "fsync", copy_folder)
    for stop in (300, 301, 700):
        writer.write(Block(writer.samples, counts[writer.samples : stop]))
        writer.sync(None)
        synced = stop
    writer.close(None)

    assert len(copies) > 15
    for folder, promised in copies:
        by_wfdb, by_holter = wfdb_counts(folder), open_signal(folder).counts()
        assert promised <= manifest(folder)["samples"] <= len(by_wfdb) <= len(by_holter)
        np.testing.assert_array_equal(by_wfdb, counts[: len(by_wfdb)])
        np.testing.assert_array_equal(by_holter, counts[: len(by_holter)])


def test_a_day_has_288_segments_and_small_headers(new_writer, noise, monkeypatch):
    monkeypatch.setattr(flush, "syncfs", lambda _: True)
    writer = new_writer()
    writer.write(Block(0, noise(86400)))
    writer.close(None)
    assert len(list(writer.folder.glob("*.dat"))) == 288
    assert (writer.folder / "recording.hea").stat().st_size < 8192
    np.testing.assert_array_equal(open_signal(writer.folder).counts(), noise(86400))


def test_every_time_ends_up_on_the_final_measured_rate(new_writer, noise):
    writer = new_writer(rate_hz=100)
    writer.write(Block(0, noise(500)))
    writer.add_recorded_event(Episode("marker", 250, 250, "=dizzy"))
    writer.add_pipeline_output(findings(126, (Episode("pause", 125, 375),)))
    writer.sync(None)
    assert rows(writer.folder / "beats.csv")[0][:3] == ["126", "1.260000", "P"]
    assert len(rows(writer.folder / "episodes.csv")) == 2
    writer.add_pipeline_output(findings(251))
    writer.close(125.0)

    assert [row[1] for row in rows(writer.folder / "beats.csv")] == ["1.008000", "2.008000"]
    assert [row[0] for row in rows(writer.folder / "spikes.csv")] == ["1.000000", "2.000000"]
    assert rows(writer.folder / "episodes.csv") == [
        ["pause", "1.000000", "3.000000", ""],
        ["marker", "2.000000", "2.000000", "'=dizzy"],
    ]
    signal = open_signal(writer.folder)
    assert signal.events == (Episode("marker", 250, 250, "=dizzy"),)
    assert (signal.rate_hz, signal.measured_rate_hz, signal.duration_s) == (100, 125, 4)


def test_without_raw_the_samples_are_only_counted(new_writer, noise):
    writer = new_writer(raw=False, analysis=False)
    writer.write(Block(0, noise(400)))
    writer.close(None)
    assert {path.name for path in writer.folder.iterdir()} == {"recording.json", "episodes.csv", "events.csv"}
    assert (manifest(writer.folder)["samples"], manifest(writer.folder)["complete"]) == (400, True)
    with pytest.raises(HolterError, match="without -r"):
        open_signal(writer.folder)


@pytest.mark.parametrize("last_sync_s", [1200, 1300])
def test_anchors_come_at_intervals_at_the_end_and_when_the_wall_clock_steps(
    new_writer, noise, monkeypatch, last_sync_s
):
    clock = SimpleNamespace(monotonic=lambda: now, time=lambda: now + (3600 if now > 1000 else 0))
    monkeypatch.setattr(anchors, "time", clock)
    writer = new_writer(raw=False)
    for now in range(100, 1400, 100):
        writer.write(Block(writer.samples, noise(100)))
        if now <= last_sync_s:
            writer.sync(None)
    writer.close(None)
    found = manifest(writer.folder)["anchors"]
    assert [anchor["sample"] for anchor in found] == [100, 1000, 1100, 1300]
    assert (found[2]["monotonic_s"], found[2]["utc"]) == (1100, "1970-01-01T01:18:20.000+00:00")


def test_folders_never_collide(tmp_path):
    start = datetime(2026, 12, 31, 23, 59, 59)
    assert [make_folder(tmp_path, start).name for _ in range(2)] == ["20261231_235959", "20270101_000000"]


def test_a_recording_is_not_world_readable(new_writer, noise):
    writer = new_writer()
    writer.write(Block(0, noise(5)))
    writer.close(None)
    assert not any(path.stat().st_mode & stat.S_IRWXO for path in (writer.folder, *writer.folder.iterdir()))


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a folder away")
def test_the_user_behind_sudo_can_read_the_recording(new_writer, monkeypatch):
    monkeypatch.setenv("SUDO_UID", "1234")
    monkeypatch.setenv("SUDO_GID", "4321")
    writer = new_writer()
    writer.close(None)
    assert writer.folder.stat().st_uid == 1234
    assert {path.stat().st_gid for path in writer.folder.iterdir()} == {4321}


@pytest.mark.parametrize("parent", ["file", "file/below"])
def test_an_unwritable_folder_names_the_flag(new_writer, tmp_path, parent):
    (tmp_path / "file").touch()
    with pytest.raises(HolterError, match="with -o"):
        new_writer(parent=tmp_path / parent)


def test_a_write_that_fails_halfway_leaves_whole_samples(new_writer, noise):
    resource = pytest.importorskip("resource")
    writer, counts = new_writer(rate_hz=4000), noise(4_000_000 // 4)
    writer.write(Block(0, counts[:1000]))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_001, limits[1]))
    try:
        with pytest.raises(HolterError, match="free space"):
            writer.write(Block(1000, counts[1000:]))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    writer.close(None, complete=False)
    np.testing.assert_array_equal(wfdb_counts(writer.folder), counts[:1000])
    np.testing.assert_array_equal(open_signal(writer.folder).counts(), counts[:1000])


def test_a_full_disk_keeps_the_last_good_headers(new_writer, noise, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    writer, counts = new_writer(), noise(20)
    writer.write(Block(0, counts[:10]))
    writer.sync(None)
    writer.write(Block(10, counts[10:]))
    monkeypatch.setattr(flush, "syncfs", lambda _: False)
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(HolterError, match="No space left"):
        writer.close(None)
    assert manifest(writer.folder)["complete"] is False
    np.testing.assert_array_equal(wfdb_counts(writer.folder), counts[:10])


def test_a_block_out_of_place_is_refused(new_writer, noise):
    writer = new_writer()
    with pytest.raises(ValueError, match="cannot follow"):
        writer.write(Block(1, noise(5)))
    writer.close(None)


@pytest.mark.parametrize("samples", [0, 1])
def test_only_an_empty_recording_is_discarded(new_writer, noise, samples):
    writer = new_writer()
    writer.write(Block(0, noise(samples)))
    assert writer.discard_if_empty() == (not samples)
    writer.close(None)
    assert writer.folder.exists() == bool(samples)


def test_storage_imports_nothing_heavy():
    code = "import sys, holter.storage.recording.writer, holter.storage.reader; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"llvmlite", "wfdb", "scipy", "pandas"} & set(modules.split())
