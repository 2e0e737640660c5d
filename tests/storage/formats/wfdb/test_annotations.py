import numpy as np
import pytest
import wfdb

from holter.model.episodes import Episode
from holter.storage.reader import open_signal


@pytest.fixture
def record(tmp_path):
    def make(marks, suffix="atr", per_frame=1, **options):
        np.zeros(5000 * per_frame, "<i2").tofile(tmp_path / "r.dat")
        (tmp_path / "r.hea").write_text(f"r 1 100 5000\nr.dat 16x{per_frame}\n")
        samples, symbols, texts = map(list, zip(*((*mark, "")[:3] for mark in marks), strict=True))
        wfdb.wrann(
            "r", suffix, np.array(samples), symbols, aux_note=texts, write_dir=str(tmp_path), **options
        )
        return tmp_path / "r"

    return make


@pytest.mark.parametrize("suffix", ["atr", "qrs", "ecg"])
def test_only_comments_become_events(record, suffix):
    marks = [(10, "L"), (20, "+", "(VT"), (30, "V"), (40, '"', "dizzy"), (2000, "+", "(AFL"), (5000, "N")]
    signal = open_signal(record(marks, suffix, fs=100))
    assert signal.events == (Episode("marker", 40, 40, "dizzy"),)
    assert signal.annotations == (
        Episode("beat", 10, 10, "N"),
        Episode("vt", 20, 2000, "VT"),
        Episode("beat", 30, 30, "V"),
        Episode("flutter", 2000, 5000, "AFL"),
    )


@pytest.mark.parametrize(("options", "sample"), [({}, 400), ({"fs": 400}, 100), ({"fs": 1000}, 40)])
def test_positions_count_frames_unless_the_file_states_its_rate(record, options, sample):
    assert open_signal(record([(100, "N")], per_frame=4, **options)).annotations[0].start == sample


def test_definitions_are_no_markers(record):
    path = record([(10, "z"), (20, "N")], fs=100, custom_labels=[(42, "z", "own mark")])
    assert open_signal(path).events == ()


def test_a_cut_annotation_file_gives_what_it_holds(record, caplog):
    path = record([(10, "N"), (20, "V"), (30, "N")])
    path.with_suffix(".atr").write_bytes(path.with_suffix(".atr").read_bytes()[:5])
    assert [beat.detail for beat in open_signal(path).annotations] == ["N", "V"]
    assert "cut short" in caplog.text


def test_other_files_with_the_same_suffixes_are_no_annotations(tmp_path):
    (tmp_path / "r.ecg").write_bytes(b"\1\4\0\0")
    (tmp_path / "r.ann").write_bytes(b"ANN  1.0\1\4\0\0")
    (tmp_path / "r.hea").write_text("r 1 100\nr.ecg 16\n")
    signal = open_signal(tmp_path / "r")
    assert (signal.samples, signal.annotations) == (2, ())


def test_a_reference_comes_along_but_stays_out_of_the_events(shared):
    signal = open_signal(shared("data/mitdb/207.hea"))
    notes = wfdb.rdann(str(shared("data/mitdb/207.hea").with_suffix("")), "atr")
    beats = [each.start for each in signal.annotations if each.kind == "beat"]
    assert beats == notes.sample[np.isin(notes.symbol, list("LRAVE"))].tolist()
    assert {each.kind for each in signal.annotations} == {"beat", "vf", "vt", "svt", "bigeminy"}
    assert signal.events == ()
