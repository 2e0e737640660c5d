import json
import os
import struct
import subprocess
from collections import Counter
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.analysis.rr_input import read_intervals
from holter.errors import HolterError, UsageError
from holter.model.episodes import Episode
from holter.model.stream import LOST, Channel
from holter.storage.formats.ishne.writer import files, write
from holter.storage.reader import open_signal
from holter.storage.selection import Selection
from tests.storage.formats.made_signals import assert_same_annotations, of_counts, read_with_biosig, signals

PEER = """
import json, sys
from ishneholterlib import Holter
file = Holter(sys.argv[1])
file.load_data()
file.load_ann()
print(json.dumps({
    "valid": [bool(file.is_valid()), bool(Holter(sys.argv[2], annfile=True).is_valid())],
    "header": [file.sr, f"{file.record_date} {file.start_time}", *map(str, file.lead)],
    "beats": [[each["ann"], int(each.get("samp_num", -1))] for each in file.beat_anns],
    "mv": [lead.data.tolist() for lead in file.lead],
}))
"""


def beats(*marks):
    return [Episode("beat", at, at, label) for at, label in marks]


def patch(path, offset, layout, *values):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(struct.pack(f"<{layout}", *values))


def as_others_see(path):
    patch(path, 522, "c", b" ")
    return open_signal(path)


@pytest.fixture
def exported(tmp_path, noise):
    signal = of_counts(
        noise(50_000, bits=12),
        [Channel("aVR", "mV", 81.92), Channel("MLII", "mV", 200, 1024)],
        found=beats((100, "N"), (300, "V"), (500, "F"), (700, "Q"), (49_000, "S")),
        events=[Episode("marker", 5, 5, "dizzy")],
        start_time=datetime(2020, 1, 2, 3, 4, 5),
    )
    write(signal, tmp_path / "a.ecg")
    return tmp_path / "a.ecg", signal


@given(signals(st.floats(31, 20_000) | st.just(-200.0), st.floats(-40_000, 40_000), most_leads=12))
def test_round_trip(tmp_path_factory, signal):
    path = tmp_path_factory.mktemp("ishne") / "a.ecg"
    write(signal, path)
    back = open_signal(path)
    assert set(path.parent.iterdir()) == set(files(path))
    assert_same_annotations(back, signal)
    np.testing.assert_allclose(back.read(), signal.read(), rtol=1e-12, atol=1e-9)


def test_ishneholterlib_reads_it(exported):
    if not (python := os.environ.get("HOLTER_ISHNE_PYTHON")):
        pytest.skip("needs HOLTER_ISHNE_PYTHON: a Python that has ishneholterlib")
    path, signal = exported
    seen = json.loads(
        subprocess.run([python, "-c", PEER, *files(path)], capture_output=True, check=True).stdout
    )
    assert seen["valid"] == [True, True]
    assert seen["header"] == [250, "2020-01-02 03:04:05", "aVR", "unknown"]
    assert seen["beats"] == [["N", 100], ["V", 300], ["V", 500], ["X", 700], ["!", -1], ["S", -1]]
    np.testing.assert_allclose(np.transpose(seen["mv"]), signal.read(), rtol=3e-6)


def test_biosig_reads_it(exported):
    path, signal = exported
    header, values = read_with_biosig(path)
    assert (header["Samplingrate"], header["CHANNEL"][0]["PhysicalUnit"]) == (250, "nV")
    np.testing.assert_allclose(values / 1e6, signal.read(), rtol=1e-5)


@pytest.mark.parametrize(
    ("channel", "counts", "stored", "warning"),
    [
        (Channel("I", "mV", 200, 1024), [LOST, 0, 2047], [LOST, -1024, 1023], ""),
        (Channel("I", "mV", -200), [-32767, 5], [32767, -5], ""),
        (Channel("I", "mV", 20), [-3, 5], [-6, 10], ""),
        (Channel("I", "mV", 81.92), [-32767, 32767], [-32767, 32767], "off by up to 0.00026 %"),
        (Channel("I", "mV", 200, 1000), [-32667, 0], [-32767, -100], "I by +4.5 mV"),
        (Channel("I", "mV", 4e6), [-400, 401], [-100, 100], "rounded: I to 1e-06 mV"),
        (Channel("I", "", 1), [1, 2], [1, 2], "take a count for 1 uV in I"),
    ],
)
def test_counts_are_kept_or_the_loss_is_said(tmp_path, caplog, channel, counts, stored, warning):
    signal = of_counts(np.int16(counts)[:, None], [channel])
    write(signal, tmp_path / "a.ecg")
    assert open_signal(tmp_path / "a.ecg").counts()[:, 0].tolist() == stored
    assert warning in caplog.text
    assert len(caplog.records) == bool(warning)
    if not warning:
        np.testing.assert_allclose(as_others_see(tmp_path / "a.ecg").read(), signal.read())


def test_the_drift_that_others_see_is_said(tmp_path, caplog):
    write(of_counts(np.int16([[0]]), rate_hz=4000, measured_rate_hz=4010.25), tmp_path / "a.ecg")
    assert "4010.25 Hz for 4010 Hz, and drift by 5.39 s a day" in caplog.text
    assert as_others_see(tmp_path / "a.ecg").true_rate_hz == 4010


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (of_counts(np.zeros((1, 13), np.int16)), "12 leads"),
        (of_counts(np.int16([[0]]), rate_hz=44100), "32767 Hz"),
        (of_counts(np.int16([[0]]), rate_hz=8000, samples=2**31), "74 hours"),
        (of_counts(np.int16([[0], [3000]]), [Channel("a", "mV", 1)]), "2.1 V"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, signal, cause):
    with pytest.raises(UsageError, match=cause):
        write(signal, tmp_path / "a.ecg")


def test_the_annotation_file_opens_the_record_and_gives_intervals(tmp_path):
    found = beats((40_000, "N"), (40_250, "N"), (40_750, "N"), (120_750, "N"))
    signal = of_counts(np.zeros((121_000, 1), np.int16), found=found, events=[Episode("gap", 40_300, 40_400)])
    write(signal, tmp_path / "a.ecg")
    assert_same_annotations(open_signal(tmp_path / "a.ann"), signal)
    (tmp_path / "a.ecg").unlink()
    np.testing.assert_equal(read_intervals(tmp_path / "a.ann", Selection()).rr_ms, [1000, np.nan, 320_000])


def test_a_time_out_of_unknown_length_ends_no_interval(exported, caplog):
    ann = exported[0].with_suffix(".ann")
    patch(ann, ann.stat().st_size - 6, "H", 65535)
    assert np.isnan(read_intervals(ann, Selection()).rr_ms).tolist() == [False, False, False, True]
    assert "time-outs" in caplog.text


def test_a_cut_file_with_a_wrong_crc_gives_what_it_holds_and_names_nobody(exported, caplog):
    path, signal = exported
    patch(path, 28, "40s", b"Firstname")
    os.truncate(path, path.stat().st_size - 4 * 49_600 - 1)
    back = open_signal(path)
    np.testing.assert_allclose(back.read(), signal.read(0, 399))
    assert list(back.annotations) == beats((100, "N"), (300, "V"))
    assert "fails its CRC" in caplog.text
    assert "states 50000 samples, but holds 399" in caplog.text
    assert "Firstname" not in caplog.text + repr(vars(back))


def test_a_damaged_annotation_file_is_a_warning(exported, caplog):
    os.truncate(exported[0].with_suffix(".ann"), 100)
    assert open_signal(exported[0]).annotations == ()
    assert "the beats are left out" in caplog.text


def test_a_header_that_was_edited_elsewhere_wins_over_the_variable_block(exported, caplog):
    patch(exported[0], 272, "h", 500)
    assert open_signal(exported[0]).rate_hz == 500
    assert "do not fit the header" in caplog.text


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ((156, "h", 13), "1 to 12"),
        ((22, "i", 2**31 - 1), "16 MB"),
        ((22, "i", 10**6), "ends"),
        ((272, "h", 0), "--rate"),
    ],
)
def test_a_bad_header_gets_its_cause(exported, field, cause):
    patch(exported[0], *field)
    with pytest.raises(HolterError, match=cause):
        open_signal(exported[0])


def test_a_real_record(shared, caplog):
    signal = open_signal(shared("samples/ishne/ECG_P28.01.ecg"))
    assert (signal.samples, signal.rate_hz, signal.start_time) == (95573, 1000, datetime(2000, 1, 1, 7))
    assert (len(signal.channels), signal.channels[1]) == (12, Channel("II", "mV", 200))
    assert Counter(beat.detail for beat in signal.annotations) == {"N": 87, "Q": 10}
    samples = [beat.start for beat in signal.annotations]
    assert (samples[0], round(60_000 / np.diff(samples).mean(), 1)) == (804, 60.8)
    assert not caplog.records
