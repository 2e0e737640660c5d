from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import HolterError
from holter.model.episodes import DEVICE_ALL_LEADS, Episode
from holter.storage.formats.array import from_array
from holter.storage.formats.rr.text import read_rr_list
from holter.storage.formats.text import rows, source, spool
from holter.storage.formats.text.writer import write_csv, write_text
from holter.storage.reader import open_signal
from holter.storage.signal import derived
from tests.storage.formats.made_text import opened, spans


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("id,a,b\nx y,5,1\nx y,3,7\nx y,4,2\n", {}),
        (",a,b\n0,5,1\n1,3,7\n2,4,2\n", {}),
        (",0,1\n0,5,1\n1,3,7\n2,4,2\n", {}),
        ("Sample #,time_s,a,b\n7,0,5,1\n8,0.01,3,7\n,,,\n9,0.02,4,2\n", {}),
        ("sep=:\na:b\n5:1\n3:7\n4:2\n", {}),
        ("5~1\n3~7\n4~2\n", {"delimiter": "~"}),
        ("5,1\n3,7\n4,2\n", {"delimiter": ","}),
        ("9;9\nAge;40\n5;1\n3;7\n4;2\n", {"skip_rows": 2}),
        ("Date;a;b\n01.02.2024;5;1\n01.02.2024;3;7\n01.02.2024;4;2\nTotal;12;10\n", {}),
        ("type,a,b\nECG,5,1\nHR,60,\nECG,3,7\nECG,4,2\n", {}),
        ("Recorded 2024-01-02 10:00\n5;1\n3;7\n4;2\n6;-", {}),
        ("5;1;\n3;7;\n4;2;\n6;1", {}),
    ],
)
def test_only_the_signals_are_read(tmp_path, text, hints):
    assert opened(tmp_path, text, rate_hz=100, **hints).read().tolist() == [[5, 1], [3, 7], [4, 2]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("channel,value\nI,5\nII,3\nI,4\n", "mixes rows of several signals"),
        ("time_s\n0\n1\n2\n", "no column of samples"),
        ("Age;40\n5;1\n3;7\n", "--skip-rows 1"),
        ("5;1\n" * 600 + "1.024;3\n", "line 601.*thousands"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_table_is_refused(tmp_path, text, cause):
    with pytest.raises(HolterError, match=cause):
        opened(tmp_path, text, rate_hz=100)


@pytest.mark.parametrize(
    "header", ["I (mV),II (uV)", "I\uff08mV\uff09,II [U V]", "I (mV),II\n-,uV", "I_mV,II uV"]
)
def test_units_are_found(tmp_path, header):
    signal = opened(tmp_path, f"{header}\n1.5,2000\n", rate_hz=100)
    assert ([c.name for c in signal.channels], signal.read().tolist()) == (["I", "II"], [[1.5, 2]])


@pytest.mark.parametrize("cut", ["0.1", "0.", "0", "-", "1e"])
def test_a_number_that_was_cut_is_left_out(tmp_path, caplog, cut):
    assert opened(tmp_path, "1,0.125\n" * 40 + f"1,{cut}", rate_hz=100).samples == 40
    assert "last row is cut" in caplog.text


@pytest.mark.parametrize("separator", [" ", ",", ", ", ";", "\t"])
def test_one_line_is_one_signal(tmp_path, monkeypatch, separator):
    monkeypatch.setattr(source, "PIECE_CHARACTERS", 100)
    values = [k * 37 % 1000 for k in range(400)]
    assert opened(tmp_path, separator.join(map(str, values)), rate_hz=50).read().ravel().tolist() == values


def test_codes_and_lead_off_become_events(tmp_path):
    text = "time_s,ecg,Trigger,LO+\n0,5,0,0\n0.1,4,2,0\n0.2,6,0,1\n0.3,6,0,1\n0.6,5,7,0\n0.7,5,0,0\n"
    signal = opened(tmp_path, text)
    assert [c.sensor for c in signal.channels] == ["", "marker", "lead_off"]
    assert spans(signal, "marker") == [(1, 1, "2"), (6, 6, "7")]
    assert spans(signal, "lead_off") == [(2, 4, DEVICE_ALL_LEADS)]


@pytest.fixture(params=["by cell", "by pandas, in pieces, on disk"])
def either_way(request, monkeypatch):
    if request.param != "by cell":
        monkeypatch.setattr(rows, "PANDAS_FROM_BYTES", 0)
        monkeypatch.setattr(source, "PIECE_CHARACTERS", 3000)
        monkeypatch.setattr(spool, "MEMORY_BYTES", 5000)


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize("write", [write_csv, write_text])
def test_exports_read_back_equal(tmp_path, either_way, write, leads):
    values = np.random.default_rng(0).normal(size=(2000, leads)).round(3)
    values[:3] = values[700:900] = values[-2:] = values[50, 0] = np.nan
    texts = {5: 'dizzy, "very"', 6: "=1+1", 800: "7", 1500: "it's # 1", 1999: "7"}
    markers = [Episode("marker", at, at, text) for at, text in texts.items()]
    write(derived(from_array(values, 4000.123, "mV"), events=markers), tmp_path / "out")
    signal = open_signal(tmp_path / "out")
    assert signal.rate_hz == 4000.123
    assert [(c.name, c.unit) for c in signal.channels] == [(str(k + 1), "mV") for k in range(leads)]
    assert list(signal.events) == (markers if write is write_csv else [])
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda start: signal.read(start, start + 50), range(0, 2000, 50)))
    np.testing.assert_array_equal(np.concatenate(parts), values)


CELLS = [
    "1",
    "-2.5",
    "3e2",
    "",
    "NaN",
    "n/a",
    "x",
    "inf",
    '"4"',
    '"',
    "1,5",
    "# c",
    " 7 ",
    "1;2",
    "\n",
    "True",
]


@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), max_size=3), st.booleans())
def test_large_and_small_files_are_read_alike(tmp_path_factory, odd_rows, has_marker):
    folder, results = tmp_path_factory.mktemp("alike"), []
    clean = "1.5;\n" if has_marker else "1.5;2\n"
    text = (
        f"a;{'marker' if has_marker else 'b'}\n" + clean * 9 + "".join(";".join(r) + "\n" for r in odd_rows)
    )
    for least_bytes in (0, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(rows, "PANDAS_FROM_BYTES", least_bytes)
            try:
                signal = opened(folder, text + clean, rate_hz=100)
                results.append((str(signal.read().tolist()), signal.events))
            except HolterError as error:
                results.append(str(error))
    assert results[0] == results[1]


def test_counts_are_told_from_intervals_with_regular_ectopy(tmp_path):
    noise = np.random.default_rng(0).integers(-5, 5, 1000)
    np.savetxt(tmp_path / "rr.txt", np.tile([800] * 18 + [500, 1100], 50) + noise, "%d")
    assert len(read_rr_list(tmp_path / "rr.txt").rr_ms) == 1000
    np.savetxt(tmp_path / "ecg.txt", np.tile([340] * 47 + [420, 100, 210], 20) + noise, "%d")
    with pytest.raises(HolterError, match="as in an ECG"):
        read_rr_list(tmp_path / "ecg.txt")
