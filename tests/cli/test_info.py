import json

import numpy as np
import pytest

from holter.cli.main import main
from holter.model.episodes import Episode
from holter.model.stream import LOST, Block, Channel, StreamInfo
from holter.storage.recording.writer import new_recording


@pytest.fixture
def writer(tmp_path):
    info = StreamInfo(100, (Channel("I", "mV", 200), Channel("II\x1b[2J", "", 1)))
    writer = new_recording(tmp_path, info, settings={}, raw=True, analysis=False)
    counts = np.ones((1010, 2), np.int16)
    counts[5:8] = LOST
    writer.write(Block(0, counts))
    writer.add_recorded_event(Episode("marker", 505, 505))
    writer.sync(101.0)
    yield writer
    writer.close(None)


def described(capfd, *arguments):
    assert main(["info", *map(str, arguments), "--json"]) == 0
    return json.loads(capfd.readouterr().out)


def test_a_recording_is_described_in_each_state(writer, capfd):
    facts = described(capfd, writer.folder)
    assert (facts["format"], facts["duration_s"], facts["lost_samples"]) == ("holter", 10, 3)
    assert facts["channels"][0] == {"name": "I", "rate_hz": 100, "unit": "mV", "samples": 1010, "sensor": ""}
    assert facts["ecg_leads"] == ["I", "II\x1b[2J"]
    assert facts["events"] == [{"kind": "marker", "start_s": 5, "end_s": 5, "detail": ""}]
    assert facts["state"] == "recording"
    writer.close(None, complete=False)
    assert described(capfd, writer.folder / "recording.hea")["state"] == "unfinished"


def test_a_part_of_a_text_file_is_described(tmp_path, capfd):
    np.savetxt(tmp_path / "a.txt", np.arange(2000).reshape(-1, 2))
    facts = described(capfd, tmp_path / "a.txt", "--rate", 250, "--leads", 2, "--start", 1)
    assert (facts["duration_s"], [channel["samples"] for channel in facts["channels"]]) == (3, [750])
    assert facts["state"] is None
    assert "state" in facts["null_reasons"]


def test_names_cannot_steer_the_terminal(writer, capfd):
    assert main(["info", str(writer.folder)]) == 0
    text = capfd.readouterr().out
    assert "\x1b" not in text
    assert "Marker:     00:00:05" in text
