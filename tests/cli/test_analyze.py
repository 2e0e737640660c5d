import csv
import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from holter.cli.main import main
from holter.storage.recording.folder import FolderLock
from tests.dsp.synthetic import ecg, heartbeats

TIMES_S = heartbeats(20)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_text(name):
    Path(name).parent.mkdir(exist_ok=True)
    columns = (np.arange(10_000) / 500, ecg(TIMES_S, 20), np.sin(np.arange(10_000) / 9) ** 21)
    np.savetxt(name, np.column_stack(columns), "%.4f", ",", header="time,II,PLETH", comments="")
    return name


def record(*options):
    assert main([*options, "-r", "-a"]) == 0
    return max(Path("recordings").iterdir())


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def positions(folder):
    return [
        {name: cell for name, cell in row.items() if name not in ("label", "template")}
        for row in rows(folder / "beats.csv")
    ]


def test_each_input_gets_its_folder_and_a_bad_one_stops_no_other(capfd):
    Path("empty.csv").touch()
    inputs = [save_text("a/x.csv"), "missing.hea", "empty.csv", save_text("b/x.csv")]
    assert main(["analyze", *inputs, "--rate", "500", "-o", "out", "--jobs", "2", "--json"]) == 1
    printed = capfd.readouterr()
    results = json.loads(printed.out)["inputs"]
    assert [result["folder"] for result in results] == ["out/x", None, None, "out/x-2"]
    assert results[0]["summary"] == json.loads(Path("out/x/summary.json").read_text())
    assert results[0]["summary"]["leads"] == ["II"]
    assert len(rows("out/x-2/beats.csv")) == len(TIMES_S)
    assert sorted(path.name for path in Path("out").iterdir()) == ["x", "x-2"]
    assert printed.err.count("missing.hea") == printed.err.count("empty.csv") == 1


@pytest.mark.parametrize("source", ["demo", "file"])
def test_live_analysis_gives_the_same_positions(source):
    folder = record(
        *(["--demo", "-t", "40"] if source == "demo" else ["-f", save_text("x.csv"), "-F", "500"])
    )
    assert main(["analyze", str(folder), "-o", "out"]) == 0
    assert len(positions(folder)) >= len(TIMES_S)
    assert positions(Path("out") / folder.name) == positions(folder)


def test_a_recording_keeps_its_results_and_its_markers():
    folder = record("--demo", "-t", "10")
    (folder / "events.csv").write_text("kind,start_sample,stop_sample,detail\nmarker,8000,8000,'=dizzy\n")
    assert main(["analyze", str(folder)]) == 0
    assert (folder / "summary.json").exists()
    assert list(rows(folder / "episodes.csv")[0].values()) == ["marker", "2.000000", "2.000000", "'=dizzy"]


def test_a_part_of_a_recording_does_not_replace_its_results():
    folder = record("--demo", "-t", "20")
    whole = (folder / "beats.csv").read_text()
    assert main(["analyze", str(folder), "--start", "0:10", "--leads", "ii,8"]) == 0
    assert (folder / "beats.csv").read_text() == whole
    summary = json.loads((Path("results") / folder.name / "summary.json").read_text())
    assert (summary["start_s"], summary["leads"]) == (10, ["II", "V1"])


@pytest.mark.parametrize("output", [[], ["-o", "recordings"]])
def test_a_recording_in_progress_is_left_alone(output):
    folder = record("--demo", "-t", "10")
    with closing(FolderLock(folder)):
        assert main(["analyze", str(folder), *output]) == 0
    assert not (folder / "summary.json").exists()
    assert len(list(Path().glob("*/*/summary.json"))) == 1


@pytest.mark.parametrize(
    ("options", "status", "remedy"),
    [
        ([], 2, "--rate"),
        (["--rate", "500", "--leads", "V9"], 2, "choose from"),
        (["--rate", "500", "--start", "5", "--end", "2"], 2, "--end must be later"),
        (["--rate", "500", "--jobs", "0"], 2, "--jobs"),
        (["--rate", "10"], 1, "40 Hz"),
        (["--rate", "500", "-o", "x.csv"], 1, "choose another folder"),
    ],
)
def test_bad_input_gets_one_line(options, status, remedy, capfd):
    np.savetxt("x.csv", ecg(TIMES_S, 20), "%.4f", header="II", comments="")  # with no time column
    assert main(["analyze", "x.csv", *options]) == status
    [line] = capfd.readouterr().err.splitlines()
    assert remedy in line
