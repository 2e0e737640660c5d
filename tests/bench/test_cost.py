import json
import sys

import pytest

from bench.cli import main
from bench.cost import section as cost
from bench.cost.frames import Frames
from bench.cost.recorder import Live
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


@pytest.mark.skipif(sys.platform != "linux", reason="recording needs Linux")
def test_a_quick_run_needs_no_data(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cost, "has_chip", lambda: False)
    monkeypatch.chdir(tmp_path)
    assert main(["cost", "--quick", "--json"]) == 0
    live, memory = json.loads(capsys.readouterr().out)["tables"]
    figures = {row["Figure"]: row["Median"] for row in live["rows"]}
    assert "on the emulator" in live["method"]
    assert figures["Beats found"] > 0
    assert figures["Bare loop: CPU, % of a core"] > 0
    assert 0 <= figures["Samples lost, %"] < 100
    assert memory["rows"][0]["Ratio"] >= 1
    assert not list(tmp_path.iterdir())
