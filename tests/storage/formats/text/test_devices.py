import json
import logging
from datetime import UTC, datetime

import numpy as np
import pytest

from holter.errors import HolterError, UsageError
from holter.storage.sensors import sensor_channel
from tests.storage.formats.made_text import opened, spans

BITALINO = {
    "device": "bitalino_rev",
    "sampling rate": 100,
    "column": ["nSeq", "I1", "O1", "A1", "A5"],
    "label": ["A1", "A5"],
    "sensor": ["ECGBIT", "RAW"],
    "resolution": [4, 1, 1, 10, 6],
    "date": "2020-1-2",
    "time": "3:4:5.6",
}
PLUX = {**BITALINO, "device": "biosignalsplux", "column": ["nSeq", "DI", "CH1"], "position": 1}
PLUX |= {"label": ["CH1"], "sensor": ["EMG"], "resolution": [16]}
ROWS = "14\t0\t0\t512\t32\t\n15\t1\t1\t768\t48\t\n2\t1\t0\t0\t0\t\n3\t0\t0\t512\t32\t\n"


def opensignals(rows, *devices):
    return f"# OpenSignals Text File Format\n# {json.dumps(dict(enumerate(devices)))}\n# EndOfHeader\n{rows}"


def test_opensignals_gives_units_gaps_and_markers(tmp_path, caplog):
    signal = opened(tmp_path, opensignals(ROWS, BITALINO))
    assert (signal.rate_hz, signal.start_time) == (100, datetime(2020, 1, 2, 3, 4, 5, 600000))
    assert [(c.name, c.unit, c.sensor) for c in signal.channels] == [("A1", "mV", "ecg"), ("A5", "", "")]
    np.testing.assert_allclose(signal.read()[:, 0], [0, 0.75, np.nan, np.nan, -1.5, 0])
    assert signal.counts(0, 2).tolist() == [[512, 32], [768, 48]]
    assert spans(signal, "gap") == [(2, 4, "")]
    assert spans(signal, "marker") == [(1, 1, "I1=1"), (5, 5, "I1=0")]
    assert "A5 has the sensor RAW" in caplog.text and "--sensor" in caplog.text


def test_the_user_overrides_the_sensors(tmp_path):
    text = opensignals(ROWS, BITALINO)
    np.testing.assert_allclose(opened(tmp_path, text, sensor="ECG").read(1, 2), [[0.75, 0.75]])
    np.testing.assert_allclose(opened(tmp_path, text, sensor="eda,raw").read(1, 2), [[18.75, 48]])
    for sensor, cause in (("ekg", "unknown sensor 'ekg'"), ("ecg,ecg,ecg", "one for each of 2")):
        with pytest.raises(UsageError, match=cause):
            opened(tmp_path, text, sensor=sensor)


def test_devices_stand_in_the_order_of_their_positions(tmp_path):
    signal = opened(tmp_path, opensignals("1\t0\t0\t768\t9\t70000\t0\t49152\n", PLUX, BITALINO))
    np.testing.assert_allclose(signal.read(), [[0.75, 9, 0.75]])
    assert signal.channels[2].name == "CH1 device 2"


@pytest.mark.parametrize(
    "change", [{"resolution": [999]}, {"label": []}, {"sensor": 5}, {"column": [*"abcdefgh"]}]
)
def test_a_damaged_opensignals_header_is_refused(tmp_path, change):
    with pytest.raises(HolterError, match="header"):
        opened(tmp_path, opensignals(ROWS, BITALINO | change))


@pytest.mark.parametrize(
    ("family", "sensor", "lowest_mv"),
    [("bitalino", "emg", -1.635), ("bitalino", "eeg", -0.03949), ("biosignalsplux", "ecg", -1.472)],
)
def test_full_scale_is_the_data_sheets(family, sensor, lowest_mv):
    channel = sensor_channel(family, sensor, 10, "A1")
    assert -channel.zero_count / channel.counts_per_unit == pytest.approx(lowest_mv, rel=1e-3)


@pytest.mark.parametrize(("channels", "step"), [(8, 1), (16, 2)])
def test_openbci_losses_come_from_the_index(tmp_path, channels, step):
    names = ["Sample Index", *(f"EXG Channel {k}" for k in range(channels))]
    names += [*(f"Accel Channel {k}" for k in range(3)), "Other", "Timestamp", "Marker Channel"]
    text = f"%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n%Board = Cyton\n{', '.join(names)}\n"
    for k in (0, 1, 2, 5, 6, 7):
        cells = [(252 + k * step) % 256, *[1000.5 + k] * channels, 0, 0, 1, 0, 1.6e9 + k / 250, 4 * (k == 6)]
        text += ", ".join(map(str, cells)) + "\n"
    signal = opened(tmp_path, text)
    assert [c.sensor for c in signal.channels] == [""] * channels + ["acc"] * 3 + ["marker"]
    assert (spans(signal, "gap"), spans(signal, "marker")) == ([(3, 5, "")], [(6, 6, "4")])
    assert signal.select("7,8").read(5, 6).tolist() == [[1.0055, 1.0055]]
    assert signal.start_time == datetime.fromtimestamp(1.6e9, UTC)


@pytest.mark.parametrize(
    ("rate", "unit", "samples"),
    [
        ("Sample Rate,512.5 hertz", "Unit,µV", ["-1,027.5", "26.053", "3"]),
        ("Messrate,512,5 Hertz", "Einheit,µV", ["-1.027,5", "26,053", "3"]),
        ('Fréquence,"512,5\xa0hertz"', "Unité,µV", ['"−1\u202f027,5"', '"26,053"', "3"]),
        ("采样率,512.5赫兹", "单位,µV", ["-1027.5,", "26.053,", "3,"]),
        ("Частота,512,5 герц", "Единица,мкВ", ["-1027,5", "26,053", "3"]),
    ],
)
def test_apple_watch_in_any_language(tmp_path, caplog, rate, unit, samples):
    caplog.set_level(logging.DEBUG)
    head = 'a,Zebedee\nb,1990-01-01\nc,2021-12-17 12:58:58 +0000\nd,e\nf,\ng,1.90\nh,"Watch5,1"\n'
    signal = opened(tmp_path, f"{head}{rate}\n\n\ni,j I\n{unit}\n\n" + "\n".join(samples) + "\n")
    assert (signal.format, signal.rate_hz) == ("apple_watch", 512.5)
    assert signal.start_time == datetime(2021, 12, 17, 12, 58, 58, tzinfo=UTC)
    np.testing.assert_allclose(signal.read().ravel(), [-1.0275, 0.026053, 0.003])
    assert "Zebedee" not in caplog.text + str(vars(signal))


def test_polar_sensor_logger_goes_by_the_straps_clock(tmp_path):
    text = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
    for k in (*range(146), *range(219, 400)):
        text += (
            f"2024-03-14T10:00:0{k // 73}.000;{6 * 10**17 + round(k * 1e9 / 130)};{k / 0.13:.6f};{k % 9}\n"
        )
    signal = opened(tmp_path, text)
    assert (signal.format, signal.rate_hz, signal.start_time) == ("polar", 130, datetime(2024, 3, 14, 10))
    assert (spans(signal, "gap"), signal.read(219, 220).tolist()) == ([(146, 219, "")], [[0.003]])


def variable(name, kind, body):
    return f"# name: {name}\n# type: {kind}\n{body}\n\n\n"


FS = variable("fs", "scalar", "250") + variable("who", "string", "# elements: 1\n# length: 3\n1 2")


@pytest.mark.parametrize(
    "text",
    [
        FS + variable("x", "matrix", "# rows: 3\n# columns: 2\n 5 1\n 3 NA\n 4 2"),
        FS + variable("x", "matrix", "# rows: 9\n# columns: 2\n 5 1\n 3 NA\n 4 2\n 7"),
        variable("x", "matrix", "# rows: 2\n# columns: 3\n 5 3 4\n 1 NaN 2") + FS,
        FS + variable("x", "float matrix", "# ndims: 2\n 3 2\n 5\n 3\n 4\n 1\n NaN\n 2"),
        variable("t", "double_range", "# base, limit, increment\n0 0.008 0.004")
        + variable("a", "matrix", "# rows: 1\n# columns: 3\n 5 3 4")
        + variable("b", "matrix", "# rows: 3\n# columns: 1\n 1\n NaN\n 2"),
    ],
)
def test_octave_variables(tmp_path, text):
    signal = opened(tmp_path, f"# Created by Octave 8.4.0\n{text}")
    assert (signal.format, signal.rate_hz) == ("octave", 250)
    np.testing.assert_array_equal(signal.read(), [[5, 1], [3, np.nan], [4, 2]])


def test_octave_sizes_are_not_trusted(tmp_path):
    with pytest.raises(HolterError, match="cut within x"):
        opened(tmp_path, variable("x", "matrix", "# rows: 2\n# columns: 99999999999\n 1 2 3"))
