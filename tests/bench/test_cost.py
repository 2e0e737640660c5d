import json
import sys

import pytest

import holter
from bench.cli import main
from bench.cost import section as cost
from bench.cost.frames import Frames
from bench.cost.recorder import Live, Recorder
from bench.cost.tables import Bare, Measured, Turn, cost_table, interval, loss_table, ratio_terms


def verdicts(lost_percent, cpu_percent, peak_mb, first_sample_s, frame_us):
    turns = [Turn(Bare(0.2, 5.0), Live(lost_percent + k / 10, 0, cpu_percent + k)) for k in (-1, 1)]
    case = Measured("4 kHz", turns, turns, first_sample_s, peak_mb, 10, Frames(frame_us, 1000.0))
    rows = [row for table in (cost_table, loss_table) for row in table([case], False).as_json(True)["rows"]]
    return [row["Met"] for row in rows if row["Target"]]


def test_means_are_judged_at_each_target():
    assert verdicts(0.29, 7.9, 199.0, 3.0, 99.0) == [True] * 5
    assert verdicts(0.31, 8.1, 200.0, 3.1, 100.0) == [False] * 5


def test_the_interval_is_students():
    assert interval([1, 2, 3, 4, 5]) == pytest.approx((1.037, 4.963), abs=0.001)
    assert interval([1]) == (None, None)


def test_a_ratio_is_that_of_the_means():
    assert ratio_terms([(2, 1), (6, 3)]) == [2, 2]
    assert ratio_terms([(3, 1), (3, 3)]) == [2.25, 0.75]


@pytest.fixture
def lost_in_each_turn(monkeypatch):
    """The share of lost samples, read from the recording itself."""
    turn, next_flush, counts, shares = Recorder.turn, Recorder.next_flush, [], []

    def watched(recorder, early, flushes):
        live = turn(recorder, early, flushes)
        (manifest,) = recorder.output.glob("*/recording.json")
        stored = holter.read(manifest.parent).counts(early.samples, counts[-1].samples)
        shares.append((stored[:, 0] == -32768).mean())
        return live

    monkeypatch.setattr(Recorder, "turn", watched)
    monkeypatch.setattr(
        Recorder, "next_flush", lambda *given: counts.append(next_flush(*given)) or counts[-1]
    )
    return shares


@pytest.mark.skipif(sys.platform != "linux", reason="recording needs Linux")
def test_a_quick_run_needs_no_data(tmp_path, capsys, monkeypatch, lost_in_each_turn):
    monkeypatch.setattr(cost, "has_chip", lambda: False)
    monkeypatch.setenv("ADS1198_FAULTS", "bad-status")  # so that even an idle machine loses samples
    monkeypatch.chdir(tmp_path)
    assert main([".", "cost", "day", "--quick", "--json"]) == 0
    cpu, loss, memory = json.loads(capsys.readouterr().out)["tables"]
    figures = {row["Figure"]: row["Mean"] for row in (*cpu["rows"], *loss["rows"])}
    assert "on the emulator" in loss["method"]

    assert figures["Samples lost, %"] == pytest.approx(50 * sum(lost_in_each_turn[-2:]))
    assert 0 < figures["Dropped by Holter, per million"] < 1e4 * figures["Samples lost, %"] + 1
    assert 0.01 < figures["Bare loop: CPU, % of a core"] <= 100
    _, early_mb, late_mb, ratio = list(memory["rows"][0].values())[:4]
    assert 50 < early_mb < 1000
    assert ratio == pytest.approx(late_mb / early_mb, abs=0.01)
    assert not list(tmp_path.iterdir())
