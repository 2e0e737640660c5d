"""A recording that any release made still opens whole, and an unfinished one goes on."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import holter
from tests.released.recordings import RATE_HZ, UNFINISHED_COMMAND, UNFINISHED_S, copy_of, reviewed, stored
from tests.released.running import PATIENCE_S, printed, with_chip
from tests.report.pdf import text_of

LOST = -32768
MOVED_SAMPLES = 2  # by a later detector


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_bytes())


def assert_same_figures(found, expected, path="figures"):
    """Later versions may add figures. Counts are exact, and the rest allow for a beat that has moved."""
    if isinstance(expected, dict):
        for name, inner in expected.items():
            assert_same_figures(found[name], inner, f"{path}.{name}")
    elif isinstance(expected, float):
        tolerance = {"abs": 2 * MOVED_SAMPLES / RATE_HZ} if path.endswith("_s") else {"rel": 0.01}
        assert found == pytest.approx(expected, **tolerance), path
    else:
        assert found == expected, path


def irreplaceable(folder):
    paths = [*folder.glob("*.dat"), *folder.glob("*.hea"), folder / "events.csv", folder / "edits.jsonl"]
    return {path.name: path.read_bytes() for path in paths}


@pytest.mark.parametrize("name", ["finished", "unfinished"])
def test_every_sample_and_event_is_read_as_it_was(release, expected, name):
    assert stored(copy_of(release, name)) == expected[name]


@pytest.mark.parametrize("where", ["in place", "copied"])
def test_every_edit_stands_and_gives_the_same_figures(release, expected, where):
    """The release's caches hold for its files' own times. A copy has other times, and is analysed again."""
    folder = copy_of(release, "finished")
    if where == "in place":
        for name, time_ns in expected["modified_ns"].items():
            os.utime(folder / name, ns=(time_ns, time_ns))
    before = irreplaceable(folder)

    found, then = reviewed(folder), expected["reviewed"]
    for edit, edit_then in zip(found["edits"], then["edits"], strict=True):
        assert edit.items() >= edit_then.items()
    for name in ("diary", "labels", "exported_labels"):
        assert found[name] == then[name]
    assert found["beat_samples"] == pytest.approx(then["beat_samples"], abs=MOVED_SAMPLES)
    assert found["episodes"] == [pytest.approx(episode, abs=MOVED_SAMPLES) for episode in then["episodes"]]
    assert_same_figures(found["figures"], then["figures"])

    printed(f"report {folder} -o report.pdf")
    text = text_of("report.pdf")
    for words in ("Zoë Example", "Dr Example", *(note for _, note in then["diary"])):
        assert words in text
    assert irreplaceable(folder) == before


def beats_in(folder):
    with (folder / "beats.csv").open(newline="") as file:
        return [(row["sample"], row["label"]) for row in csv.DictReader(file)]


@pytest.mark.skipif(sys.platform != "linux", reason="recording needs Linux")
def test_a_killed_recording_goes_on(release, expected):
    folder = copy_of(release, "unfinished")
    before, beats = holter.read(folder).counts(), beats_in(folder)
    subprocess.run(with_chip(UNFINISHED_COMMAND), stdin=subprocess.DEVNULL, check=True, timeout=PATIENCE_S)

    assert list(folder.parent.iterdir()) == [folder]
    described, signal = json.loads(printed(f"info {folder} --json")), holter.read(folder)
    assert (described["complete"], signal.samples) == (True, UNFINISHED_S * RATE_HZ)
    assert np.array_equal(signal.counts(0, len(before)), before)
    assert beats_in(folder)[: len(beats)] == beats

    events = [[e.kind, e.start, e.stop, e.detail] for e in signal.events if e.kind != "gap" or e.detail]
    *earlier, (kind, start, stop, detail) = events
    assert earlier == expected["unfinished"]["events"]
    assert (kind, start, detail) == ("gap", len(before), "the recorder was off; length unknown")
    assert (signal.counts(start, stop) == LOST).all()

    new = signal.counts(stop).astype(int)  # the emulator's counter
    kept = np.flatnonzero(new[:, 0] != LOST)
    assert len(np.unique(new[kept] - kept[:, None] - [0, 1000])) == 1
    assert described["lost_samples"] == np.count_nonzero(signal.counts()[:, 0] == LOST)
