import json

import numpy as np
import pytest
import wfdb

from holter.cli.main import main
from holter.sources.demo.source import DemoSource


@pytest.fixture
def hrv(capfd):
    def run(*arguments):
        assert main(["hrv", *map(str, arguments), "--json"]) == 0
        return json.loads(capfd.readouterr().out)

    return run


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "rr.txt").write_text("1000\n" * 10 + "2000\n" + "900\n" * 10)
    return tmp_path / "rr.txt"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kubios_3.1_rr_seconds.txt", (423, 707.54, 92.79, 56.86)),
        ("elite_hrv.txt", (2085, 808.74, 63.31, 35.14)),
        ("polar_exercise.hrm", (4117, 622.25, 86.24, 36.46)),
        ("hrv_logger_RR.csv", (411, 789.62, 52.17, 27.78)),
        ("polar_sensor_logger_PPI.txt", (442, 1154.57, 112.35, 117.17)),
    ],
)
def test_real_lists(hrv, shared, name, expected):
    figures = hrv(shared(f"samples/rr/{name}"), "--no-correction")
    found = [figures[key] for key in ("nn_intervals", "mean_rr_ms", "sdnn_ms", "rmssd_ms")]
    assert found == pytest.approx(expected, abs=0.0051)


def test_a_real_day(hrv, shared):
    figures = hrv(shared("data/nsrdb/16265.hea"))
    assert figures["used_percent"] > 99.5
    # The variance is that between segments plus that within them, which is what the spectrum holds.
    assert figures["sdann_ms"] ** 2 + figures["total_ms2"] == pytest.approx(figures["sdnn_ms"] ** 2, rel=0.03)


def test_an_ecg_of_ten_seconds(hrv, tmp_path):
    source = DemoSource(500, 1)
    np.savetxt(tmp_path / "ecg.txt", source.read(5000).counts, "%d")
    true_ms = 2 * np.diff([sample for sample, _ in source.true_beats(5000)])
    figures = hrv(tmp_path / "ecg.txt", "--rate", 500, "--no-correction")
    assert figures["mean_rr_ms"] == pytest.approx(true_ms.mean(), rel=0.01)
    assert figures["sdnn_ms"] == pytest.approx(true_ms.std(ddof=1), abs=3)
    assert (figures["lf_ms2"], "lf_ms2" in figures["null_reasons"]) == (None, True)


@pytest.mark.parametrize("name", ["r", "r.hea", "r.atr"])
def test_annotations_without_a_signal(hrv, tmp_path, name):
    wfdb.wrann("r", "atr", np.arange(1, 9) * 100, list("NNNNVNNN"), write_dir=str(tmp_path))
    (tmp_path / "r.hea").write_text("r 1 125 1000\nr.dat 16\n")
    figures = hrv(tmp_path / name)
    assert (figures["mean_rr_ms"], figures["nn_intervals"]) == (800, 5)


def test_correction_and_parts(hrv, listed):
    assert (hrv(listed)["nn_intervals"], hrv(listed, "--no-correction")["nn_intervals"]) == (20, 21)
    assert (hrv(listed, "--end", 10)["intervals"], hrv(listed, "--start", 12)["mean_rr_ms"]) == (10, 900)


def test_text_and_plot(listed, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert main(["hrv", str(listed), "--plot"]) == 0
    text = " ".join(capfd.readouterr().out.split())
    for words in ("20 of 21 (95.2 %)", "1 by their timing", "Mean RR: 950.0 ms", "HF: - (needs 50 s"):
        assert words in text
    assert (tmp_path / "hrv.png").read_bytes().startswith(b"\x89PNG")


def test_a_small_share_is_warned_of(listed, capfd):
    listed.write_text("800\n800\n800\n500\n1100\n" * 10)
    assert main(["hrv", str(listed)]) == 0
    assert "warning: only 60 % of the intervals" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--plot", "rr.txt"], 2, "end the name in .png"),
        (["--plot", "missing/hrv.pdf"], 1, "give --plot another path"),
        (["--start", "1h"], 2, "to under 21 s"),
        (["--unit", "s"], 2, "in ms, not s"),
        (["--unit", "mV"], 2, "--rate"),
    ],
)
def test_mistakes(listed, monkeypatch, capfd, arguments, status, words):
    monkeypatch.chdir(listed.parent)
    assert main(["hrv", str(listed), *arguments]) == status
    assert words in capfd.readouterr().err.splitlines()[-1]
