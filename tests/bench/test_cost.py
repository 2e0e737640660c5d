import json
import sys

import pytest

import holter
from bench.cli import main
from bench.cost import section as cost
from bench.cost.frames import Frames
from bench.cost.recorder import Live, Recorder
from bench.cost.section import Bare, Round, cost_table


def verdicts(lost_percent, cpu_percent, frame_us, first_sample_s, peak_mb):
    live = Live(lost_percent, cpu_percent, 9.0, 99.0, 2.0, first_sample_s, peak_mb, 10)
    turn = Round(Bare(0.0, 4.0), Bare(0.2, 5.0), live, Frames(frame_us, 1000.0), 0.5)
    outlier = turn._replace(live=Live(*[999.0] * 8))
    rows = cost_table(4000, [turn, outlier, turn], emulated=True).as_json(judged=True)["rows"]
    return [row["Met"] for row in rows if row["Target"]]


def test_medians_are_judged_at_each_target():
    assert verdicts(0.35, 9.0, 99.0, 3.0, 249.0) == [True] * 6
    assert verdicts(0.36, 10.1, 100.0, 3.1, 250.0) == [False] * 6


def test_the_emulator_does_not_flatter_the_ratio():
    assert verdicts(0.0, 9.5, 1.0, 1.0, 1.0)[1:3] == [True, False]


@pytest.fixture
def lost_at_each_look(monkeypatch):
    """Which stored samples were lost, read from the chip's recording each time that the bench saw it grow."""
    flushed, looks = Recorder.flushed, {}

    def watched(recorder):
        samples, lost = flushed(recorder)
        if samples and samples not in looks and "--demo" not in recorder.process.args:
            (manifest,) = recorder.output.glob("*/recording.json")
            looks[samples] = holter.read(manifest.parent).counts(0, samples)[:, 0] == -32768
        return samples, lost

    monkeypatch.setattr(Recorder, "flushed", watched)
    return looks


@pytest.mark.skipif(sys.platform != "linux", reason="recording needs Linux")
def test_a_quick_run_needs_no_data(tmp_path, capsys, monkeypatch, lost_at_each_look):
    monkeypatch.setattr(cost, "has_chip", lambda: False)
    monkeypatch.setenv("ADS1198_FAULTS", "bad-status")  # so that even an idle machine loses samples
    monkeypatch.chdir(tmp_path)
    assert main(["cost", "--quick", "--json"]) == 0
    live, memory = json.loads(capsys.readouterr().out)["tables"]
    figures = {row["Figure"]: row["Median"] for row in live["rows"]}
    assert "on the emulator" in live["method"]

    *_, settled, whole = lost_at_each_look.values()
    assert whole[len(settled) :].any()
    assert figures["Samples lost, %"] == pytest.approx(100 * whole[len(settled) :].mean(), abs=0.01)
    assert figures["Samples lost with start-up, %"] == pytest.approx(100 * whole.mean(), abs=0.01)
    assert 0 < figures["Beats found"] < 2 * len(whole) / 4000 + 5  # the patient's rate is 72 bpm
    assert 0.01 < figures["Bare loop: CPU, % of a core"] <= 100
    _, early_mb, late_mb, ratio = list(memory["rows"][0].values())[:4]
    assert 50 < early_mb < 1000
    assert ratio == pytest.approx(late_mb / early_mb, abs=0.01)
    assert not list(tmp_path.iterdir())
