import numpy as np
import pytest
import wfdb

from holter.sources import replay
from holter.sources.replay import ReplaySource
from holter.storage.reader import open_signal
from holter.storage.recording.writer import new_recording


def text_source(tmp_path, values):
    np.savetxt(tmp_path / "ecg.txt", values)
    return ReplaySource(open_signal(tmp_path / "ecg.txt", rate_hz=250))


@pytest.mark.parametrize("size", [1, 7, 64, 1000])
def test_blocks_follow_each_other_to_the_end(tmp_path, monkeypatch, caplog, size):
    monkeypatch.setattr(replay, "READ_AHEAD_SAMPLES", 64)
    source, received = text_source(tmp_path, range(200)), []
    source.start()
    while (block := source.read(size)) is not None:
        assert (block.start, len(block.counts)) == (len(received), min(size, 200 - len(received)))
        received += block.counts.ravel().tolist()
    assert received == list(range(200))
    assert not caplog.text


def test_rounded_counts_are_reported(tmp_path, caplog):
    text_source(tmp_path, [0, 1, 100_000])
    assert "do not fit 16 bits" in caplog.text


def test_a_real_record_is_stored_sample_for_sample(shared, tmp_path):
    header = shared("data/mitdb/100.hea")
    source = ReplaySource(open_signal(header))
    writer = new_recording(tmp_path, source.info, settings={}, raw=True, analysis=False)
    source.start()
    while (block := source.read(9973)) is not None:
        writer.write(block)
    writer.close(source.measured_rate_hz)

    original, stored = (wfdb.rdrecord(str(p)) for p in (header.with_suffix(""), writer.folder / "recording"))
    np.testing.assert_array_equal(stored.p_signal, original.p_signal)
    assert (stored.fs, stored.sig_name, stored.units) == (360, ["MLII", "V5"], ["mV", "mV"])
