"""EMG's fatigue slope and its percent of a reference contraction, on signals whose answers are known."""

import json

import numpy as np
import pytest
from scipy import signal

from holter.cli.main import main
from holter.lab.common.traces import Traces
from holter.lab.emg.settings import Settings
from holter.lab.emg.tool import analyse

TIMES_S = np.arange(20_000) / 1000


def falling(*bursts):
    """A tone that falls from 130 Hz by 2 Hz/s, in bursts of (start, end, amplitude), on faint noise."""
    level = sum(height * ((start <= TIMES_S) & (end > TIMES_S)) for start, end, height in bursts)
    return level * signal.chirp(TIMES_S, 130, 20, 90) + np.random.default_rng(0).normal(0, 0.002, 20_000)


def figures(values, **settings):
    traces = Traces([values], 1000, ("a",), ("mV",), 100.0)
    return analyse(traces, Settings(mains_hz=0, **settings)).to_dict()["channels"][0]


@pytest.fixture
def emg(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    trial, strong = falling((2, 6, 1), (9, 10, 0.5), (14, 18, 2)), falling((3, 5, 1), (10, 13, 4))
    files = {"trial": ("a_mV,b_mV", trial, 3 * trial), "strong": ("B_mV,A_mV", 2 * strong, strong)}
    files |= {"other": ("a_mV,c_mV", trial, trial), "counts": ("a,b", trial, trial)}
    files |= {"flat": ("a_mV,b_mV", 0 * trial, strong)}

    def run(flags, status=0):
        for name, (header, *columns) in files.items():
            if f"{name}.csv" in f"trial.csv {flags}":
                np.savetxt(f"{name}.csv", np.column_stack(columns), "%.4f", ",", header=header, comments="")
        assert main(["emg", "trial.csv", "--rate", "1000", "--json", *flags.split()]) == status
        out, err = capfd.readouterr()
        return err if status else json.loads(out)["channels"]

    return run


def percents(channel):
    return [burst["percent_of_reference"] for burst in channel["bursts"]]


def test_the_slope_is_that_of_each_burst_and_of_all_without_the_rest_between_them():
    found = figures(falling((2, 6, 1), (9, 10, 1), (14, 18, 1)))
    first, short, last = (burst["fatigue"] for burst in found["bursts"])
    for fatigue, initial_hz in ((first, 126), (last, 102), (found["whole"]["fatigue"], 126)):
        assert fatigue["slope_hz_per_s"] == pytest.approx(-2, abs=0.05)
        assert fatigue["initial_hz"] == pytest.approx(initial_hz, abs=0.3)
    assert short["slope_hz_per_s"] is None
    assert "needs 4 windows" in short["null_reasons"]["slope_hz_per_s"]


def test_a_contraction_held_throughout_has_a_slope_that_a_gap_does_not_bend():
    values = falling((0, 20, 1))
    values[7100:8900] = np.nan
    found = figures(values)
    assert (found["bursts"], found["whole"]["fatigue"]["windows"]) == ([], 36)
    assert found["whole"]["fatigue"]["slope_hz_per_s"] == pytest.approx(-2, abs=0.02)
    assert figures(np.zeros(5000))["whole"]["fatigue"]["slope_hz_per_s"] is None


@pytest.mark.parametrize("slope_hz_per_s", [0, -1.5])
def test_the_slope_of_a_band_of_noise_is_found_within_its_standard_error(slope_hz_per_s):
    noise = np.random.default_rng(1).normal(size=(2, 20_000))
    real, imaginary = signal.sosfiltfilt(signal.butter(4, 30, fs=1000, output="sos"), noise)
    turns = 120 * TIMES_S + slope_hz_per_s / 2 * TIMES_S**2
    values = ((real + 1j * imaginary) * np.exp(2j * np.pi * turns)).real
    fatigue = figures(values, band_hz=(20, 300))["whole"]["fatigue"]
    assert abs(fatigue["slope_hz_per_s"] - slope_hz_per_s) < 3 * fatigue["standard_error_hz_per_s"] < 0.7


@pytest.mark.parametrize(
    ("flags", "of_a", "of_b"),
    [
        ("--reference-time 14.5,0:17.5", [50, 25, 100], [50, 25, 100]),
        ("--reference-time 15,17 --end 12", [50, 25], [50, 25]),
        ("--reference strong.csv", [25, 12.5, 50], [37.5, 18.75, 75]),
        ("--reference strong.csv --reference-time 3.5,4.5 --start 8", [50, 200], [75, 300]),
        ("--reference-rms 0.7071", [100, 50, 200], [300, 150, 600]),
        ("--reference-rms 0.7071,2.1213", [100, 50, 200], [100, 50, 200]),
    ],
)
def test_each_kind_of_reference_gives_the_ratio_of_the_amplitudes(emg, flags, of_a, of_b):
    a, b = emg(flags)
    assert percents(a) + percents(b) == pytest.approx(of_a + of_b, rel=0.04)


def test_a_flat_reference_gives_no_percentage(emg):
    a, b = emg("--reference flat.csv --fatigue --plot a.svg")
    assert percents(a) == [None] * 3
    assert a["whole"]["null_reasons"] == {"percent_of_reference": "the reference is flat or lost"}
    assert [b["reference"][key] for key in ("start_s", "end_s")] == pytest.approx([10, 13], abs=0.1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--reference-time 18,25", "ends at 20 s"),
        ("--reference-time 5", "no stretch"),
        ("--reference-rms 1,2,3", "one for each of a, b"),
        ("--reference-rms 0,8", "no RMS"),
        ("--reference-rms 1 --reference-time 1,2", "takes the place"),
        ("--reference other.csv", "has no b"),
        ("--reference counts.csv", "the reference is in a.u. and a in mV"),
        ("--reference strong.csv -o strong.csv", "is an input"),
    ],
)
def test_a_reference_that_cannot_be_used_is_refused(emg, flags, cause):
    assert cause in emg(flags, 2)
