import json
import re
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from holter.analysis.study.study import open_study
from holter.cli.main import main
from holter.report import write_report
from holter.report.words import Timeline
from holter.storage.selection import Selection
from tests.analysis import patient
from tests.analysis.patient import early, fibrillation, sinus
from tests.report.pdf import layout_faults, page_texts, text_of

RHYTHM = [
    *sinus(40),
    *early("V"),
    *sinus(12),
    *early("V", 5, 0.4),
    *sinus(12),
    ("N", 3.1),
    *sinus(30),
    *fibrillation(90),
]


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """It crosses midnight."""
    folder, (samples, _) = tmp_path_factory.mktemp("record"), patient.signal(RHYTHM)
    began = {"base_datetime": np.datetime64("2026-01-31T23:59:00").item()}
    wfdb.wrsamp("night", 250, ["mV"] * 2, ["II", "V1"], samples, fmt=["16"] * 2, write_dir=folder, **began)
    return folder / "night.hea"


@pytest.fixture(scope="module")
def printed(record):
    path = record.with_name("report.pdf")
    flags = ["--results", str(record.parent), "--threshold", "pause_s=2.5", "--full-disclosure"]
    assert main(["report", str(record), "-o", str(path), *flags, "--patient", "Subject 7"]) == 0
    return path


def test_the_first_page_stands_alone(record, printed):
    summary, first = json.loads((record.parent / "night/summary.json").read_text()), page_texts(printed)[0]
    for text in (
        "Name Subject 7",
        "Start 2026-01-31 23:59:00 End 2026-02-01 00:01:40",
        f"There were {len(RHYTHM)} beats, at a mean rate of {summary['heart_rate_bpm']['mean']:.0f} bpm",
        "MAJOR Pause of 3.10 s",
        "(5 beats at 150 bpm)",
        "There were 6 ventricular beats (3.1 %) and ",
        f"AF burden {summary['af_burden_percent']:.1f} %",
        "Heart-rate variability is withheld: under half",
        f"QT {summary['intervals_ms']['qt']:.0f} ms",
        "Lost samples 0",
        "Thresholds: pause ≥ 2.5 s",
        "Not reviewed",
        "not a diagnosis",
    ):
        assert text in first


def test_the_hours_are_the_clocks_and_add_up(printed):
    rows = re.findall(
        r"(23:59 31 Jan|00:00 1 Feb|Total) ([\d.]+) (\d+)", text_of(printed).split("Hour by hour")[1]
    )
    (_, minutes, before), (_, _, after), (_, _, total) = rows[:3]
    assert (minutes, int(before) + int(after), int(total)) == ("1.0", len(RHYTHM), len(RHYTHM))


def test_each_finding_has_its_strip_and_each_section_its_place(printed):
    text = text_of(printed)
    for title in (
        "Lowest heart rate:",
        "Highest heart rate:",
        "Ventricular tachycardia: ",
        "Pause: 3.10 s",
        "Atrial fibrillation: ",
        "Ventricular beat (one of 6)",
        "RR histogram",
        "Poincaré plot",
        "ST level in V1",
        "Templates",
    ):
        assert title in text
    assert "Twelve leads" not in text
    assert re.findall(r"\d\d:\d\d:00", text.split("Full disclosure")[1]) == [
        "23:59:00",
        "00:00:00",
        "00:01:00",
    ]


def test_nothing_overlaps_or_leaves_the_page(printed):
    assert layout_faults(printed) == []


def test_the_report_follows_the_edits(record, tmp_path):
    study = open_study(record, Selection(), output=tmp_path)
    beats = study.analysis.beats
    ventricular = beats["sample"][beats["label"] == "V"].tolist()
    study.edits_file.append({"edit": "relabel", "samples": ventricular[1:], "label": "S"})
    study.edits_file.append({"edit": "note", "sample": ventricular[0], "text": "Dizzy " + "w" * 300})
    study.edits_file.append({"edit": "details", "patient": {"name": "A", "id": "7"}, "reviewed_by": "Dr B"})
    write_report(study.refreshed(), tmp_path / "edited.pdf", patient={"Name": "C"})
    text = text_of(tmp_path / "edited.pdf")
    for expected in ("There was 1 ventricular beat", "Reviewed by Dr B, with 1 edit.", "Name C", "ID 7"):
        assert expected in text
    assert re.search(r"2026-01-31 23:59:34 Dizzy Mean \d+ bpm. Beats: \d+ normal, 5 supraventricular", text)
    assert "Diary entry 1: Dizzy" in text
    assert sum(map(len, re.findall("w{2,}", text.split("Diary strips")[0]))) >= 299


def test_no_beats_give_a_short_report_that_claims_nothing(report):
    pages = page_texts(report(np.zeros(250 * 40)))
    assert len(pages) == 2
    assert "No beat was found" in pages[0]
    assert "Not found" not in pages[0]
    assert "Unreadable for 40.0 s" in pages[1]


def test_ten_seconds_of_one_lead_are_printed_whole(report):
    path = report(patient.signal(sinus(20))[0][:, 0], "--start", "5", "--end", "15")
    text = text_of(path)
    assert len(page_texts(path)) == 2
    assert "Start 00:00:05 from the input's beginning End 00:00:15" in text
    assert "part 1 of 2 " in text
    assert "From 00:00:12" in text
    assert layout_faults(path) == []


def test_a_real_record_with_fibrillation(report, shared):
    text = text_of(report(shared("data/mitdb/207.hea"), "--end", "5m"))
    assert re.search(r"CRITICAL Ventricular fibrillation or flutter: \d episode", text)
    assert "Ventricular flutter or fibrillation" in text  # its strip


def test_an_st_shift_is_shown_at_its_peak_in_its_own_lead_without_a_filter(report):
    samples, times_s = patient.signal(sinus(330))
    for time_s in times_s[(times_s > 120) & (times_s < 220)]:
        first = round((time_s + 0.03) * patient.RATE_HZ)
        samples[first : first + 60, 1] -= 0.25 * np.hanning(60) ** 0.3
    text = text_of(report(samples))
    strip = re.search(
        r"ST shift: .*?column 2: depression, peak -2\d\d µV from usual 00:0[23].*?mV · \w+", text
    )
    assert "(a) column 2 · (b) column 1" in strip[0]
    assert strip[0].endswith("10 mm/mV · unfiltered")


def test_times_after_a_break_of_unknown_length_are_not_passed_off_as_the_clocks(record):
    study = open_study(record, Selection(), output=record.parent)
    clock = replace(study.clock, stretches=(*study.clock.stretches, (250 * 50, None)))
    timeline = Timeline(replace(study, clock=clock))
    assert [timeline.at_s(s) for s in (49, 51)] == ["23:59:49 on 31 Jan", "+00:00:51"]
    undated = Timeline(replace(study, clock=replace(study.clock, has_date=False)))
    assert undated.dated(250 * 61) == "00:00:01"
