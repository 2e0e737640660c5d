import json

import numpy as np
import pytest
import wfdb

import holter
from holter.analysis.study.study import open_study
from holter.cli.main import main
from holter.model.episodes import Episode
from holter.model.stream import LOST, Block, Channel, StreamInfo
from holter.storage.formats.registry import WRITERS
from holter.storage.recording.writer import new_recording
from holter.storage.selection import Selection
from tests.analysis import patient

TRUE_HZ = 250.5
MARKER = '=1+1, "dizzy"'


@pytest.fixture(scope="module")
def made():
    values, times_s = patient.signal([*patient.sinus(20), *patient.early("V"), *patient.sinus(20)])
    counts = np.rint(values * 200).astype(np.int16)
    counts[[100, 101, 707]] = LOST
    return counts, times_s


@pytest.fixture
def recording(tmp_path, made):
    info = StreamInfo(250, (Channel("I", "mV", 200), Channel("II", "mV", 200)))
    writer = new_recording(tmp_path / "in", info, settings={}, raw=True, analysis=False)
    writer.write(Block(0, made[0]))
    writer.add_recorded_event(Episode("marker", 3000, 3000, MARKER))
    writer.close(TRUE_HZ)
    return writer.folder


def export(capfd, *arguments):
    assert main(["export", *map(str, arguments), "--json"]) == 0
    return json.loads(capfd.readouterr().out)


def refused(capfd, *arguments, status=2):
    assert main(["export", *map(str, arguments)]) == status
    (line,) = capfd.readouterr().err.splitlines()
    return line


def beats_of(signal):
    return [(mark.start, mark.detail) for mark in signal.annotations if mark.kind == "beat"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["edf", "ishne", "wfdb", "flac", "csv", "text"])
def test_a_recording_comes_back_the_same(recording, tmp_path, capfd, name):
    before, path = contents(recording), tmp_path / "out" / f"a{WRITERS[name].suffix}"
    result = export(capfd, recording, "--format", name, "-o", path)
    original, copy = holter.read(recording), holter.read(path)
    np.testing.assert_allclose(copy.read(), original.read(), rtol=1e-9)
    assert copy.true_rate_hz == pytest.approx(TRUE_HZ, rel=1e-7)
    assert [(c.name, c.unit) for c in copy.channels] == [("I", "mV"), ("II", "mV")]
    assert sorted(result["files"]) == sorted(map(str, path.parent.iterdir()))
    assert contents(recording) == before
    if name != "text":
        (marker,) = (event for event in copy.events if event.kind == "marker")
        assert (marker.start, marker.detail) == (3000, MARKER)
    if name not in ("csv", "text"):
        assert beats_of(copy) == holter.analyze(recording).beats[["sample", "label"]].tolist()


def test_a_range_of_one_lead_at_a_lower_rate_keeps_its_times(recording, tmp_path, capfd, made):
    options = "--start", 10, "--end", 20, "--leads", "ii", "--resample", 125
    export(capfd, recording, "-o", tmp_path / "a.hea", *options)
    record, marks = wfdb.rdrecord(str(tmp_path / "a")), wfdb.rdann(str(tmp_path / "a"), "atr")
    assert (record.fs, record.sig_name, record.sig_len) == (125, ["II"], 1250)
    assert "machine-labelled" in record.comments[0]
    times_s = made[1] * 250 / TRUE_HZ - 10
    beats = marks.sample[np.isin(marks.symbol, ["N", "V"])]
    np.testing.assert_allclose(beats / 125, times_s[(times_s > 0) & (times_s < 10)], atol=0.02)
    assert np.abs(record.p_signal[beats]).min() > 0.4


def test_the_reviewers_edits_and_notes_are_exported(recording, tmp_path, capfd):
    study = open_study(recording, Selection())
    sample = int(study.analysis.beats["sample"][5])
    study.edits_file.append({"edit": "relabel", "samples": [sample], "label": "F"})
    study.edits_file.append({"edit": "note", "sample": 3000, "text": "stairs"})
    export(capfd, recording, "-o", tmp_path / "a.edf", "--start", 2)
    copy = holter.read(tmp_path / "a.edf")
    assert (sample - 501, "F") in beats_of(copy)
    assert [(e.start, e.detail) for e in copy.events if e.kind == "marker"] == [(2499, "stairs")]


def test_the_beats_may_be_the_files_own_or_none(recording, tmp_path, capfd):
    export(capfd, recording, "-o", tmp_path / "a.hea", "--beats", "none")
    assert "comes with no beats" in refused(
        capfd, tmp_path / "a", "-o", tmp_path / "b.edf", "--beats", "file"
    )
    wfdb.wrann("a", "atr", np.array([7, 900]), ["V", "N"], write_dir=str(tmp_path))
    export(capfd, tmp_path / "a", "-o", tmp_path / "b.edf", "--beats", "file")
    assert beats_of(holter.read(tmp_path / "b.edf")) == [(7, "V"), (900, "N")]


def test_the_delineation_has_the_waves_in_the_old_order(recording, tmp_path, capfd):
    export(capfd, recording, "-o", tmp_path / "a.txt")
    beats = holter.analyze(recording).beats[["q", "r", "s", "t_on", "t", "t_off", "p_on", "p", "p_off"]]
    rows = np.loadtxt(tmp_path / "a_delineation.txt")
    np.testing.assert_array_equal(np.nan_to_num(rows, nan=-1), beats.tolist())


def test_a_file_is_replaced_only_by_force_and_with_all_that_belongs_to_it(recording, tmp_path, capfd):
    export(capfd, recording, "--format", "text", "-o", tmp_path)
    before = contents(tmp_path)
    assert "--force" in refused(capfd, recording, "--format", "text", "-o", tmp_path, status=1)
    assert contents(tmp_path) == before
    export(capfd, recording, "--format", "text", "-o", tmp_path, "--force", "--beats", "none")
    assert [path.name for path in tmp_path.glob("*.txt")] == [f"{recording.name}.txt"]


@pytest.mark.parametrize("name", ["recording.hea", "events.csv", "{}.hea"])
def test_not_even_force_writes_over_the_input(recording, capfd, name):
    target = recording / name.format(recording.name)
    assert "part of the input" in refused(capfd, recording, "-o", target, "--force")


@pytest.mark.parametrize("name", WRITERS)
def test_a_failure_leaves_the_old_files_and_no_new_one(recording, tmp_path, capfd, monkeypatch, name):
    arguments = recording, "--format", name, "-o", tmp_path / "out" / "a", "--beats", "none", "--force"
    export(capfd, *arguments)
    before = contents(tmp_path)

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("holter.storage.recording.stored.StoredSegments.read", fail)
    assert main(["export", *map(str, arguments)]) == 1
    assert "No space left" in capfd.readouterr().err
    assert contents(tmp_path) == before
    assert not list(tmp_path.rglob(".holter-*"))


def test_an_ending_that_names_no_format_is_refused(recording, capfd):
    assert "give --format" in refused(capfd, recording, "-o", "a.xyz")


@pytest.mark.parametrize(("given", "target"), [("a.ann", "a.ecg"), ("a.ecg", "a.ishne")])
def test_the_files_beside_the_input_are_safe_too(recording, tmp_path, capfd, given, target):
    export(capfd, recording, "-o", tmp_path / "a.ecg")
    arguments = tmp_path / given, "--format", "ishne", "-o", tmp_path / target, "--force"
    assert "part of the input" in refused(capfd, *arguments)
