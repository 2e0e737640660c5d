"""Too long for every change: run `pytest -s tests/soak`. Takes an hour and 6 GB."""

import shutil

import numpy as np
import wfdb

from holter.sources.demo.source import DemoSource
from holter.storage.reader import open_signal
from tests.end_to_end import command
from tests.end_to_end.command import checked_counter, manifest, only_folder, record
from tests.end_to_end.kills import kill_repeatedly


def test_200_kills_each_cost_under_two_seconds(monkeypatch):
    short_s = kill_repeatedly(160, ["-r"], monkeypatch)
    shutil.rmtree("recordings")
    short_s += kill_repeatedly(40, ["-r", "-a"], monkeypatch)
    print(f"short by a median of {np.median(short_s):.2f} s, at most {max(short_s):.2f} s")
    assert max(short_s) <= 2


def test_a_day_of_the_demo_is_whole(monkeypatch):
    monkeypatch.setattr(command, "PATIENCE_S", 7200)
    summary = record("--demo", "-F", 4000, "-c", 8, "-r", "-a")
    folder, patient = only_folder(), DemoSource(4000, 8)
    try:
        signal = open_signal(folder)
        assert len(list(folder.glob("*.dat"))) == 288
        assert (
            summary["samples"]
            == signal.samples
            == wfdb.rdheader(str(folder / "recording")).sig_len
            == 345_600_000
        )
        for start in range(0, signal.samples, 40_000):
            assert np.array_equal(signal.counts(start, start + 40_000), patient.read(40_000).counts)
        print(f"{summary['beats']} beats found of {len(patient.true_beats(signal.samples))}")
    finally:
        shutil.rmtree(folder)


def test_half_an_hour_in_real_time_misplaces_no_sample(monkeypatch):
    monkeypatch.setattr(command, "PATIENCE_S", 2400)
    screen = "-s", "--fb", "frame", "--fb-mode", "1920x1080x32"
    record("-F", 4000, "-c", 8, "-t", "30m", "-r", "-a", *screen, chip=("--clock-ppm", 5000))
    lost = checked_counter()
    print(f"lost {lost.sum()} of {len(lost)}; measured {manifest()['measured_rate_hz']:.4f} Hz of 4020")
    assert len(lost) == 7_200_000
