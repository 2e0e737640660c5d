import gzip
import json

import numpy as np
import pytest

import holter
from holter import HolterError
from tests.dsp.synthetic import ecg, heartbeats

FACTS = {
    "SamplingFrequency": 496,
    "StartTime": -2.5,
    "Columns": ["cardiac", "respiratory", "trigger"],
    "cardiac": {"Units": "uV"},
    "respiratory": {"Units": "a.u."},
}


def physio(folder, facts, rows=b"1000\t7\t0\nn/a\t8\t1\n-500\t6\t0\n"):
    (path := folder / "sub-1/func/sub-1_task-a_physio.tsv.gz").parent.mkdir(parents=True)
    path.write_bytes(gzip.compress(rows))
    path.with_name("sub-1_task-a_physio.json").write_text(json.dumps(facts))
    return path


@pytest.mark.parametrize("is_inherited", [False, True])
def test_the_json_gives_rate_names_and_units(tmp_path, is_inherited):
    path = physio(tmp_path, {"StartTime": -2.5} if is_inherited else FACTS)
    (tmp_path / "task-a_physio.json").write_text(json.dumps(FACTS | {"StartTime": 9}))
    (tmp_path / "task-b_physio.json").write_text(json.dumps({"SamplingFrequency": 1}))
    signal = holter.read(path)
    assert (signal.format, signal.rate_hz, signal.origin_s) == ("bids", 496, -2.5)
    assert [(c.name, c.unit) for c in signal.channels[:2]] == [("cardiac", "mV"), ("respiratory", "")]
    np.testing.assert_equal(signal.read()[:, :2], [[1, 7], [np.nan, 8], [-0.5, 6]])
    assert [(event.kind, event.start) for event in signal.events] == [("marker", 1)]


@pytest.mark.parametrize(("unit", "warns"), [("uV", False), ("a.u.", True)])
def test_a_cardiac_column_that_may_be_a_pulse_wave_is_warned_of(tmp_path, caplog, unit, warns):
    holter.read(physio(tmp_path, FACTS | {"cardiac": {"Units": unit}}))
    assert ("may be a pulse wave" in caplog.text) == warns


@pytest.mark.parametrize(
    ("wave", "description", "sensor"),
    [("pulse", "continuous pulse measurement", "ppg"), ("ecg", "pulse", ""), ("pulse", "ECG", "")],
)
def test_a_pulse_wave_is_told_by_its_shape_and_is_no_ecg(tmp_path, wave, description, sensor):
    pulse = np.sin(np.pi * 1.2 * np.arange(10 * 496) / 496) ** 6
    values = pulse if wave == "pulse" else ecg(heartbeats(10), 10, rate_hz=496).ravel()
    rows = "".join(f"{value:.4f}\t1\t0\n" for value in values).encode()
    signal = holter.read(physio(tmp_path, FACTS | {"cardiac": {"Description": description}}, rows))
    assert (signal.channels[0].sensor, signal.origin_s, signal.counts_are_exact) == (sensor, -2.5, True)
    if sensor:
        with pytest.raises(HolterError, match="cardiac is a pulse wave"):
            signal.select_ecg()
        signal = signal.select("cardiac")
    assert signal.select_ecg().channels[0].name == "cardiac"


def test_names_must_fit_the_columns(tmp_path):
    with pytest.raises(HolterError, match=r"has 3 columns between tabs, and .*json names 1"):
        holter.read(physio(tmp_path, FACTS | {"Columns": ["cardiac"]}))
