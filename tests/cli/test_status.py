import json
from dataclasses import replace

from holter.cli.status import status_line, summary_json, summary_text
from holter.model.stream import Channel, StreamInfo
from holter.recorder.status import Status, Summary

INFO = StreamInfo(500, (Channel("II", "mV", 100),))
STATUS = Status(
    samples=45_000_000,
    lost_samples=4500,
    lost_last_second=0,
    recorded_s=90_061.2,
    measured_rate_hz=499.661,
    beats=100_000,
    heart_rate_bpm=71.6,
    mean_heart_rate_bpm=66.62,
    electrodes_off=("RA", "V1"),
    markers=0,
    folder=None,
)


def test_the_status_line():
    assert status_line(STATUS) == "25:01:01    72 bpm   lost 4500 (0.01 %)   not saving   off: RA V1"
    assert "--- bpm" in status_line(replace(STATUS, heart_rate_bpm=None))


def test_the_summary():
    assert summary_text(Summary(STATUS, "SIGTERM", None), INFO).splitlines() == [
        "Length:     25:01:01 (stopped by SIGTERM)",
        "Samples:    45000000 x 1 channel at 500 Hz (measured 499.661 Hz)",
        "Lost:       4500 (0.01 %)",
        "Beats:      100000, mean 66.6 bpm",
        "Recording:  nothing was saved",
    ]


def test_every_null_has_its_reason():
    status = replace(STATUS, beats=None, mean_heart_rate_bpm=None)
    result = json.loads(summary_json(Summary(status, "time", None), INFO))
    nulls = {name for name, value in result.items() if value is None}
    assert nulls == set(result["null_reasons"]) == {"folder", "screenshot", "beats", "mean_heart_rate_bpm"}


def test_bad_frames_are_shown_with_their_remedy():
    summary = Summary(replace(STATUS, bad_frames=7), "time", None)
    assert "bad SPI frames 7" in status_line(summary.status)
    assert "\nBad frames: 7; the SPI wiring is probably marginal" in summary_text(summary, INFO)
    assert json.loads(summary_json(summary, INFO))["bad_frames"] == 7


def test_what_holter_dropped_is_told_apart_from_late_wake_ups():
    causes = {"late_wake_up": 30, "chip_fault": 4, "straddled": 2, "ring_full": 1}
    summary = Summary(replace(STATUS, lost_by_cause=tuple(causes.items())), "time", None)
    told = "30 to late wake-ups, 4 to faults of the chip, 3 dropped by Holter (2 straddled, 1 ring full)"
    assert f"\nCauses:     {told}\n" in summary_text(summary, INFO)
    result = json.loads(summary_json(summary, INFO))
    assert (result["lost_by_cause"], result["dropped_samples"]) == (causes, 3)
