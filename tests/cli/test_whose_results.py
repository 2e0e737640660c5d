"""Results and edits belong to one input, whatever other inputs and commands share their folder."""

import contextlib
import csv
import fcntl
import hashlib
import json
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import holter
from holter.analysis import batch
from holter.cli.main import main
from holter.model.stream import Block
from holter.model.thresholds import DEFAULTS
from holter.review.session import ReviewSession
from holter.storage.recording.manifest import read_manifest, write_manifest
from holter.storage.recording.resume import reopen_unfinished
from holter.storage.selection import Selection
from tests.report.pdf import text_of
from tests.review.recordings import RATE_HZ, new_writer, patient_block

NAME = {"edit": "details", "patient": {"name": "Ada Example"}, "reviewed_by": "Dr Who"}
FLAT = 33_000  # samples: over 64 KiB


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def person(folder, first, flat=FLAT, name="ecg"):
    """Twenty seconds of a heart, after a flat line. `first` shifts its beats."""
    Path(folder).mkdir(exist_ok=True)
    counts = np.r_[np.zeros(flat), patient_block().counts[first : first + 20 * RATE_HZ, 0]]
    counts.astype("<i2").tofile(f"{folder}/{name}.dat")
    header = f"{name} 1 {RATE_HZ} {len(counts)}\n{name}.dat 16 1000/mV 16 0 0 0 0 II\n"
    Path(f"{folder}/{name}.hea").write_text(header)
    return f"{folder}/{name}.hea"


def run(*words):
    assert main([str(word) for word in words]) == 0


def reviewing(path, output=None, **selection):
    return contextlib.closing(ReviewSession(Path(path), Selection(**selection), None, output))


def note(path, text, sample=500, **options):
    with reviewing(path, **options) as session:
        session.edit({"edit": "note", "sample": sample, "text": text})


def notes(path, *options):
    """As an export gives them: (seconds, text)."""
    run("export", path, "-o", "notes.edf", "--force", *options)
    signal = holter.read("notes.edf")
    return [(round(e.start / signal.rate_hz), e.detail) for e in signal.events if e.kind == "marker"]


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def as_release_left_it(path, folder="results/ecg", sample=500):
    head = hashlib.sha256(Path(path).with_suffix(".dat").read_bytes()[:65536]).hexdigest()
    lines = (
        {"format_version": 1, "input": f"sha256 {head}"},
        {"edit": "note", "sample": sample, "text": "old"},
    )
    Path(folder, "edits.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    for hidden in Path(folder).glob(".*"):
        hidden.unlink()


def test_a_name_stays_off_the_report_of_another_who_begins_alike():
    a, b = person("a", 0), person("b", 100)
    with reviewing(a) as session:
        session.edit(NAME)
    for path in (b, a):
        run("report", path)
        assert ("Ada Example" in text_of("results/ecg/report.pdf")) == (path == a)


def test_the_other_inputs_results_are_moved_aside_and_found_again(capfd):
    a, b = person("a", 0, 0), person("b", 100, 0)
    run("analyze", a, "-o", "r")
    Path("r/ecg/mine.txt").touch()
    first = Path("r/ecg/beats.csv").read_text()
    run("analyze", b, "-o", "r")
    assert "moved to r/ecg.aside-1" in capfd.readouterr().err
    assert summary("r/ecg")["input"] == str(Path(b).resolve())
    assert Path("r/ecg.aside-1/beats.csv").read_text() == first
    run("analyze", a, "-o", "r")
    assert Path("r/ecg/mine.txt").exists()
    assert sorted(Path(summary(f)["input"]).parent.name for f in Path("r").iterdir()) == ["a", "b"]


def test_a_folder_that_holds_an_input_is_not_moved():
    a, b = person("ecg", 0, 0), person("b", 100, 0)
    for path in (a, b, a):
        run("analyze", path, "-o", ".")
        assert summary("ecg")["input"] == str(Path(path).resolve())
        assert Path(a).exists()


def test_another_range_says_what_it_replaces(capfd):
    for _ in range(2):
        run("analyze", person("a", 0, 0))
    assert "replace" not in capfd.readouterr().err
    run("analyze", "a/ecg.hea", "--start", "5")
    assert "were of 0 to 20 s in II; those of 5 to 20 s in II replace them" in capfd.readouterr().err


def test_an_array_has_no_input_to_name():
    found = holter.analyze(patient_block().counts[:2500], rate_hz=RATE_HZ, unit="uV").summary
    assert found["input"] is None
    assert found["null_reasons"]["input"]


def test_an_open_review_follows_its_folder():
    a, b = person("a", 0), person("b", 100)
    with reviewing(a) as first, reviewing(b) as second:
        for session, sample, text in ((first, 500, "a"), (second, 500, "b"), (first, 750, "a again")):
            session.edit({"edit": "note", "sample": sample, "text": text})
    for inputs in ((a, b), (b, a)):
        run("analyze", *inputs)
        assert (notes(a), notes(b)) == ([(2, "a"), (3, "a again")], [(2, "b")])


@pytest.mark.parametrize("part", ["header", "second data file"])
def test_every_file_of_an_input_counts(part):
    for folder in "ab":
        person(folder, 0, 0)
        person(folder, 100 * (folder == "b" and part != "header"), 0, "more")
        lines = ["ecg 2 250 5000", "ecg.dat 16 1000/mV 16 0 0 0 0 II", "more.dat 16 1000/mV 16 0 0 0 0 V1"]
        Path(folder, "ecg.hea").write_text("\n".join([*lines, f"# {folder * (part == 'header')}\n"]))
    note("a/ecg.hea", "a")
    assert (notes("a/ecg.hea"), notes("b/ecg.hea")) == ([(2, "a")], [])


def test_edits_outlast_a_touch_a_copy_and_a_new_name():
    note(person("a", 0, 0), "mine")
    os.utime("a/ecg.dat")
    shutil.copytree("a", "copy")
    assert notes("a/ecg.hea") == notes("copy/ecg.hea") == [(2, "mine")]
    shutil.rmtree("a")
    assert notes(person("a", 0, 0, "renamed")) == [(2, "mine")]


def test_an_unchanged_input_is_hashed_once_and_a_disguised_change_is_seen(monkeypatch):
    monkeypatch.setattr("holter.analysis.study.identity._TICK_NS", 0)
    monkeypatch.setattr("holter.analysis.study.identity._COARSE_TICK_NS", 0)
    note(a := person("a", 0, 0), "mine")
    with monkeypatch.context() as patch:
        patch.delattr(hashlib, "file_digest")
        run("analyze", a)
    before = Path("a/ecg.dat").stat()
    person("a", 100, 0)
    os.utime("a/ecg.dat", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert notes(a) == []


def test_two_recordings_of_one_name_are_two_inputs():
    folders = []
    for parent in map(Path, "ab"):
        writer = new_writer(parent)
        writer.write(Block(0, patient_block().counts[len(folders) * 100 :][:5000]))
        writer.close(None)
        folders.append(writer.folder)
    name, other = folders[0].name, folders[1].name
    for file in list(folders[1].iterdir()):
        if file.suffix in (".hea", ".json"):
            file.write_text(file.read_text().replace(other, name))
        file.rename(file.with_name(file.name.replace(other, name)))
    folders[1] = folders[1].rename(Path("b", name))
    manifest = read_manifest(folders[1])
    manifest.start_time = read_manifest(folders[0]).start_time
    write_manifest(folders[1], manifest)
    note(folders[0], "first", output=Path("r"))
    assert [notes(folder, "--results", "r") for folder in folders] == [[(2, "first")], []]


def test_old_edits_open_for_their_own_input_only():
    a, b = person("a", 0), person("b", 100)
    run("analyze", a)
    as_release_left_it(a)
    assert (notes(a), notes(b)) == ([(2, "old")], [])
    for path in (b, a, b):
        run("analyze", path)
        assert (notes(a), notes(b)) == ([(2, "old")], [])


def test_old_edits_open_beside_results_that_another_input_wrote_over():
    a, b = person("a", 0, 0), person("b", 100, 0)
    run("analyze", b)
    as_release_left_it(a)
    assert (notes(a), notes(b)) == ([(2, "old")], [])


@pytest.mark.parametrize("made", ["on all leads", "on the slower", "on the slower, by the release"])
def test_a_note_keeps_its_time_on_leads_of_another_rate(made):
    counts = patient_block().counts[:5000, 0]
    np.column_stack([counts[::2], counts[1::2], counts[::2]]).astype("<i2").tofile("ecg.dat")
    lines = ["ecg 2 125 2500", "ecg.dat 16x2 1000/mV 16 0 0 0 0 II", "ecg.dat 16 1000/mV 16 0 0 0 0 V1"]
    Path("ecg.hea").write_text("\n".join(lines) + "\n")
    if made == "on all leads":
        note("ecg.hea", "old", 2000)
    elif made == "on the slower":
        note("ecg.hea", "old", 1000, leads="V1")
    else:
        run("analyze", "ecg.hea", "--leads", "V1")
        as_release_left_it("ecg.hea", sample=1000)
    for _ in range(2):
        assert notes("ecg.hea") == notes("ecg.hea", "--leads", "V1") == [(8, "old")]
        run("analyze", "ecg.hea")


def test_an_edit_stays_on_its_sample_when_the_rate_is_corrected():
    np.savetxt("ecg.txt", patient_block().counts[:5000, 0], "%d")
    note("ecg.txt", "here", 1000, rate_hz=500, unit="uV")
    assert notes("ecg.txt", "--rate", "250", "--unit", "uV") == [(4, "here")]


def killed_recording():
    writer = new_writer(Path("recordings"), resume=True)
    writer.write(Block(0, patient_block().counts[:3000]))
    writer.close(None, complete=False)
    return writer


def resume(killed):
    manifest = killed.manifest
    writer = reopen_unfinished(Path("recordings"), manifest.info, manifest.settings, 10**9)
    writer.write(Block(3000, patient_block().counts[3000:9000]))
    writer.close(None)


def meanwhile(monkeypatch, action):
    """Runs `action` when the next analysis has read its samples and not yet stored its results."""
    summarise = batch.summarise

    def late(*arguments):
        monkeypatch.setattr(batch, "summarise", summarise)
        action()
        return summarise(*arguments)

    monkeypatch.setattr(batch, "summarise", late)


def test_an_analysis_that_a_resume_overtakes_leaves_the_recording_alone(monkeypatch):
    killed = killed_recording()
    meanwhile(monkeypatch, lambda: (resume(killed), run("analyze", killed.folder)))
    run("analyze", killed.folder)
    *_, last = csv.DictReader((killed.folder / "beats.csv").read_text().splitlines())
    assert int(last["sample"]) > 8500
    assert summary(Path("results", killed.folder.name))["duration_s"] == 12


def test_a_resume_removes_the_summary_of_the_part_before():
    killed = killed_recording()
    run("analyze", killed.folder)
    resume(killed)
    assert not (killed.folder / "summary.json").exists()


@pytest.mark.parametrize("kind", ["file", "recording"])
def test_stale_results_never_replace_newer_ones(monkeypatch, kind):
    killed = killed_recording()
    path, name = (person("a", 0, 0), "ecg") if kind == "file" else (killed.folder, killed.folder.name)
    grow = (lambda: person("a", 0, 4000)) if kind == "file" else (lambda: resume(killed))
    meanwhile(monkeypatch, lambda: (grow(), run("analyze", path, "-o", "r")))
    run("analyze", path, "-o", "r")
    assert summary(Path("r", name))["duration_s"] == 36


def test_a_reader_that_holds_the_lock_does_not_turn_the_recorder_away():
    killed = killed_recording()
    descriptor = os.open(killed.folder, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_SH)
    resume(killed)
    os.close(descriptor)
    assert holter.read(killed.folder).samples == 9000


def test_analyses_that_store_at_once_leave_one_whole_set_for_each_input(monkeypatch):
    inputs, barrier, summarise = (
        [person("a", 0, 0), person("b", 100, 0)] * 3,
        threading.Barrier(6),
        batch.summarise,
    )
    monkeypatch.setattr(batch, "summarise", lambda *given: (summarise(*given), barrier.wait(300))[0])

    def analyze(path):
        (outcome,) = batch.analyze_many([Path(path)], None, Selection(), DEFAULTS, 1, lambda _: None)
        return outcome.result

    with ThreadPoolExecutor(6) as pool:
        assert all(isinstance(result, dict) for result in pool.map(analyze, inputs))
    folders = list(Path("results").iterdir())
    assert len(folders) == 2
    for folder in folders:
        stored = [
            int(row["sample"]) for row in csv.DictReader((folder / "beats.csv").read_text().splitlines())
        ]
        assert stored == holter.analyze(summary(folder)["input"]).beats["sample"].tolist()
