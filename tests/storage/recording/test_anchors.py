import time

import pytest

from holter.storage.recording import anchors


@pytest.mark.parametrize(
    ("ntp", "rtc_lag_s", "is_set"),
    [(False, None, False), (True, None, True), (False, 0, True), (False, 1e9, False)],
)
def test_the_wall_clock_counts_only_when_something_vouches_for_it(
    tmp_path, monkeypatch, ntp, rtc_lag_s, is_set
):
    monkeypatch.setattr(anchors, "NTP_FLAG", tmp_path / "ntp")
    monkeypatch.setattr(anchors, "RTC_SECONDS", tmp_path / "rtc")
    monkeypatch.setattr(time, "time", lambda: 1.8e9)
    if ntp:
        anchors.NTP_FLAG.touch()
    if rtc_lag_s is not None:
        anchors.RTC_SECONDS.write_text(f"{1.8e9 - rtc_lag_s:.0f}\n")
    assert anchors.wall_clock_is_set() is is_set
