"""--delineator reaches every command that finds beats, and the others say that they ignore it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import holter
from holter.cli.main import main
from holter.dsp.pipeline import Pipeline
from tests.analysis.patient import RATE_HZ, early, signal, sinus
from tests.dsp.synthetic import ecg, heartbeats

BEATS = [*sinus(20), *early("V"), *sinus(9), *early("S"), *sinus(9)]
LEADS_MV, TIMES_S = signal(BEATS)
DERIVATIVE = ("--delineator", "derivative")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = np.column_stack((np.arange(len(LEADS_MV)) / RATE_HZ, LEADS_MV))
    np.savetxt("ecg.csv", table, "%.4f", ",", header="time,I,II", comments="")


@pytest.fixture
def used(monkeypatch):
    """The delineator of each pipeline that is made."""
    names, make = [], Pipeline.__init__

    def watched(*arguments, **keywords):
        names.append(keywords.get("delineator", "network"))
        make(*arguments, **keywords)

    monkeypatch.setattr(Pipeline, "__init__", watched)
    return names


def column(path, name):
    return [row[name] for row in csv.DictReader(Path(path).read_text().splitlines())]


@pytest.mark.parametrize("command", ["analyze", "report -o a.pdf", "hrv", "export -o a.edf"])
def test_each_command_finds_its_beats_with_it(command, used, capfd):
    assert main([*command.split(), "ecg.csv", "--delineator", "Derivative"]) == 0
    assert set(used) == {"derivative"}
    assert "ignored" not in capfd.readouterr().err


@pytest.mark.parametrize("flags", [DERIVATIVE, ("--config", "holter.toml")])
def test_the_recorder_takes_it_from_a_flag_or_the_settings(flags, used):
    Path("holter.toml").write_text('delineator = "derivative"')
    assert main(["-f", "ecg.csv", "-r", "-a", *flags]) == 0
    (folder,) = Path("recordings").iterdir()
    assert set(used) == {"derivative"}
    assert json.loads((folder / "recording.json").read_text())["settings"]["delineator"] == "derivative"
    expected = holter.analyze(folder, delineator="derivative").beats["t_off"]
    assert column(folder / "beats.csv", "t_off") == list(map(str, expected))


def test_python_labels_the_beats_and_names_the_method(delineator, used):
    found = holter.analyze("ecg.csv", delineator=delineator)
    assert {found.summary["delineator"], *used} == {delineator}
    assert found.beats["label"].astype(str).tolist() == [label for label, _ in BEATS]
    np.testing.assert_allclose(found.beats["sample"] / RATE_HZ, TIMES_S, atol=0.015)


def test_spikes_are_found_and_make_paced_beats(delineator):
    times_s = heartbeats(20)
    values = ecg(times_s, 20, 2000, waves=((0, 0.028, -1.5), (0.29, 0.06, 0.6)))
    spikes = np.rint((times_s - 0.07) * 2000).astype(int)
    values[spikes[:, None] + [0, 1, 2]] += (4, 3.5, 3)
    found = holter.analyze(values, rate_hz=2000, unit="mV", delineator=delineator)
    assert found.spikes["pace"].tolist() == found.beats["pace"].tolist() == spikes.tolist()
    assert found.summary["counts"]["P"] == len(times_s)


def test_a_stored_analysis_serves_only_its_own_delineator(used):
    assert main(["analyze", "ecg.csv", *DERIVATIVE]) == 0
    assert main(["export", "ecg.csv", "-o", "same.edf", *DERIVATIVE]) == 0
    assert used == ["derivative"]
    assert main(["export", "ecg.csv", "-o", "other.edf"]) == 0
    assert main(["report", "ecg.csv", "-o", "other.pdf"]) == 0
    assert used == ["derivative", "network", "network"]
    assert json.loads(Path("results/ecg/summary.json").read_text())["delineator"] == "network"


@pytest.mark.parametrize("command", ["-a -f", "analyze", "report", "review", "hrv", "export -o a.edf"])
def test_a_wrong_name_is_refused(command, capfd):
    assert main([*command.split(), "ecg.csv", "--delineator", "wavelet"]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert all(word in line for word in ("wavelet", "network", "derivative"))


def test_a_wrong_name_is_refused_in_the_settings_and_in_python(capfd):
    Path("holter.toml").write_text('delineator = "wavelet"')
    assert main(["--demo", "-a", "-t", "1", "--config", "holter.toml"]) == 2
    assert "derivative" in capfd.readouterr().err
    for name in ("wavelet", None, 1):
        with pytest.raises(holter.HolterError, match="derivative"):
            holter.analyze("ecg.csv", delineator=name)


@pytest.mark.parametrize("command", ["hrv rr.txt", "export ecg.csv -o a.edf --beats none", "-f ecg.csv -r"])
def test_a_command_that_finds_no_beats_says_that_it_is_ignored(command, delineator, capfd):
    np.savetxt("rr.txt", 1000 * np.diff(heartbeats(90)), "%.0f")
    assert main(command.split()) == 0
    assert "--delineator" not in capfd.readouterr().err
    Path("a.edf").unlink(missing_ok=True)
    assert main([*command.split(), "--delineator", delineator]) == 0
    assert capfd.readouterr().err.count("--delineator is ignored") == 1
