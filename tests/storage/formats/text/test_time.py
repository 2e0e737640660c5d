from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from holter.errors import HolterError, UsageError
from tests.storage.formats.made_text import opened, spans

START = datetime(2024, 2, 29, 23, 59, 58)
K = np.arange(3000)


def table(name, stamps, form="{:.6f}"):
    rows = (f"{form.format(stamp)},{k % 7}\n" for k, stamp in enumerate(stamps))
    return (f"{name},ecg\n" if name else "") + "".join(rows)


@pytest.mark.parametrize(
    ("name", "stamps", "form", "rate_hz"),
    [
        ("time_s", K / 360, "{:.3f}", 360),
        ("time (ms)", K * 1000 / 900, "{:.0f}", 900),
        ("timeMs", K / 4, "{:.0f}", 4000),
        ("micros", K * 3000, "{}", 1000 / 3),
        ("t [ns]", K * 1e9 / 130, "{:.0f}", 130),
        ("time_s", K / 4000.123, "{:.6f}", 4000.123),
        ("time_s", K // 250, "{}", 250),
        ("seconds", K // 12 * 12 / 256, "{:.4f}", 256),
        ("time_s", (K + np.random.default_rng(0).normal(0, 2, len(K))) / 500, "{:.4f}", 500),
        ("time_s", np.where((K > 999) & (K < 1200), 1200, K) / 250, "{:.3f}", 250),
        ("time_s", np.where(K == 70, 0, K) / 250, "{:.3f}", 250),
        ("time", K / 250, "{:.3f}", 250),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_rate_is_fitted_and_no_gap_invented(tmp_path, name, stamps, form, rate_hz):
    signal = opened(tmp_path, table(name, stamps, form))
    assert signal.rate_hz == pytest.approx(rate_hz, rel=1e-10)
    assert (signal.samples, signal.events, [c.name for c in signal.channels]) == (len(K), (), ["ecg"])


@pytest.mark.parametrize(
    ("form", "start_time"),
    [
        (lambda at: at.isoformat(), START),
        (lambda at: f"{at:%Y-%m-%d %H:%M:%S.%f}+01:00", START.replace(tzinfo=UTC) - timedelta(hours=1)),
        (lambda at: f"{at.replace(tzinfo=UTC).timestamp():.3f}", START.replace(tzinfo=UTC)),
        (lambda at: f"{at.replace(tzinfo=UTC).timestamp() * 1e3:.0f}", START.replace(tzinfo=UTC)),
        (lambda at: f"{at:%H:%M:%S.%f}", None),
        (lambda at: f"{at:%m/%d/%Y %I:%M:%S.%f %p}", None),
        (lambda at: f"'[{at:%H:%M:%S.%f %d/%m/%Y}]'", None),
    ],
)
@pytest.mark.parametrize("name", ["timestamp", ""])
def test_dates_and_clock_times_run_past_midnight(tmp_path, name, form, start_time):
    signal = opened(
        tmp_path, table(name, [form(START + timedelta(seconds=k / 250)) for k in range(900)], "{}")
    )
    assert (signal.rate_hz, signal.samples, signal.start_time) == (250, 900, start_time)
    assert signal.origin_s == (0 if start_time else 86398)
    assert signal.read()[:3].tolist() == [[0], [1], [2]]


@pytest.mark.parametrize(
    ("rate_hz", "bunch", "lost"), [(500, 1, 1), (360, 1, 3), (250, 10, 500), (250, 1, 10**7)]
)
def test_a_jump_is_a_gap(tmp_path, rate_hz, bunch, lost):
    samples = K + lost * (K >= 1000) + lost * (K >= 2000)
    signal = opened(tmp_path, table("time_s", samples // bunch * bunch / rate_hz - 1, "{:.3f}"))
    assert (signal.rate_hz, signal.origin_s, signal.samples) == (rate_hz, -1, len(K) + 2 * lost)
    assert spans(signal, "gap") == [(1000, 1000 + lost, ""), (2000 + lost, 2000 + 2 * lost, "")]
    np.testing.assert_array_equal(signal.read(999, 1001).ravel(), [999 % 7, np.nan])
    np.testing.assert_array_equal(signal.read(999 + lost, 1001 + lost).ravel(), [np.nan, 1000 % 7])
    assert np.isnan(signal.read(1000, 1001)).all()


@pytest.mark.parametrize("name", ["time_s", "sample"])
def test_frequent_losses_keep_every_sample_in_its_place(tmp_path, name):
    kept = K[(np.random.default_rng(1).random(len(K)) > 0.05) | (K == 0)]
    signal = opened(tmp_path, table(name, kept / 100 if name == "time_s" else kept), rate_hz=100)
    assert np.flatnonzero(~np.isnan(signal.read())).tolist() == kept.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("time_s", K % 2000 / 250), "runs backwards at row 2001"),
        (table("time_s", np.cumsum(np.where(K < 1500, 0.004, 0.005))), "changes its pace"),
        (table("time_s", K * 0), "does not rise"),
        (table("time_s", K / 250 + 1e8 * (K > 1500)), "limit of 400000000 lost samples"),
        (table("time", K * 4), "without a unit, in steps of 4"),
        (table("", K / 10 - 20), "without a unit, in steps of 0.1"),
        ("# fs = 360\n" + table("time_s", K / 250), "gives 250 Hz, but it states 360 Hz"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_time_column_is_named_and_the_rate_settles_it(tmp_path, text, cause):
    with pytest.raises(UsageError, match=f"{cause}.*--rate"):
        opened(tmp_path, text)
    signal = opened(tmp_path, text, rate_hz=200)
    assert (signal.rate_hz, signal.read().ravel().tolist()) == (200, (K % 7).tolist())


@pytest.mark.parametrize("hints", [{"time_unit": "ms"}, {"rate_hz": 10000}])
def test_a_caller_can_tell_the_unit_of_time(tmp_path, hints):
    signal = opened(tmp_path, table("", K / 10 - 20), **hints)
    assert (signal.rate_hz, signal.origin_s) == (10000, -0.02)


def test_seconds_are_not_assumed_silently(tmp_path, caplog):
    assert opened(tmp_path, table("", K / 250)).rate_hz == 250
    assert "no unit; seconds give 250 Hz" in caplog.text


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("Sampling rate: 500 Hz", 500),
        ("% fs=360", 360),
        ("Sample Rate (kHz);1,5", 1500),
        ("# rate_hz: 4000.123", 4000.123),
    ],
)
def test_a_rate_above_the_table_is_taken(tmp_path, title, rate_hz):
    signal = opened(tmp_path, f"{title}\n1;5\n3;2\n2;4\n")
    assert (signal.rate_hz, signal.samples) == (rate_hz, 3)


@pytest.mark.parametrize(
    "title", ["Heart rate: 60", "# fs = 1,000 Hz", "# fs=250, fs=500", "Sample rate: 4 ms"]
)
def test_what_only_looks_like_a_rate_is_not(tmp_path, title):
    with pytest.raises(HolterError, match="states no sample rate"):
        opened(tmp_path, f"{title}\n1;5\n3;2\n2;4\n")


def test_a_first_row_with_only_its_time_is_a_lost_sample(tmp_path):
    signal = opened(tmp_path, "0:00.000,\n0:00.002,1.5\n0:00.004,2\nTotal,3.5\n")
    np.testing.assert_array_equal(signal.read().ravel(), [np.nan, 1.5, 2])
