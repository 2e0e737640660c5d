import pytest

from holter.analysis.study.study import open_study
from holter.review import session
from holter.storage.selection import Selection
from tests.review.recordings import RATE_HZ, contents


@pytest.fixture(autouse=True)
def _look_at_every_request(monkeypatch):
    monkeypatch.setattr(session, "_LOOK_EVERY_S", -1)


def test_new_signal_and_beats_show_and_the_recorders_files_are_left_alone(recorder, client_of):
    client = client_of(recorder.folder)
    first, early_beats = client.get("state").json, len(recorder.beats)
    recorder.record(20)
    files = contents(recorder.folder)
    state = client.post("marker").json
    assert (first["stop"], state["stop"], state["live"]) == (20 * RATE_HZ, 40 * RATE_HZ, True)
    assert state["diary"] == [[40 * RATE_HZ - 1, "Marker"]]
    view = client.get("strip", start=0, stop=state["stop"], columns=900, filtered=1).json
    assert [beat["sample"] for beat in view["beats"]] == recorder.beats
    assert 10 < sum(first["counts"].values()) == early_beats < len(recorder.beats)
    assert client.post("edit", edit="delete", samples=recorder.beats[:1]).status_code == 400
    assert client.get("report.pdf").status_code == 400
    assert contents(recorder.folder, but="edits") == files


def test_a_half_written_row_waits_for_its_end(recorder, client_of):
    client, row = client_of(recorder.folder), "4990,19.96,V" + "," * 15 + "\n"
    with (recorder.folder / "beats.csv").open("a", buffering=1) as table:
        for part, count in ((row[:14], 0), (row[14:], 1), ("", 1)):
            table.write(part)
            table.flush()
            assert client.get("state").json["counts"]["V"] == count


def test_a_marker_outlives_the_recording_which_can_then_be_analysed(recorder, client_of):
    client = client_of(recorder.folder)
    client.post("marker")
    assert client.post("analyse").status_code == 400
    recorder.writer.close(RATE_HZ * 1.01)  # the tables are written again, with longer rows
    state = client.get("state").json
    assert (state["ended"], sum(state["counts"].values())) == (True, len(recorder.beats))
    assert client.post("marker").status_code == 400
    assert client.post("analyse").json["summary"]["templates"]
    assert open_study(recorder.folder, Selection()).diary == [(20 * RATE_HZ - 1, "Marker")]
