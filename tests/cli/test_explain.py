import json
from pathlib import Path

import numpy as np
import pytest

import holter
from holter.analysis.explanation.excerpt import explain
from holter.cli.main import main
from holter.storage.formats.array import from_array
from tests.dsp.synthetic import P
from tests.dsp.test_blocked_p import BLOCKED, RATE_HZ, TIMES_S, with_block

VALUES = with_block(BLOCKED)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("ecg.npy", VALUES)


def run(flags, name="ecg.npy"):
    return main(["explain", name, "--rate", str(RATE_HZ), "--unit", "mV", *flags.split()])


def test_the_picture_has_the_points_of_the_analysis(capfd):
    assert run("--start 10 --end 15 -o beats.png --json") == 0
    points_s = json.loads(capfd.readouterr().out)["points_s"]
    beats = holter.analyze(VALUES, rate_hz=RATE_HZ, unit="mV", delineator="derivative").beats
    for point in ("p_on", "sample", "qrs_off", "t_off"):
        at_s = beats[point] / RATE_HZ
        assert points_s[point] == pytest.approx(at_s[(at_s >= 10) & (at_s < 15)])
    assert points_s["blocked_p"] == pytest.approx([TIMES_S[BLOCKED[0]] + P[0]], abs=0.016)
    assert Path("beats.png").read_bytes().startswith(b"\x89PNG")


def test_the_curves_line_up_with_the_beats_far_into_an_input():
    excerpt = explain(from_array(np.tile(VALUES[:, 0], 3), RATE_HZ, "mV"), 82, 87)
    beats_s, filtered = excerpt.points_s["sample"], excerpt.filtered
    assert len(beats_s) == 6
    assert np.interp(beats_s, filtered.time_s, filtered.values) == pytest.approx(0.95, abs=0.15)
    rises, falls = (
        np.interp(beats_s + at_s, excerpt.slope.time_s, excerpt.slope.values) for at_s in (-0.01, 0.01)
    )
    assert rises.min() > 0.4 > -0.4 > falls.max()
    for peak_s in (*beats_s, *excerpt.points_s["p"], *excerpt.points_s["t"]):
        around = [
            [s.rises for s in excerpt.stretches if s.start_s < peak_s + at_s < s.end_s]
            for at_s in (-0.015, 0.015)
        ]
        assert around == [[True], [False]]
    above_s = excerpt.strength.time_s[excerpt.strength.values > excerpt.threshold.values]
    apart_s = np.abs(above_s[:, None] - beats_s)
    assert apart_s.min(axis=0).max() < 0.02
    assert apart_s.min(axis=1).max() < 0.12


@pytest.mark.parametrize(("flags", "span_s"), [("", [0, 5]), ("--end 9", [4, 9]), ("--start 38", [38, 40])])
def test_the_usual_length_is_five_seconds(flags, span_s, capfd):
    assert run(f"{flags} --leads 2 -o a.svg --json") == 0
    drawn = json.loads(capfd.readouterr().out)
    assert [drawn["start_s"], drawn["end_s"], drawn["leads"]] == [*span_s, [drawn["lead"]]]


@pytest.mark.parametrize("name", ["flat", "gap", "short"])
def test_a_poor_signal_is_still_drawn(name):
    gap = VALUES[:5000].copy()
    gap[700:1500] = np.nan
    np.save("poor.npy", {"flat": np.zeros(5000), "gap": gap, "short": VALUES[:200]}[name])
    assert run("", "poor.npy") == 0
    assert Path("explain.png").stat().st_size


@pytest.mark.parametrize(
    ("flags", "status", "remedy"),
    [
        ("--start 50", 2, "choose a time"),
        ("--start 0 --end 39", 2, "change --start or --end"),
        ("--start 1 --end 1.01", 2, "change --start or --end"),
        ("--start 5 --end 4", 2, "--end must be later"),
        ("--leads V9", 2, "V9"),
        ("--delineator network", 2, "derivative"),
        ("-o picture.txt", 2, ".png"),
        ("-o missing/picture.png", 1, "give -o another path"),
    ],
)
def test_bad_input_gets_one_line_and_no_picture(flags, status, remedy, capfd):
    assert run(flags) == status
    (line,) = capfd.readouterr().err.splitlines()
    assert remedy in line
    assert [path.name for path in Path().iterdir()] == ["ecg.npy"]
